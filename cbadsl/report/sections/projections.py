"""The projections: what they assume, and the stock and the catch under each option."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Axis, Band, Colour, Line, Mark, Panel
from cbadsl.report.common_marks import reference_lines
from cbadsl.report.conditions import last_year_named
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Heading, Items, Paragraph, Table
from cbadsl.report.projected import all_projections
from cbadsl.report.status import trajectory
from cbadsl.report.vocabulary import (
    BIOMASS,
    CATCH,
    F_COLUMN,
    YEAR,
    YEAR_AXIS,
    measure_label,
    measure_unit,
    named,
    option_label,
    spelled,
    with_years,
)
from cbadsl.results.projection import CatchOption, ProjectionResults
from cbadsl.results.values import Numbers, WholeNumbers

_PAST_YEARS = 15
_MOST_LINES = 6
# For options that are not the target or the limit, in an order that keeps them apart from those two.
_SPARE_COLOURS = (3, 6, 5, 4, 7, 1, 2)
# The square brackets in which a condition names its year.
_NAMED_YEAR = re.compile(r"\[[^\]]*(last_year|\d{4})[^\]]*\]")


@section("projections", 30)
def projections(run: Run) -> Iterator[Block]:
    for projection in all_projections(run.results):
        if projection.name:
            yield Heading(msg("Catch options: {name}", name=named(run, projection.name)), 2)
        else:
            yield Heading(msg("Catch options"), 2)
        yield from _assumptions(projection)
        if projection.options:
            yield _first_and_last_year(run, projection)
            yield _figure(run, projection)
            yield _every_year(run, projection)


def _assumptions(projection: ProjectionResults) -> Iterator[Block]:
    yield Paragraph(
        msg(
            "The stock is projected from {first} to {last} in {replicates:,} replicates (seed {seed}).",
            first=projection.years[0],
            last=projection.years[-1],
            replicates=projection.replicates,
            seed=projection.seed,
        )
    )
    precision = projection.precision
    if precision and precision.replicates > projection.replicates:
        text = msg(
            "For a precision of {asked}, the CBA and the risks of the decision table use {replicates:,} replicates. "
            "So they differ a little from the figures by year.",
            asked=percent(precision.asked),
            replicates=precision.replicates,
        )
        yield Paragraph(text)
    items = []
    for name, value in projection.assumptions.items():
        items.append(Message("`{name} = {value}`", {"name": name, "value": value}))
    if projection.averaged_years:
        years = spelled(projection.averaged_years)
        items.append(msg("Values that vary by year are averaged over {years}.", years=years))
    if projection.redrawn:
        count = projection.redrawn
        items.append(
            msg("Starting states that were not feasible, and were drawn again: {count:,}.", count=count)
        )
    if items:
        yield Items(items)


def _conditions(projection: ProjectionResults) -> list[str]:
    """Every condition whose risk is followed under some option."""
    return list(dict.fromkeys(condition for option in projection.options for condition in option.risks))


def _of_several_years(run: Run, projection: ProjectionResults) -> dict[str, int]:
    """The conditions that name several projected years, and so have one risk, each with the last of those years."""
    followed = _conditions(projection)
    last_years = {}
    for requirement in projection.requirements:
        if requirement.condition not in followed:
            year = last_year_named(run, requirement.condition)
            last_years[requirement.condition] = (
                year if year and year in projection.years else projection.years[-1]
            )
    return last_years


def _in_any_year(condition: str) -> str:
    """A condition without the year that it names, since its risk is followed through all of them."""
    return _NAMED_YEAR.sub("", condition, count=1)


def _risk(option: CatchOption, condition: str, year_index: int) -> float | None:
    risk = option.risks.get(condition)
    return risk.by_year[year_index] if risk and risk.by_year else None


def _first_and_last_year(run: Run, projection: ProjectionResults) -> Table:
    years = projection.years
    ends = [0, -1] if len(years) > 1 else [0]
    conditions = _conditions(projection)
    # Several risks are left to the decision table, and to the table of every year.
    only_condition = conditions[0] if len(conditions) == 1 else None

    columns = [Column(msg("Option")), F_COLUMN]
    columns += [Column(msg("Mean catch, {year}", year=years[end]), "t", "tonnes") for end in ends]
    columns += [Column(msg("Median biomass, {year}", year=years[end]), measure_unit(run)) for end in ends]
    notes = []
    if only_condition:
        columns += [Column(msg("Risk, {year}", year=years[end]), style="percent") for end in ends]
        notes.append(
            msg("Risk is the probability that `{condition}`.", condition=_in_any_year(only_condition))
        )

    rows = []
    for option in projection.options:
        row: list[Cell] = [option_label(run, option.name), option.f]
        row += [option.catch.mean[end] for end in ends]
        row += [option.ssb.median[end] for end in ends]
        if only_condition:
            row += [_risk(option, only_condition, end) for end in ends]
        rows.append(row)
    return Table("catch_options", msg("Projections under each option."), columns, rows, notes=notes)


def _figure(run: Run, projection: ProjectionResults) -> Figure:
    years = projection.years
    foremost = _by_interest(run, projection.options)[:_MOST_LINES]
    banded = foremost[0]
    past = trajectory(run.results)
    series = run.results.series

    biomass: list[Mark] = [Band(years, banded.ssb.lower, banded.ssb.upper)]
    catch: list[Mark] = [Band(years, banded.catch.lower, banded.catch.upper)]
    if past.biomass:
        biomass.append(_past_line(past.years, past.biomass))
    if series and series.by_name.get("catch"):
        catch.append(_past_line(series.year, series.by_name["catch"]))
    shown = [option for option in projection.options if option in foremost]
    for option, colour in zip(shown, _colours(run, shown, banded), strict=True):
        label = option_label(run, option.name)
        biomass.append(Line(years, option.ssb.median, label, colour))
        catch.append(Line(years, option.catch.median, label, colour))
    biomass += reference_lines(run, "ssb")

    panels = [
        Panel(biomass, YEAR_AXIS, Axis(BIOMASS, measure_unit(run)), measure_label(run), tall=True),
        Panel(catch, YEAR_AXIS, Axis(CATCH, "t"), CATCH, tall=True),
    ]
    caption = msg(
        "Median projected biomass and catch. The band holds 90% of the replicates under the option “{name}”.",
        name=option_label(run, banded.name),
    )
    return Figure("projection", caption, panels)


def _by_interest(run: Run, options: Sequence[CatchOption]) -> list[CatchOption]:
    """The options with the advice first, then the reference points, then no fishing, and then the rest."""
    names = [*(advice.name for advice in run.results.advice), *run.results.reference_points, "F = 0"]

    def rank(option: CatchOption) -> int:
        return names.index(option.name) if option.name in names else len(names)

    return sorted(options, key=rank)


def _colours(run: Run, options: Sequence[CatchOption], banded: CatchOption) -> Iterator[Colour]:
    spare = itertools.cycle(_SPARE_COLOURS)
    for option in options:
        point = run.results.reference_points.get(option.name)
        if option is banded:
            yield 0
        elif point and point.role:
            yield point.role
        else:
            yield next(spare)


def _past_line(years: WholeNumbers, values: Numbers) -> Line:
    return Line(years[-_PAST_YEARS:], values[-_PAST_YEARS:], msg("Past"), "ink")


def _every_year(run: Run, projection: ProjectionResults) -> Table:
    conditions = _conditions(projection)
    fixed = _of_several_years(run, projection)
    columns = [Column(msg("Option")), Column(YEAR)]
    for quantity, unit in ((BIOMASS, measure_unit(run)), (CATCH, "t")):
        for statistic in (msg("mean"), msg("median"), "5%", "95%"):
            columns.append(Column(Message("{a}, {b}", {"a": quantity, "b": statistic}), unit))
    columns += [Column(msg("Risk `{name}`", name=_in_any_year(condition))) for condition in conditions]
    columns += [Column(msg("Risk `{name}`", name=with_years(run, condition))) for condition in fixed]

    rows = []
    for option in projection.options:
        for index, year in enumerate(projection.years):
            row: list[Cell] = [option.name, year]
            for series in (option.ssb, option.catch):
                row += [series.mean[index], series.median[index], series.lower[index], series.upper[index]]
            row += [_risk(option, condition, index) for condition in conditions]
            row += [
                option.requirements.get(condition) if year == fixed[condition] else None
                for condition in fixed
            ]
            rows.append(row)
    caption = msg("Projections by option and year.")
    notes = [msg("A risk that names several years stands in the row of the last of them.")] if fixed else []
    return Table("projection", caption, columns, rows, notes=notes, key_columns=2, printed=False)
