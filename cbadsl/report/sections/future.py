"""What the future is taken to be: each input's origin and value, so that a reviewer can redo the CBA."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.dimensions import Label, Role
from cbadsl.language.messages import Message, msg
from cbadsl.report.arrays import Array
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.text import Text, unit_name
from cbadsl.report.vocabulary import AGE, age_names, dimension_column, spelled
from cbadsl.results.projection import FutureConditions, FutureInput

_ORIGINS = {
    "constant": msg("the same in every year"),
    "last_block": msg("the last time block"),
    "trend": msg("a formula of the year, which goes on"),
    "assumed": msg("assumed"),
    "fixed": msg("fixed, while other fleets are scaled"),
    "stock": msg("follows the projected stock"),
    "process": msg("follows the random effects in it"),
    "left_out": msg("process error that is left out"),
}
_INPUT = msg("Input")


@section("projections", 20, msg("Future conditions"))
def future_conditions(run: Run) -> Iterator[Block]:
    if not run.results.future_conditions:
        return
    yield Paragraph(
        msg(
            "Each input has one value after the terminal year, shown here at the estimates. "
            "Where there are several fleets, a fleet's F sets its share of the fishing."
        )
    )
    for conditions in run.results.future_conditions:
        yield _origins(conditions)
        yield _inputs_at_age(run, conditions)
    yield _every_value(run.results.future_conditions)


def _origins(conditions: FutureConditions) -> Table:
    rows = [[_name(entry), _origin(entry), _single_value(entry)] for entry in conditions.inputs]
    columns = [Column(_INPUT), Column(msg("Origin")), Column(msg("Value"), style="mixed")]
    caption = msg("The future conditions of `{block}`.", block=conditions.block)
    return Table(f"future_conditions_{conditions.block}", caption, columns, rows)


def _name(entry: FutureInput) -> Message:
    return Message("`{name}`", {"name": entry.name})


def _origin(entry: FutureInput) -> Text:
    years = spelled(entry.years or ())
    if entry.origin == "averaged":
        return msg("averaged over {years}", years=years)
    if entry.origin == "dated" and years:
        return msg("averaged over {years}, and as written from {year}", years=years, year=entry.from_year)
    if entry.origin == "dated":
        return msg("as written, with a change in {year}", year=entry.from_year)
    if entry.distribution:
        return msg(
            "drawn each year by `{distribution}`, given the years before", distribution=entry.distribution
        )
    if entry.random and entry.origin != "process":
        return msg("assumed, and random about this value")
    return _ORIGINS.get(entry.origin, entry.origin)


def _single_value(entry: FutureInput) -> Cell:
    """An input's value if it is one number, or else where to find it."""
    value = entry.value
    if entry.origin == "left_out":
        return None
    if value is None:
        return msg("a formula of the stock")
    if not value.dims:
        return float(value.to_numpy())
    if list(value.dims) == [Role.AGE]:
        return msg("by age, below")
    return msg("in the table `future_values` of the CSV files")


def _inputs_at_age(run: Run, conditions: FutureConditions) -> Table:
    columns = [Column(AGE)]
    inputs: list[dict[Label, float | None]] = []
    for entry in conditions.inputs:
        if entry.value and list(entry.value.dims) == [Role.AGE]:
            array = Array.of(entry.value).in_handy_unit()
            columns.append(Column(_name(entry), array.unit))
            inputs.append({age: value for (age,), value in array.cells()})
    ages = sorted({age for by_age in inputs for age in by_age})
    rows: list[list[Cell]] = []
    for age, name in zip(ages, age_names(run, ages), strict=True):
        rows.append([name, *(by_age.get(age) for by_age in inputs)])
    caption = msg("The future conditions of `{block}`, by age.", block=conditions.block)
    return Table(f"future_at_age_{conditions.block}", caption, columns, rows)


def _every_value(all_conditions: Sequence[FutureConditions]) -> Table:
    """One value a row, with a column for the year, the season, the age and any further dimension."""
    inputs = []
    dimensions: dict[str, list[Label]] = {Role.YEAR: [], Role.SEASON: [], Role.AGE: []}
    for conditions in all_conditions:
        for entry in conditions.inputs:
            if entry.value is None:
                continue
            inputs.append((conditions.block, entry.name, Array.of(entry.value)))
            for dimension, labels in entry.value.dims.items():
                dimensions.setdefault(dimension, []).extend(labels)

    rows: list[list[Cell]] = []
    for block, name, array in inputs:
        for labels, value in array.cells():
            place = dict(zip(array.dims, labels, strict=True))
            rows.append([block, name, *map(place.get, dimensions), value, unit_name(array.unit or "")])
    keys = [Column(msg("Block")), Column(_INPUT)]
    keys += [dimension_column(dimension, labels) for dimension, labels in dimensions.items()]
    columns = [*keys, Column(msg("Value")), Column(msg("Unit"))]
    caption = msg("Every value of the future conditions.")
    return Table("future_values", caption, columns, rows, key_columns=len(keys), printed=False)
