"""What a cohort analysis rests on: the catches, the tuning indices and the F at the cohorts' ends."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import msg
from cbadsl.report.arrays import array_table, values_of
from cbadsl.report.charts import Axis, Bubbles, Line, Panel
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Notice, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import code
from cbadsl.report.vocabulary import YEAR_AXIS, age_axis, age_names


@section("summary", 20, needs="cohorts.sensitivity")
def untuned(run: Run) -> Iterator[Block]:
    if not run["cohorts"]["tuned"]:
        text = msg(
            "This cohort analysis is not tuned: F at the end of each cohort is assumed. "
            "The latest years' stock follows from that assumption and has no standard error."
        )
        yield Notice("note", text)


@section("data", 30, msg("Catch at age"), needs="cohorts.catch")
def catches(run: Run) -> Iterator[Block]:
    catch = run["cohorts"]["catch"]
    years, ages = catch["dims"].values()
    caption = msg(
        "The catch in numbers, which the analysis takes as exact. Each cohort runs along a diagonal."
    )
    yield Figure(
        "catch_at_age",
        caption,
        [Panel([Bubbles(years, ages, values_of(catch))], YEAR_AXIS, age_axis(run, ages))],
    )


@section("fit", 15, msg("Tuning indices"), needs="cohorts.indices")
def indices(run: Run) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    for name, index in run["cohorts"]["indices"].items():
        scale = msg("logarithm") if index["logarithmic"] else msg("as observed")
        q = index.get("q")
        single = q if isinstance(q, float) else None
        rows.append([code(name), index["count"], single, index.get("q_unit") or None, index["spread"], scale])
    columns = [
        Column(msg("Index")),
        Column(msg("Observations")),
        Column("q", style="mixed"),
        Column(msg("Unit of q")),
        Column(msg("Root mean square residual"), style=".3f"),
        Column(msg("Scale")),
    ]
    yield Table("indices", msg("Catchability and residual spread of each index."), columns, rows)
    for name, index in run["cohorts"]["indices"].items():
        if isinstance(index.get("q"), dict):
            yield array_table(
                run, f"q_{name}", msg("Catchability of `{name}`.", name=name), index["q"], "mixed"
            )


@section("stock", 25, msg("The ends of the cohorts"), needs="cohorts.sensitivity")
def ends(run: Run) -> Iterator[Block]:
    years, shares = run["series"]["year"], run["cohorts"]["sensitivity"]
    f, ages = values_of(run["at_age"]["f"]), run["at_age"]["f"]["dims"]["age"]
    oldest = run["cohorts"]["oldest_age"]
    yield Paragraph(
        msg(
            "Each cohort is worked back from its number in the last year or at age {age}. An error in those "
            "numbers fades as catches are added. At best, in {year}, {share} of it reaches the biomass.",
            age=oldest,
            year=years[shares.index(min(shares))],
            share=percent(min(shares)),
        )
    )
    f_axis = Axis("F", "1/year")
    recent = msg("Mean of the {count} years before", count=len(f[-6:-1]))
    last = [Line(ages, f[-1], str(years[-1]), markers=True), Line(ages, f[-6:-1].mean(axis=0), recent, 1)]
    column = ages.index(oldest)
    old = [
        Line(years, f[:, column - back], msg("Age {age}", age=age_names(run, ages)[column - back]), back)
        for back in (0, 1)
    ]
    panels = [
        Panel(last, age_axis(run, ages), f_axis, msg("F in the last year")),
        Panel(old, YEAR_AXIS, f_axis, msg("F at the oldest ages")),
        Panel(
            [Line(years, shares)],
            YEAR_AXIS,
            Axis(msg("Share of the biomass"), percent=True),
            msg("Biomass that rests on the ends"),
        ),
    ]
    caption = msg(
        "F at the ends of the cohorts beside its neighbours, and how much of the biomass rests on it."
    )
    yield Figure("cohort_ends", caption, panels)
