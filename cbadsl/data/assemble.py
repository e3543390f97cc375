"""From a grid of cells to a table of numbers over dimensions."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.arrange import arrange
from cbadsl.data.axes import TableAxes, find_axes
from cbadsl.data.columns import choose_columns
from cbadsl.data.decimal_mark import DecimalMark, decide_decimal, declared_decimal
from cbadsl.data.describe import describe
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Grid, Origin, check_size, check_width
from cbadsl.data.header import Sections, find_header, names_a_dimension, without_row_names
from cbadsl.data.headings import row_label
from cbadsl.data.labels import Axis
from cbadsl.data.layout import Layout, no_figures, refuse_table_beside
from cbadsl.data.numbers import NumberFormat, is_number, missing_codes
from cbadsl.data.options import ReadOptions
from cbadsl.data.table import Key, Surroundings, Table
from cbadsl.data.unlabelled import supply_headings
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimensions, Role, ordered
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import Message, msg


def assemble(grid: Grid, options: ReadOptions, vocabulary: Vocabulary, sha256: str) -> Table:
    """The table that a grid holds."""
    layout = arrange(grid, _sections(grid, options, vocabulary), options, vocabulary)
    chosen = choose_columns(layout, options)
    columns = chosen.positions
    refuse_table_beside(layout, columns)
    axes = find_axes(layout, chosen, options)
    mark = _decimal_mark(layout, columns, grid.separator, options)
    numbers = NumberFormat(mark.decimal, missing_codes(options))

    dimensions = ordered(axis.dimension for axis in axes.all)
    check_size(math.prod(map(len, dimensions)), grid.origin.name)
    cells = _cells_by_labels(layout, columns, axes, dimensions)
    _refuse_merged(cells, grid)
    values = _values(cells, dimensions, numbers, grid.origin)

    how = list(grid.how)
    if mark.how:
        how.append(mark.how)
    how += describe(layout, columns, axes, values)
    doubts = [mark.doubt] if mark.doubt else []
    doubts += layout.doubts
    doubts += _years_just_outside(grid, dimensions, vocabulary)
    return Table(
        name=grid.origin.name,
        sha256=sha256,
        dimensions=dimensions,
        values=values,
        plus_group=any(axis.has_plus_group for axis in axes.all if axis.dimension.role is Role.AGE),
        how=tuple(how),
        doubts=tuple(doubts),
        unless_large=mark.unless_large,
        origin=grid.origin,
        cells=cells,
        surroundings=Surroundings(
            layout.header, layout.rows, layout.summaries, layout.label_columns, columns, numbers
        ),
    )


def _sections(grid: Grid, options: ReadOptions, vocabulary: Vocabulary) -> Sections:
    """The grid divided at its own headings, or at those that the settings supply."""
    if not grid.rows:
        raise no_figures(grid.origin)
    check_width(grid)
    found = find_header(without_row_names(grid, vocabulary), vocabulary)
    if found is None:
        return supply_headings(grid, options, vocabulary)
    settings_give_labels = options.years or options.ages
    if not settings_give_labels or isinstance(options.column, list):
        return found
    if names_a_dimension(found.header, vocabulary):
        cause = msg("the table has its own headings, so `years` and `ages` do not apply")
        hint = msg("remove the setting, or list the columns that it labels in `column`")
        raise grid.origin.error("conflicting-settings", found.header[0], cause, hint)
    return supply_headings(grid, options, vocabulary)


def _decimal_mark(
    layout: Layout, columns: list[int], separator: str | None, options: ReadOptions
) -> DecimalMark:
    """The decimal mark that the settings declare, or else the one that the cells show."""
    if decimal := declared_decimal(options):
        return DecimalMark(decimal, msg("the decimal mark is `{mark}`, as declared", mark=decimal))
    codes = missing_codes(options)
    wanted = [row[index] for row in layout.rows for index in columns if row[index].text.lower() not in codes]
    other_columns = sorted(set(layout.value_columns) - set(columns))
    others = (row[index] for row in layout.rows for index in other_columns)
    return decide_decimal(wanted, others, separator, layout.origin)


def _cells_by_labels(
    layout: Layout, columns: list[int], axes: TableAxes, dimensions: Dimensions
) -> dict[Key, Cell]:
    """Each cell that is read, under its labels in the order of `dimensions`."""
    if not axes.down and len(layout.rows) > 1:
        cause = msg("the table has several rows, but no column of years, seasons or ages")
        raise InputError(_several_series(layout.origin, "missing-label", layout.rows[1][columns[0]], cause))
    row_positions = _positions(axes.down, layout.origin)
    column_positions = _positions([axes.across] if axes.across else [], layout.origin)

    as_written = [axis.dimension for axis in axes.all]
    order = [as_written.index(dimension) for dimension in dimensions]
    cells: dict[Key, Cell] = {}
    for row_labels, row in row_positions.items():
        for column_labels, column in column_positions.items():
            labels = row_labels + column_labels
            cells[tuple([labels[position] for position in order])] = layout.rows[row][columns[column]]
    return cells


def _positions(axes: list[Axis], origin: Origin) -> dict[Key, int]:
    """The row or column of each combination of labels. None may appear twice."""
    if not axes:
        return {(): 0}
    positions: dict[Key, int] = {}
    problems: list[Problem] = []
    for position in range(len(axes[0].cells)):
        for key in itertools.product(*(axis.labels[position] for axis in axes)):
            first = positions.setdefault(key, position)
            if first != position:
                problems.append(_repeated(axes, key, first, position, origin))
                break
        if len(problems) == MAX_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)
    return positions


def _repeated(axes: list[Axis], key: Key, first: int, again: int, origin: Origin) -> Problem:
    """The problem with labels that stand at two positions."""
    cells = axes[-1].cells
    cause = msg(
        "{labels} is repeated: it is also at row {row}, column {column}",
        labels=[f"{axis.dimension.name} {label}" for axis, label in zip(axes, key, strict=True)],
        row=cells[first].row,
        column=cells[first].column,
    )
    return _several_series(origin, "repeated-label", cells[again], cause)


def _several_series(origin: Origin, code: str, cell: Cell, cause: Message) -> Problem:
    hint = msg('if the table holds several series, choose one, as in `where = "fleet = coastal"`')
    return origin.problem(code, cell, cause, hint)


def _refuse_merged(cells: dict[Key, Cell], grid: Grid) -> None:
    """Refuses to read a cell that is covered by a number from another."""
    if not grid.merged:
        return
    for cell in cells.values():
        if (cell.row, cell.column) in grid.merged:
            cause = msg("one number is merged over this cell and another")
            raise grid.origin.error("merged-cells", cell, cause, msg("give each cell its own value"))


def _values(
    cells: dict[Key, Cell], dimensions: Dimensions, numbers: NumberFormat, origin: Origin
) -> NDArray[np.float64]:
    """The numbers as a read-only array. A combination of labels that the table lacks is missing."""
    values = np.full([len(dimension) for dimension in dimensions], np.nan)
    positions = [{label: index for index, label in enumerate(dimension.labels)} for dimension in dimensions]
    unreadable: list[Cell] = []
    for key, cell in cells.items():
        value = numbers.value(cell)
        if value is None:
            unreadable.append(cell)
        else:
            values[tuple(position[label] for position, label in zip(positions, key, strict=True))] = value
    if unreadable:
        # A row for a range of years gives the same cell several times.
        shown = list(dict.fromkeys(unreadable))[:MAX_PROBLEMS]
        raise InputError(*(_not_a_number(cell, numbers, origin) for cell in shown))
    values.flags.writeable = False
    return values


def _not_a_number(cell: Cell, numbers: NumberFormat, origin: Origin) -> Problem:
    if is_number(cell.text):
        hint = msg("the decimal mark of this table is `{mark}`", mark=numbers.decimal)
    elif any(character.isdigit() for character in cell.text):
        hint = msg("a cell holds one number, with no unit, sign of percent or footnote mark")
    else:
        hint = msg('if it stands for a missing value, add `missing = "{text}"`', text=cell.shown)
    return origin.problem("not-a-number", cell, msg("`{text}` is not a number", text=cell.shown), hint)


def _years_just_outside(grid: Grid, dimensions: Dimensions, vocabulary: Vocabulary) -> list[Problem]:
    """Warnings of model years next to the range in `cells`, which is easily left as it was when a year is added."""
    years = next((dimension for dimension in dimensions if dimension.role is Role.YEAR), None)
    if years is None:
        return []
    warnings = []
    for cell in grid.beyond:
        label = row_label(cell.text)
        if label is None or not label.is_calendar_year:
            continue
        if label.first in vocabulary.model_labels(Role.YEAR) and label.first not in years.labels:
            cause = msg("the table goes on with {year}, just outside `cells`", year=label.first)
            warnings.append(grid.origin.problem("range-cut-short", cell, cause))
    return warnings
