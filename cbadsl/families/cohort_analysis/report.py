"""What a cohort analysis rests on: the catches, the tuning indices and the F at the cohorts' ends."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.dimensions import Role
from cbadsl.families.cohort_analysis.results import CohortsSection
from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import known
from cbadsl.report.arrays import Array, catchability_table, label_titles
from cbadsl.report.charts import Axis, Bubbles, Line, Panel, positions_of
from cbadsl.report.contract import FamilyReport, Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Paragraph, Table
from cbadsl.report.text import unit_name
from cbadsl.report.vocabulary import EQUILIBRIUM_PER_RECRUIT, YEAR_AXIS, age_axis, named
from cbadsl.results.common import LabelledArray
from cbadsl.results.values import WholeNumbers

_F_AXIS = Axis("F", "1/year")
# The terminal year's F is shown beside its mean over this many years before.
_RECENT_YEARS = 5


@section("summary", 20)
def untuned(run: Run) -> Iterator[Block]:
    cohorts = run.results.section(CohortsSection)
    if cohorts and cohorts.sensitivity and not cohorts.tuned:
        text = msg(
            "This cohort analysis is not tuned: F at the end of each cohort is assumed. "
            "The latest years' stock follows from that assumption and has no standard error."
        )
        yield Notice("note", text)


@section("data", 30, msg("Catch at age"))
def catches(run: Run) -> Iterator[Block]:
    cohorts = run.results.section(CohortsSection)
    if cohorts is None:
        return
    years, ages = cohorts.catch.dims.values()
    bubbles = Bubbles(positions_of(years), positions_of(ages), cohorts.catch.to_numpy())
    caption = msg(
        "The catch in numbers, which the analysis takes as exact. Each cohort runs along a diagonal."
    )
    yield Figure("catch_at_age", caption, [Panel([bubbles], YEAR_AXIS, age_axis(run, ages))])


@section("fit", 15, msg("Tuning indices"))
def indices(run: Run) -> Iterator[Block]:
    cohorts = run.results.section(CohortsSection)
    if cohorts is None:
        return
    rows: list[list[Cell]] = []
    own_tables = []
    for name, index in cohorts.indices.items():
        if isinstance(index.q, LabelledArray):
            own_tables.append(catchability_table(run, name, index.q))
            single_q = None
        else:
            single_q = index.q
        scale = msg("logarithm") if index.logarithmic else msg("as observed")
        rows.append(
            [
                named(run, name),
                index.count,
                single_q,
                unit_name(index.q_unit or "") or None,
                index.spread,
                scale,
            ]
        )
    columns = [
        Column(msg("Index")),
        Column(msg("Observations")),
        Column("q", style="mixed"),
        Column(msg("Unit of q")),
        Column(msg("Root mean square residual"), style=".3f"),
        Column(msg("Scale")),
    ]
    yield Table("indices", msg("Catchability and residual spread of each index."), columns, rows)
    yield from own_tables


@section("stock", 25, msg("The ends of the cohorts"))
def ends(run: Run) -> Iterator[Block]:
    cohorts = run.results.section(CohortsSection)
    series = run.results.series
    at_age = run.results.at_age
    if cohorts is None or series is None or at_age is None or not cohorts.sensitivity:
        return
    years = series.year
    shares = cohorts.sensitivity
    least_share = min(known(shares), default=None)
    yield Paragraph(
        msg(
            "Each cohort is worked back from its number in the last year or at age {age}. An error in those "
            "numbers fades as catches are added. At best, in {year}, {share} of it reaches the biomass.",
            age=cohorts.oldest_age,
            year=years[shares.index(least_share)],
            share=percent(least_share),
        )
    )
    f = Array.of(at_age.f)
    share_axis = Axis(msg("Share of the biomass"), percent=True)
    panels = [
        _terminal_f(run, years[-1], f),
        _oldest_f(run, years, f, cohorts.oldest_age),
        Panel([Line(years, shares)], YEAR_AXIS, share_axis, msg("Biomass that rests on the ends")),
    ]
    caption = msg(
        "F at the ends of the cohorts beside its neighbours, and how much of the biomass rests on it."
    )
    yield Figure("cohort_ends", caption, panels)


def _terminal_f(run: Run, terminal_year: int, f: Array) -> Panel:
    """F at age in the terminal year, beside that of the years before."""
    ages = f.dims[Role.AGE]
    recent = f.values[:-1][-_RECENT_YEARS:]
    lines = [
        Line(positions_of(ages), f.values[-1], str(terminal_year), markers=True),
        Line(
            positions_of(ages),
            recent.mean(axis=0),
            msg("Mean of the {count} years before", count=len(recent)),
            1,
        ),
    ]
    return Panel(lines, age_axis(run, ages), _F_AXIS, msg("F in the last year"))


def _oldest_f(run: Run, years: WholeNumbers, f: Array, oldest_age: int) -> Panel:
    """F at the age where the cohorts end, beside that of the age below."""
    ages = f.dims[Role.AGE]
    titles = label_titles(run, Role.AGE, ages)
    oldest = ages.index(oldest_age)
    lines = []
    for colour, column in enumerate((oldest, oldest - 1)):
        lines.append(Line(years, f.values[:, column], titles[column], colour))
    return Panel(lines, YEAR_AXIS, _F_AXIS, msg("F at the oldest ages"))


REPORT = FamilyReport(
    title=msg("Cohort analysis"),
    sections=(untuned, catches, indices, ends),
    equilibrium_note=EQUILIBRIUM_PER_RECRUIT,
)
