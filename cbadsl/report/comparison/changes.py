"""What differs between the inputs of runs: settings, formulas, and single values of the data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from cbadsl.dimensions import spell_labels
from cbadsl.graph.units import UNITS
from cbadsl.language.messages import msg
from cbadsl.report.arrays import Array, values_of
from cbadsl.report.document import Block, Cell, Column, Paragraph, Table
from cbadsl.report.outline import Run
from cbadsl.report.text import code

Runs = dict[str, Run]
_MOST_VALUES_SHOWN = 60


def changes(runs: Runs) -> Iterator[Block]:
    settings, (sources, values) = _settings(runs), _data(runs)
    if not settings.rows:
        yield Paragraph(msg("The runs have the same settings and formulas."))
    yield settings
    if not sources.rows:
        yield Paragraph(msg("The runs have the same data."))
    yield from (sources, values)


def _inputs(run: Run) -> dict[str, str]:
    return {
        **{default["address"]: default["value"] for default in run.get("defaults") or []},
        **{name: text for name, text in (run.get("inputs") or {}).items() if not name.startswith("report.")},
        "--seed": str(run["provenance"].get("seed")),
        "cbadsl": run["provenance"]["version"],
    }


def _settings(runs: Runs) -> Table:
    (_, base), *others = [(label, _inputs(run)) for label, run in runs.items()]
    rows: list[list[Cell]] = []
    for label, inputs in others:
        for address in {**base, **inputs}:
            texts = [found.get(address, "") for found in (base, inputs)]
            if len(set(map(_without_spacing, texts))) > 1:
                shown = (code(" ".join(text.split())) if text else msg("not set") for text in texts)
                rows.append([label, code(address), *shown])
    headings = (msg("Run"), msg("Setting"), msg("Before"), msg("After"))
    caption = msg("Settings and formulas that differ from the first run's.")
    return Table("changed_inputs", caption, list(map(Column, headings)), rows, key_columns=2)


def _without_spacing(source: str) -> str:
    """Spaces count only between quotes."""
    return '"'.join(
        part if index % 2 else "".join(part.split()) for index, part in enumerate(source.split('"'))
    )


def _cells(table: Array | None) -> dict[tuple[tuple[str, int], ...], float]:
    if table is None:
        return {}
    places = itertools.product(*([(dim, label) for label in labels] for dim, labels in table["dims"].items()))
    return {
        at: value
        for at, value in zip(places, values_of(table).ravel().tolist(), strict=True)
        if not math.isnan(value)
    }


def _in_unit_of(other: Array, table: Array) -> Array:
    """Fish are stored in each run's own `numbers` unit."""
    own, wanted = UNITS.get(table.get("unit") or ""), UNITS.get(other.get("unit") or "")
    if not (own and wanted and own[0] == wanted[0]):
        return table
    return {**table, "values": values_of(table) * (own[1] / wanted[1]), "unit": other["unit"]}


def _tables(run: Run) -> dict[str, Array]:
    """One formula may read several tables, which then share its name."""
    found: dict[str, Array] = {}
    for source in run.get("data") or []:
        name = source["name"]
        while name in found:
            name += "′"
        found[name] = source["table"]
    return found


def _data(runs: Runs) -> tuple[Table, Table]:
    (_, base), *others = [(label, _tables(run)) for label, run in runs.items()]
    sources: list[list[Cell]] = []
    values: list[list[Cell]] = []
    for label, tables in others:
        for name in {**base, **tables}:
            if name in base and name in tables:
                tables[name] = _in_unit_of(base[name], tables[name])
            before, after = _cells(base.get(name)), _cells(tables.get(name))
            revised = [
                at for at in before if at in after and not math.isclose(before[at], after[at], rel_tol=1e-12)
            ]
            added, removed = after.keys() - before.keys(), before.keys() - after.keys()
            units = list(
                dict.fromkeys(found[name].get("unit") or "" for found in (base, tables) if name in found)
            )
            if revised or added or removed or len(units) > 1:
                years = {dict(at).get("year") for at in (*revised, *added, *removed)}
                spelled = spell_labels(sorted(year for year in years if year is not None)).replace("..", "–")
                sources.append(
                    [label, code(name), " → ".join(units), spelled, len(added), len(removed), len(revised)]
                )
            for at in revised:
                where = ", ".join(f"{dim} = {position}" for dim, position in at)
                values.append([label, code(f"{name}[{where}]" if at else name), before[at], after[at]])
    headings = (
        msg("Run"),
        msg("Name"),
        msg("Unit"),
        msg("Years"),
        msg("Added"),
        msg("Removed"),
        msg("Revised"),
    )
    numbers = [Column(msg("Before"), style="given"), Column(msg("After"), style="given")]
    many = len(values) > _MOST_VALUES_SHOWN
    return (
        Table(
            "changed_data",
            msg("Data that differ from the first run's, with the number of values of each kind."),
            list(map(Column, headings)),
            sources,
            notes=[msg("The workbook and the CSV files list every revised value.")] if many else [],
        ),
        Table(
            "revised_values",
            msg("Values that were revised."),
            [Column(msg("Run")), Column(msg("Value")), *numbers],
            values,
            printed=not many,
        ),
    )
