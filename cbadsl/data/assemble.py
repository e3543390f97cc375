"""From a grid of cells to a table of numbers over named axes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from cbadsl.data.axes import Axes, Run, choose_columns, name_axes
from cbadsl.data.describe import describe
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Grid, Origin, check_size, check_width
from cbadsl.data.header import Sections, find_header, without_row_names
from cbadsl.data.headings import named_axes, row_label
from cbadsl.data.layout import Layout, arrange, no_figures, refuse_table_beside
from cbadsl.data.numbers import (
    Decision,
    NumberFormat,
    decide_decimal,
    declared_decimal,
    is_number,
    missing_codes,
)
from cbadsl.data.options import ReadOptions
from cbadsl.data.table import Surroundings, Table
from cbadsl.data.unlabelled import supply_headings
from cbadsl.dimensions import Dimension, Role
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg

_ORDER = ("year", "season", "age", "true_age")


def assemble(grid: Grid, options: ReadOptions, axes: Axes, sha256: str) -> Table:
    layout = arrange(grid, _sections(grid, options), options)
    columns, across = choose_columns(layout, options)
    refuse_table_beside(layout, columns)
    runs = name_axes(layout, columns, across, options, axes)
    _check_runs(runs, grid.origin)
    decision = _decimal_mark(layout, columns, grid.separator, options)
    numbers = NumberFormat(decision.decimal, missing_codes(options))
    ordered = sorted(runs, key=lambda run: _ORDER.index(run.axis))
    labels = tuple(tuple(sorted({x for label in set(run.labels) for x in label.values})) for run in ordered)
    check_size(math.prod(map(len, labels)), grid.origin.name)
    cells = _place_cells(layout, columns, runs, bool(across))
    _refuse_merged(cells, grid)
    values = _values(cells, labels, numbers, grid.origin)
    dims = tuple(run.axis for run in ordered)
    plus_group = any(label.plus for run in runs if run.axis == "age" for label in run.labels)
    return Table(
        name=grid.origin.name,
        sha256=sha256,
        dimensions=tuple(
            Dimension(name, Role.AUXILIARY if name == "true_age" else Role(name), own)
            for name, own in zip(dims, labels, strict=True)
        ),
        values=values,
        plus_group=plus_group,
        how=(*grid.how, *([decision.how] if decision.how else []), *describe(layout, columns, runs, values)),
        doubts=(*filter(None, [decision.doubt]), *layout.doubts, *_cut_short(grid, runs, axes)),
        unless_large=decision.unless_large,
        origin=grid.origin,
        cells=cells,
        surroundings=Surroundings(
            layout.header, layout.rows, layout.summaries, layout.keys, columns, numbers
        ),
    )


def _sections(grid: Grid, options: ReadOptions) -> Sections:
    if not grid.rows:
        raise no_figures(grid.origin)
    check_width(grid)
    found = find_header(without_row_names(grid))
    if not (options.years or options.ages) or (found and isinstance(options.column, list)):
        return found or supply_headings(grid, options)
    if found and any(named_axes(cell.text) for cell in found.header):
        cause = msg("the table has its own headings, so `years` and `ages` do not apply")
        hint = msg("remove the setting, or list the columns that it labels in `column`")
        raise grid.origin.error("conflicting-settings", found.header[0], cause, hint)
    return supply_headings(grid, options)


def _cut_short(grid: Grid, runs: list[Run], axes: Axes) -> Iterator[Problem]:
    """A range of cells is easily left as it was when a year is added."""
    read = {year for run in runs if run.axis == "year" for label in run.labels for year in label.values}
    for cell in grid.beyond if read else ():
        label = row_label(cell.text)
        if label and label.is_calendar_year and label.first in set(axes.get("year", ())) - read:
            cause = msg("the table goes on with {year}, just outside `cells`", year=label.first)
            yield grid.origin.problem("range-cut-short", cell, cause)


def _refuse_merged(cells: dict[tuple[int, ...], Cell], grid: Grid) -> None:
    for cell in cells.values() if grid.merged else ():
        if (cell.row, cell.column) in grid.merged:
            cause = msg("one number is merged over this cell and another")
            raise grid.origin.error("merged-cells", cell, cause, msg("give each cell its own value"))


def _check_runs(runs: list[Run], origin: Origin) -> None:
    for position, run in enumerate(runs):
        if any(run.axis == earlier.axis for earlier in runs[:position]):
            cause = msg("the table runs over `{axis}` twice", axis=run.axis)
            raise origin.error(
                "ambiguous-axis", run.cells[0], cause, msg("say which is which with `down` and `across`")
            )
        last = max(label.last for label in run.labels)
        for label, cell in zip(run.labels, run.cells, strict=True):
            if label.plus and (label.first != last or "age" not in run.axis):
                cause = msg("`{text}` is a plus group, which only the last age can be", text=cell.shown)
                raise origin.error("bad-label", cell, cause)
            if (label.axis or run.axis) not in run.axis or (label.is_calendar_year and run.axis != "year"):
                cause = msg(
                    "`{text}` does not belong among labels of `{axis}`", text=cell.shown, axis=run.axis
                )
                raise origin.error("bad-label", cell, cause)
        years = [label.is_calendar_year for label in run.labels]
        if any(years) and not all(years):
            cell = run.cells[years.index(False)]
            raise origin.error(
                "bad-label", cell, msg("`{text}` is not a year like the others", text=cell.shown)
            )


def _decimal_mark(
    layout: Layout, columns: list[int], separator: str | None, options: ReadOptions
) -> Decision:
    if decimal := declared_decimal(options):
        return Decision(decimal, msg("the decimal mark is `{mark}`, as declared", mark=decimal))
    codes = missing_codes(options)
    wanted = [row[index] for row in layout.rows for index in columns if row[index].text.lower() not in codes]
    rest = set(layout.value_columns) - set(columns)
    others = (row[index] for row in layout.rows for index in sorted(rest))
    return decide_decimal(wanted, others, separator, layout.origin)


def _place_cells(
    layout: Layout, columns: list[int], runs: list[Run], wide: bool
) -> dict[tuple[int, ...], Cell]:
    """Each cell under its labels, which are in the order of the table's dims."""
    down = runs[:-1] if wide else runs
    rows = _distinct(down, [row[columns[0]] for row in layout.rows], layout.origin)
    headings = _distinct(runs[-1:], runs[-1].cells, layout.origin) if wide else {(): 0}
    order = sorted(range(len(runs)), key=lambda position: _ORDER.index(runs[position].axis))
    return {
        tuple((*left, *top)[position] for position in order): layout.rows[row][columns[column]]
        for left, row in rows.items()
        for top, column in headings.items()
    }


def _distinct(runs: list[Run], cells: list[Cell], origin: Origin) -> dict[tuple[int, ...], int]:
    """The position of each combination of labels, which must appear once."""
    positions: dict[tuple[int, ...], int] = {}
    problems: list[Problem] = []
    for position in range(len(cells)):
        for key in itertools.product(*(run.labels[position].values for run in runs)):
            if (first := positions.setdefault(key, position)) != position:
                problems.append(_repeated(runs, key, first, position, cells, origin))
                break
        if len(problems) == (MAX_PROBLEMS if runs else 1):
            break
    if problems:
        raise InputError(*problems)
    return positions


def _repeated(
    runs: list[Run], key: tuple[int, ...], first: int, again: int, cells: list[Cell], origin: Origin
) -> Problem:
    hint = msg('if the table holds several series, choose one, as in `where = "fleet = coastal"`')
    if not runs:
        cause = msg("the table has several rows, but no column of years, seasons or ages")
        return origin.problem("missing-label", cells[again], cause, hint)
    cause = msg(
        "{labels} is repeated: it is also at row {row}, column {column}",
        labels=[f"{run.axis} {label}" for run, label in zip(runs, key, strict=True)],
        row=runs[-1].cells[first].row,
        column=runs[-1].cells[first].column,
    )
    return origin.problem("repeated-label", runs[-1].cells[again], cause, hint)


def _values(
    cells: dict[tuple[int, ...], Cell],
    labels: tuple[tuple[int, ...], ...],
    numbers: NumberFormat,
    origin: Origin,
) -> np.ndarray:
    values = np.full([len(run) for run in labels], np.nan)
    positions = [{label: index for index, label in enumerate(run)} for run in labels]
    texts: dict[Cell, None] = {}
    for key, cell in cells.items():
        if (value := numbers.value(cell)) is None:
            texts[cell] = None
        else:
            values[tuple(position[label] for position, label in zip(positions, key, strict=True))] = value
    if texts:
        raise InputError(*itertools.islice(_not_numbers(list(texts), numbers, origin), MAX_PROBLEMS))
    values.flags.writeable = False
    return values


def _not_numbers(cells: list[Cell], numbers: NumberFormat, origin: Origin) -> Iterator[Problem]:
    for cell in cells:
        hint = msg('if it stands for a missing value, add `missing = "{text}"`', text=cell.shown)
        if is_number(cell.text):
            hint = msg("the decimal mark of this table is `{mark}`", mark=numbers.decimal)
        elif any(character.isdigit() for character in cell.text):
            hint = msg("a cell holds one number, with no unit, sign of percent or footnote mark")
        yield origin.problem("not-a-number", cell, msg("`{text}` is not a number", text=cell.shown), hint)
