"""What differs between the inputs of runs: settings, formulas, and single values of the data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cbadsl.dimensions import Label, Role
from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import FISH_PER_UNIT
from cbadsl.report.arrays import Array
from cbadsl.report.contract import Runs
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.text import Text, code
from cbadsl.report.vocabulary import spelled
from cbadsl.results.run import Results

_MOST_VALUES_SHOWN = 60
# Values closer than this differ only by the rounding in a change of units.
_SAME_VALUE = 1e-12

# A cell of a table, as the name and the label of each dimension.
_Place = tuple[tuple[str, Label], ...]


def changed_inputs(runs: Runs) -> Iterator[Block]:
    """How each later run's settings and data differ from those of the first."""
    settings = _changed_settings(runs)
    if not settings.rows:
        yield Paragraph(msg("The runs have the same settings and formulas."))
    yield settings
    changes = list(_data_changes(runs))
    if not changes:
        yield Paragraph(msg("The runs have the same data."))
    revised = _revised_values(changes)
    yield _changed_data(changes, are_values_printed=revised.printed)
    yield revised


def _settings(results: Results) -> dict[str, str]:
    """Every default and every formula that bears on the results, by address."""
    settings = {default.address: default.value for default in results.defaults}
    for address, formula in results.inputs.items():
        if not address.startswith("report."):
            settings[address] = formula
    settings["--seed"] = str(results.provenance.seed)
    settings["cbadsl"] = results.provenance.version
    return settings


def _changed_settings(runs: Runs) -> Table:
    first, *later = runs
    base = _settings(runs[first].results)
    rows: list[list[Cell]] = []
    for label in later:
        settings = _settings(runs[label].results)
        for address in base | settings:
            before = base.get(address, "")
            after = settings.get(address, "")
            if _without_spacing(before) != _without_spacing(after):
                rows.append([label, code(address), _on_one_line(before), _on_one_line(after)])
    columns = [Column(heading) for heading in (msg("Run"), msg("Setting"), msg("Before"), msg("After"))]
    caption = msg("Settings and formulas that differ from the first run's.")
    return Table("changed_inputs", caption, columns, rows, key_columns=2)


def _without_spacing(formula: str) -> str:
    """A formula with no spaces but those between quotes."""
    parts = formula.split('"')
    parts[::2] = ["".join(part.split()) for part in parts[::2]]
    return '"'.join(parts)


def _on_one_line(formula: str) -> Text:
    return code(" ".join(formula.split())) if formula else msg("not set")


@dataclass(frozen=True)
class _DataChange:
    """One table of data in the first run and in a later one. A run that lacks it has no values and no unit."""

    run: str
    name: str
    units: Sequence[str]
    before: Mapping[_Place, float]
    after: Mapping[_Place, float]

    @property
    def added(self) -> list[_Place]:
        return [place for place in self.after if place not in self.before]

    @property
    def removed(self) -> list[_Place]:
        return [place for place in self.before if place not in self.after]

    @property
    def revised(self) -> list[_Place]:
        places = []
        for place, value in self.before.items():
            if place in self.after and not math.isclose(value, self.after[place], rel_tol=_SAME_VALUE):
                places.append(place)
        return places


def _data_changes(runs: Runs) -> Iterator[_DataChange]:
    first, *later = runs
    base = _tables(runs[first].results)
    for label in later:
        tables = _tables(runs[label].results)
        for name in base | tables:
            before = base.get(name)
            after = tables.get(name)
            if before and after:
                after = _in_unit_of(before, after)
            units = dict.fromkeys(table.unit or "" for table in (before, after) if table)
            change = _DataChange(label, name, list(units), _values(before), _values(after))
            if change.added or change.removed or change.revised or len(units) > 1:
                yield change


def _tables(results: Results) -> dict[str, Array]:
    """The data by name. One formula may read several tables, which primes then tell apart."""
    tables: dict[str, Array] = {}
    for source in results.data:
        name = source.name
        while name in tables:
            name += "′"
        tables[name] = Array.of(source.table)
    return tables


def _in_unit_of(other: Array, table: Array) -> Array:
    """A table of fish in the unit of another. Each run stores fish in its own unit, and all else in the same."""
    own = FISH_PER_UNIT.get(table.unit or "")
    wanted = FISH_PER_UNIT.get(other.unit or "")
    if own is None or wanted is None:
        return table
    return replace(table, values=table.values * (own / wanted), unit=other.unit)


def _values(table: Array | None) -> dict[_Place, float]:
    """The values that are not missing, by their places."""
    if table is None:
        return {}
    values = {}
    for labels, value in table.cells():
        if value is not None:
            values[tuple(zip(table.dims, labels, strict=True))] = value
    return values


def _changed_data(changes: Sequence[_DataChange], *, are_values_printed: bool) -> Table:
    rows: list[list[Cell]] = []
    for change in changes:
        kinds = (change.added, change.removed, change.revised)
        years = _years_of(itertools.chain(*kinds))
        rows.append([change.run, code(change.name), " → ".join(change.units), years, *map(len, kinds)])
    headings = (
        msg("Run"),
        msg("Name"),
        msg("Unit"),
        msg("Years"),
        msg("Added"),
        msg("Removed"),
        msg("Revised"),
    )
    notes = [] if are_values_printed else [msg("The workbook and the CSV files list every revised value.")]
    caption = msg("Data that differ from the first run's, with the number of values of each kind.")
    return Table("changed_data", caption, [Column(heading) for heading in headings], rows, notes=notes)


def _years_of(places: Iterable[_Place]) -> str:
    years = {label for place in places for dimension, label in place if dimension == Role.YEAR}
    return spelled(sorted(years))


def _revised_values(changes: Sequence[_DataChange]) -> Table:
    rows: list[list[Cell]] = []
    for change in changes:
        for place in change.revised:
            where = ", ".join(f"{dimension} = {label}" for dimension, label in place)
            address = f"{change.name}[{where}]" if place else change.name
            rows.append([change.run, code(address), change.before[place], change.after[place]])
    columns = [
        Column(msg("Run")),
        Column(msg("Value")),
        Column(msg("Before"), style="given"),
        Column(msg("After"), style="given"),
    ]
    caption = msg("Values that were revised.")
    return Table("revised_values", caption, columns, rows, printed=len(rows) <= _MOST_VALUES_SHOWN)
