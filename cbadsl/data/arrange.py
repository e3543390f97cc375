"""Brings the headings and the body of any table to one layout."""

from __future__ import annotations

from cbadsl.data.column_names import ColumnNames, column_names
from cbadsl.data.dates import with_years_of_dates
from cbadsl.data.delimited import recut
from cbadsl.data.filters import keep_matching, parse_condition, set_aside_marked_rows
from cbadsl.data.grid import Cell, Grid, Row, filled
from cbadsl.data.header import Sections
from cbadsl.data.headings import is_calendar_year, row_label, simplify
from cbadsl.data.layout import Layout, no_figures, refuse_cut_numbers
from cbadsl.data.merged_keys import with_keys_repeated
from cbadsl.data.numbers import is_figure, is_missing, is_number
from cbadsl.data.options import ReadOptions
from cbadsl.data.rows import padded, raggedness, sort_rows
from cbadsl.data.sex_columns import with_a_row_for_each_sex
from cbadsl.data.side_notes import without_side_notes
from cbadsl.data.sums import set_aside_subtotals
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import SEX, Role
from cbadsl.language.encoding import stray_character
from cbadsl.language.errors import InputError


def arrange(grid: Grid, sections: Sections, options: ReadOptions, vocabulary: Vocabulary) -> Layout:
    """Finds the columns of labels, and keeps the rows that hold the data that were asked for."""
    _refuse_stray_characters(sections.header, grid)
    if SEX in vocabulary.further and options.column is None:
        sections = with_a_row_for_each_sex(sections, grid, vocabulary.further[SEX])
    side_notes: list[Row] = []
    if not grid.is_spaced:
        named = _named_columns(column_names(sections, grid.origin, has_columns_aligned=True), options)
        sections, side_notes = without_side_notes(
            sections, named, vocabulary, keep_ragged=grid.separator == ","
        )
    if options.summed_headings:
        names = column_names(sections, grid.origin, has_columns_aligned=not grid.is_spaced)
        summed = list(map(names.find, options.summed_headings))
        sections = with_years_of_dates(
            sections, summed, grid.origin, has_split_years=bool(options.split_year)
        )
    transposed = _has_series_in_rows(sections, options, vocabulary)
    if transposed:
        sections = _transposed(grid, sections)
    names = column_names(sections, grid.origin, has_columns_aligned=not (grid.is_spaced or transposed))
    conditions = [parse_condition(text, names) for text in options.conditions]
    filter_columns = [condition.column for condition in conditions]
    summed_columns = list(map(names.find, options.summed_headings))
    layout = Layout(
        origin=grid.origin,
        vocabulary=vocabulary,
        header=sections.header,
        names=names,
        label_columns=_label_columns(sections, filter_columns + summed_columns, options, vocabulary),
        filter_columns=filter_columns,
        summed_columns=summed_columns,
        across=sections.across,
        transposed=transposed,
        notes=list(sections.titles),
        side_notes=side_notes,
    )
    sort_rows(
        layout, with_keys_repeated(layout, sections.body, grid), spaced=grid.is_spaced and not transposed
    )
    key_columns = layout.key_columns
    _refuse_stray_characters([row[index] for row in layout.rows for index in key_columns], grid)
    if grid.separator == "," and filter_columns:
        refuse_cut_numbers(layout, max(filter_columns))
    for condition in conditions:
        keep_matching(layout, condition)
    set_aside_subtotals(layout)
    set_aside_marked_rows(layout)
    if not layout.rows:
        raise no_figures(grid.origin)
    return layout


def _named_columns(names: ColumnNames, options: ReadOptions) -> set[int]:
    """The positions of the columns that a setting names."""
    wanted = [*options.column_headings, *options.summed_headings, *options.filtered_headings]
    return {index for name in wanted for index in names.matching(name)}


def _refuse_stray_characters(cells: list[Cell], grid: Grid) -> None:
    """Refuses a control character in a heading or a label, which would then match nothing."""
    for cell in cells:
        if stray := stray_character(cell.text):
            raise grid.origin.error("stray-character", cell, *stray)


def _has_series_in_rows(sections: Sections, options: ReadOptions, vocabulary: Vocabulary) -> bool:
    """Whether each row is a named series, as `Captura 11609 19768` is under `Año 1990 1991`."""
    headings = [cell.text for cell in filled(sections.header[1:]) if not vocabulary.is_summary(cell.text)]
    if (
        options.where
        or options.summed_headings
        or not headings
        or not all(map(vocabulary.is_label, headings))
    ):
        return False
    names = [row[0].text for row in sections.body if any(is_number(cell.text) for cell in row[1:])]
    if not names or any(row_label(name) or is_number(name) for name in names):
        return False
    if not vocabulary.further:
        return True

    # Rows that start with words may also run over a further dimension, unless `column` picks one of them.
    if set(map(simplify, options.column_headings)) & set(map(simplify, names)):
        return True
    if any(map(vocabulary.is_further_label, names)):
        return False
    for name in (*vocabulary.named_by(sections.header[0].text), *options.row_dimensions):
        further = vocabulary.further.get(name)
        if further and not any(map(further.holds, headings)):
            return False
    return True


def _transposed(grid: Grid, sections: Sections) -> Sections:
    """The table with each series as a column. Rows without figures join the titles."""
    width = len(sections.header)
    rows = [sections.header]
    notes = list(sections.titles)
    for row in sections.body:
        if grid.is_spaced:
            row = recut(row, width, grid.origin)
        if not _is_series(row, width, grid.is_spaced):
            notes.append(row)
        elif ragged := raggedness(row, sections.header, grid.origin):
            raise InputError(ragged)
        else:
            rows.append(padded(row, width))
    header, *body = map(list, zip(*rows, strict=True))
    return Sections(notes, header, [row for row in body if filled(row)], sections.across)


def _is_series(row: Row, width: int, spaced: bool) -> bool:
    """Whether a row holds figures after its name, and is not a note."""
    cells = row[1:]
    if not spaced:
        return any(is_figure(cell.text) or is_missing(cell.text) for cell in filled(cells))
    # Spaces also cut a sentence into cells, and it may mention a number.
    numbers = sum(is_number(cell.text) for cell in cells)
    return numbers > 0 and (len(row) == width or 2 * numbers >= len(cells))


def _label_columns(
    sections: Sections, taken: list[int], options: ReadOptions, vocabulary: Vocabulary
) -> list[int]:
    """The positions of the columns that hold labels. Those that `where` and `sum_over` name are `taken`."""
    chosen = set(map(simplify, options.column_headings))
    free = []
    for index, heading in enumerate(sections.header):
        holds_values = simplify(heading.text) in chosen or vocabulary.is_further_label(heading.text)
        if index not in taken and not holds_values:
            free.append(index)
    names = {index: vocabulary.named_by(sections.header[index].text) for index in free}

    if options.row_dimensions:
        return _declared_label_columns(names, options.row_dimensions)
    named = [index for index in free if names[index]]
    has_other_columns = len(free) + len(chosen) > 1 or _heads_further_labels(sections.header, vocabulary)
    if not free or not has_other_columns or free[0] in named:
        return named

    first = free[0]
    if taken and vocabulary.is_label(sections.header[first].text):
        # As in `Puerto, 2001, 2002`, whose small catches would pass for ages.
        return named
    if not named and _is_of_constants(sections, taken, chosen, first):
        return []
    # The first column has a heading that is not known, so its cells decide.
    texts = [row[first].text for row in sections.body if len(row) > first]
    if not named:
        return [first] if _are_mostly_labels(texts, sections.body, vocabulary) else []
    if any(Role.YEAR in names[index] for index in named):
        return named
    labels = [text for text in texts if row_label(text)]
    are_years = bool(labels) and all(map(is_calendar_year, labels))
    return [first, *named] if are_years else named


def _is_of_constants(sections: Sections, taken: list[int], chosen: set[str], column: int) -> bool:
    """Whether each row has a name of its own and its value before this column, which may then give a source's year."""
    before = {simplify(heading.text) for heading in sections.header[:column]}
    if len(taken) != 1 or not chosen & before:
        return False
    names = [row[taken[0]].text for row in sections.body if len(row) > column]
    return len(set(names)) == len(names)


def _heads_further_labels(header: Row, vocabulary: Vocabulary) -> bool:
    return any(vocabulary.is_further_label(heading.text) for heading in header)


def _declared_label_columns(names: dict[int, tuple[str, ...]], down: list[str]) -> list[int]:
    """One column for each dimension in `down`: those headed by its names, and then the first of the others."""
    by_name = [index for index, named in names.items() if named and named[0] in down]
    others = [index for index in names if index not in by_name]
    return sorted(by_name + others[: len(down) - len(by_name)])


def _are_mostly_labels(texts: list[str], body: list[Row], vocabulary: Vocabulary) -> bool:
    """Whether a column has a label for at least half of the rows with figures."""
    labels = sum(map(vocabulary.is_label, texts))
    data_rows = [row for row in body if not vocabulary.is_summary(row[0].text)]
    rows_with_figures = sum(any(is_number(cell.text) for cell in row[1:]) for row in data_rows)
    return labels > 0 and 2 * labels >= rows_with_figures
