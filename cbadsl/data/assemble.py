"""From a grid of cells to a table of numbers over dimensions."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.arrange import arrange
from cbadsl.data.axes import find_axes
from cbadsl.data.cell_formats import ShownUnit
from cbadsl.data.columns import choose_columns
from cbadsl.data.decimal_mark import DecimalMark, decide_decimal, declared_decimal
from cbadsl.data.describe import describe
from cbadsl.data.doubtful_sums import doubtful_sums
from cbadsl.data.doubts import doubts_of_reading, how_to_calculate
from cbadsl.data.extra_parts import columns_after_the_total
from cbadsl.data.grid import MAX_PROBLEMS, Cell, Grid, Origin, check_size, check_width, once_each
from cbadsl.data.header import Sections, find_header, names_a_dimension, without_row_names
from cbadsl.data.layout import Layout, no_figures, refuse_cut_numbers, refuse_table_beside
from cbadsl.data.numbers import NumberFormat, is_formula, is_number, missing_codes
from cbadsl.data.options import ReadOptions
from cbadsl.data.overlapping_parts import overlapping_parts
from cbadsl.data.positions import parts_by_labels
from cbadsl.data.split_years import first_split_year, needs_a_rule, with_single_years
from cbadsl.data.summed_means import summed_means
from cbadsl.data.sums import added, describe_sums, first_added_cell, known_values
from cbadsl.data.table import Key, Surroundings, Table
from cbadsl.data.unlabelled import supply_headings
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimensions, Role, ordered
from cbadsl.language.encoding import stray_character
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg


def assemble(grid: Grid, options: ReadOptions, vocabulary: Vocabulary, sha256: str) -> Table:
    """The table that a grid holds."""
    if options.missing_parts is not None and not options.sum_over:
        cause = msg("`{name}` has no effect without `{other}`", name="missing_parts", other="sum_over")
        raise error("conflicting-settings", cause)
    if options.split_year:
        grid = with_single_years(grid, options.split_year, vocabulary)
    try:
        return _table_of(grid, options, vocabulary, sha256)
    except InputError as refusal:
        _blame_split_years(refusal, grid, options, vocabulary)
        raise


def _blame_split_years(refusal: InputError, grid: Grid, options: ReadOptions, vocabulary: Vocabulary) -> None:
    """Raises the true cause of a refusal, if that is years such as 2014/15. They fail in many ways."""
    found = first_split_year(grid, vocabulary)
    if found is None:
        return
    cell, year = found
    if cell.shown not in str(refusal.problems[0].message):
        try:
            _table_of(with_single_years(grid, "first", vocabulary), options, vocabulary, "")
        except InputError:
            return
    raise needs_a_rule(grid, cell, year) from None


def _table_of(grid: Grid, options: ReadOptions, vocabulary: Vocabulary, sha256: str) -> Table:
    layout = arrange(grid, _sections(grid, options, vocabulary), options, vocabulary)
    chosen = choose_columns(layout, options)
    columns = chosen.positions
    refuse_table_beside(layout, columns)
    if grid.separator == ",":
        refuse_cut_numbers(layout, max(columns + layout.key_columns))
    axes = find_axes(layout, chosen, options)
    mark = _decimal_mark(layout, columns, grid.separator, options)
    numbers = NumberFormat(mark.decimal, missing_codes(options))

    dimensions = ordered(axis.dimension for axis in axes.all)
    check_size(math.prod(map(len, dimensions)), grid.origin.name)
    parts = parts_by_labels(layout, columns, axes, dimensions, adds_columns=options.adds_columns)
    cells_read = [part.cell for own_parts in parts.values() for part in own_parts]
    _refuse_merged(cells_read, grid)

    how = list(grid.how)
    if mark.how:
        how.append(mark.how)
    doubts = [mark.doubt] if mark.doubt else []
    first_added = None
    if options.sum_over:
        _refuse_unreadable([cell for cell in cells_read if numbers.value(cell) is None], numbers, grid.origin)
        skip_missing = options.missing_parts is not None
        cells = {
            key: added(own, numbers, grid.origin, skip_missing=skip_missing) for key, own in parts.items()
        }
        added_columns = [layout.names.shown(index) for index in columns] if options.adds_columns else []
        how.append(describe_sums(parts, options.summed_headings + added_columns))
        known = {key: known_values(own, numbers) for key, own in parts.items()}
        doubts += doubtful_sums(layout, columns, known, dimensions, numbers)
        doubts += overlapping_parts(layout, columns, known, adds_columns=options.adds_columns)
        if options.adds_columns and not options.column_headings:
            doubts += columns_after_the_total(layout, columns, numbers)
        doubts += summed_means(layout, columns, known, dimensions)
        first_added = first_added_cell(known)
    else:
        cells = {key: own[0].cell for key, own in parts.items()}
    values = _values(cells, dimensions, numbers, grid.origin)

    how += describe(layout, columns, axes, values)
    doubts += doubts_of_reading(grid, layout, columns, cells_read, dimensions)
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
        first_added=first_added,
        surroundings=Surroundings(
            header=layout.header,
            rows=layout.rows,
            summaries=layout.summaries,
            keys=layout.label_columns,
            read=columns,
            numbers=numbers,
            heading_lines=layout.names.lines,
            notes=layout.notes + layout.side_notes,
            shown_units=_shown_units(cells_read, grid),
        ),
    )


def _sections(grid: Grid, options: ReadOptions, vocabulary: Vocabulary) -> Sections:
    """The grid divided at its own headings, or at those that the settings supply."""
    if not grid.rows:
        raise no_figures(grid.origin)
    check_width(grid)
    key_headings = [*options.filtered_headings, *options.summed_headings]
    found = find_header(without_row_names(grid, vocabulary), vocabulary, key_headings)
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


def _refuse_merged(cells: list[Cell], grid: Grid) -> None:
    """Refuses to read a cell that is covered by a number from another."""
    if not grid.merged:
        return
    for cell in cells:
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
    _refuse_unreadable(unreadable, numbers, origin)
    values.flags.writeable = False
    return values


def _refuse_unreadable(cells: list[Cell], numbers: NumberFormat, origin: Origin) -> None:
    if cells:
        # A row for a range of years gives the same cell several times.
        shown = list(dict.fromkeys(cells))[:MAX_PROBLEMS]
        raise once_each([(cell, _not_a_number(cell, numbers, origin)) for cell in shown])


def _not_a_number(cell: Cell, numbers: NumberFormat, origin: Origin) -> Problem:
    if stray := stray_character(cell.text):
        return origin.problem("stray-character", cell, *stray)
    if is_formula(cell.text):
        hint = how_to_calculate()
    elif is_number(cell.text):
        hint = msg("the decimal mark of this table is `{mark}`", mark=numbers.decimal)
    elif any(character.isdigit() for character in cell.text):
        hint = msg("a cell holds one number, with no unit, sign of percent or footnote mark")
    else:
        hint = msg('if it stands for a missing value, add `missing = "{text}"`', text=cell.shown)
    return origin.problem("not-a-number", cell, msg("`{text}` is not a number", text=cell.shown), hint)


def _shown_units(cells: list[Cell], grid: Grid) -> dict[ShownUnit, Cell]:
    shown: dict[ShownUnit, Cell] = {}
    for cell in cells if grid.units else ():
        if unit := grid.units.get((cell.row, cell.column)):
            shown.setdefault(unit, cell)
    return shown
