"""Warnings about a table that was read, but may not have been read as it was meant."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.data.grid import Cell, Grid
from cbadsl.data.headings import row_label
from cbadsl.data.layout import Layout, could_be_one_number
from cbadsl.data.numbers import is_figure, is_missing
from cbadsl.data.partial_years import partial_years
from cbadsl.data.vocabulary import Vocabulary
from cbadsl.dimensions import Dimensions, Role
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg


def doubts_of_reading(
    grid: Grid, layout: Layout, columns: list[int], cells: list[Cell], dimensions: Dimensions
) -> list[Problem]:
    """The warnings about these cells, which were read from these columns."""
    return [
        *layout.doubts,
        *_notes_among_the_rows(layout),
        *partial_years(layout, columns),
        *_cut_numbers(grid, layout, max(columns)),
        *_doubtful_zeros(cells, grid),
        *_years_just_outside(grid, dimensions, layout.vocabulary),
    ]


def _cut_numbers(grid: Grid, layout: Layout, column: int) -> Iterator[Problem]:
    """A warning of `M,0,2` under `name,value,source`, where a decimal comma has filled the next column.

    The sign is that this column holds words in other rows, or that the row has more commas than the others.
    """
    after = column + 1
    if grid.separator != "," or layout.transposed or after not in layout.value_columns:
        return
    body = {row[0].row: row for row in grid.rows if row[0].row > layout.header[0].row}
    for note in layout.notes:
        body.pop(note[0].row, None)
    texts = [row[after].text for row in body.values() if after < len(row) and row[after].text]
    words = sum(not is_figure(text) and not is_missing(text) for text in texts)
    is_of_words = 2 * words >= len(texts)
    usual_width = max(len(layout.header), min(map(len, body.values()), default=0))
    for row in layout.rows:
        is_too_long = len(body.get(row[0].row, ())) > usual_width and not layout.side_notes
        if (is_of_words or is_too_long) and could_be_one_number(row[column], row[after]):
            cause = msg(
                "`{first}` was read alone, but `{first},{second}` may be one number",
                first=row[column].shown,
                second=row[after].shown,
            )
            hint = msg(
                "where commas separate the columns, write numbers with a decimal point and no other mark"
            )
            yield layout.origin.problem("cut-number", row[column], cause, hint)
            return


def _notes_among_the_rows(layout: Layout) -> Iterator[Problem]:
    """A warning of the first note that has rows that were read both above and under it: it may be a title."""
    for note in layout.interruptions:
        if layout.rows[0][0].row < note.row < layout.rows[-1][0].row:
            cause = msg("the rows under `{text}` were read as part of the table above it", text=note.shown)
            hint = msg("if they are another table, choose one with `cells`; if not, start that line with #")
            yield layout.origin.problem("note-among-rows", note, cause, hint)
            return


def _doubtful_zeros(cells: list[Cell], grid: Grid) -> list[Problem]:
    """A warning of the first formula whose 0 may be only a placeholder, though other formulas have results."""
    for cell in cells if grid.doubtful_zeros else ():
        if (cell.row, cell.column) in grid.doubtful_zeros:
            cause = msg("this formula's result is stored as 0, but the workbook asks to be calculated again")
            return [grid.origin.problem("uncalculated-zero", cell, cause, how_to_calculate())]
    return []


def how_to_calculate() -> Message:
    """The hint for a formula that has no result."""
    return msg(
        "have the formulas calculated: open the workbook in Excel, or in LibreOffice and press Ctrl+Shift+F9, "
        "and save it"
    )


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
