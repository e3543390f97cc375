"""Rows of cells as they stand in a text file or a sheet, before anything is known of their meaning."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cbadsl.data.cell_formats import ShownUnit
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

MAX_CELLS = 500_000
MAX_COLUMNS = 2500
MAX_PROBLEMS = 10
# The separator of a table whose columns are set apart by any number of spaces.
SPACE = " "
# What is stripped from both ends of a cell.
INVISIBLE = " \t\n\xa0\u202f\u2009\u2007\u3000\u200b\u200e\u200f\u2060"
_SHOWN_CHARACTERS = 40
_CELL_RANGE = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,6})(?::([A-Z]{1,3})([1-9][0-9]{0,6}))?")

# The row and the column of a cell, counted from 1.
Place = tuple[int, int]


class Cell(NamedTuple):
    """The text of one cell, and its place. Rows and columns count from 1."""

    text: str
    row: int
    column: int
    # Its offset in a text file.
    start: int = 0
    # Its value, when a workbook stores it as a number.
    number: float | None = None

    @property
    def shown(self) -> str:
        """The text made short and printable, for a message."""
        shown = "".join(letter if letter.isprintable() else " " for letter in self.text[:_SHOWN_CHARACTERS])
        return shown + "…" if len(self.text) > _SHOWN_CHARACTERS else shown


Row = list[Cell]


@dataclass(frozen=True)
class Origin:
    """The file that cells come from. Text has a `source`, and a workbook has a `sheet`."""

    name: str
    source: Source | None = None
    sheet: str | None = None

    def place(self, cell: Cell) -> Message:
        """Where the analyst finds a cell."""
        if self.sheet is None:
            return msg("{file}, row {row}, column {column}", file=self.name, row=cell.row, column=cell.column)
        return msg(
            "{file}, sheet {sheet}, row {row}, column {column}",
            file=self.name,
            sheet=self.sheet,
            row=cell.row,
            column=self.column_of(cell),
        )

    def column_of(self, cell: Cell) -> str:
        """The letters of a sheet's column, or the number of a text's."""
        return str(cell.column) if self.sheet is None else column_letters(cell.column)

    def span(self, cell: Cell) -> Span | None:
        """The stretch of text to underline. A workbook has none."""
        return Span(self.source, cell.start, cell.start + len(cell.text)) if self.source else None

    def problem(self, code: str, cell: Cell, cause: Message, hint: Message | None = None) -> Problem:
        """A problem with a cell, which starts with its place."""
        message = msg("{place}: {cause}", place=self.place(cell), cause=cause)
        return Problem(code, message, self.span(cell), hint)

    def error(self, code: str, cell: Cell, cause: Message, hint: Message | None = None) -> InputError:
        return InputError(self.problem(code, cell, cause, hint))


@dataclass(frozen=True)
class Grid:
    """The rows of a file or of a sheet that are not blank."""

    origin: Origin
    rows: list[Row]
    # None for a sheet.
    separator: str | None
    # An account of how the file was cut into cells.
    how: tuple[Message, ...]
    # The cells just outside the range in `cells`, where its labels would go on.
    beyond: tuple[Cell, ...] = ()
    # The places that are covered by a number from another cell.
    merged: Container[Place] = ()
    # For each column, the rows that are merged with the one above.
    merged_down: Mapping[int, Sequence[range]] = field(default_factory=dict)
    # What the format of a number shows beside it.
    units: Mapping[Place, ShownUnit] = field(default_factory=dict)
    # The formulas whose stored 0 may be only a placeholder.
    doubtful_zeros: Container[Place] = ()

    @property
    def is_spaced(self) -> bool:
        return self.separator == SPACE


def once_each(found: Sequence[tuple[Cell, Problem]]) -> InputError:
    """An error that gives each cause once, with the other rows that have it. A cause is a code and its hint."""
    by_cause: dict[tuple[str, str], list[tuple[Cell, Problem]]] = {}
    for cell, problem in found[:MAX_PROBLEMS]:
        by_cause.setdefault((problem.code, str(problem.hint)), []).append((cell, problem))
    problems = []
    for (first, problem), *others in by_cause.values():
        rows = [str(row) for row in sorted({cell.row for cell, _ in others} - {first.row})]
        if rows:
            more = ["…"] if len(found) >= MAX_PROBLEMS else []
            message = msg("{problem} (likewise in rows: {rows})", problem=problem.message, rows=rows + more)
        elif others:
            message = msg("{problem} (likewise further along the row)", problem=problem.message)
        else:
            message = problem.message
        problems.append(replace(problem, message=message))
    return InputError(*problems)


def filled(row: Row) -> Row:
    """The cells that are not empty."""
    return [cell for cell in row if cell.text]


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: `AB` for 28."""
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def column_number(letters: str) -> int:
    """The number of a spreadsheet's column: 28 for `AB`."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def parse_range(cells: str) -> tuple[range, range]:
    """The rows and the columns of a range such as `B3:H37`, or of one cell."""
    match = _CELL_RANGE.fullmatch(cells.upper().replace("$", "").replace(" ", ""))
    if match:
        left, top, right, bottom = match.groups()
        rows = range(int(top), int(bottom or top) + 1)
        columns = range(column_number(left), column_number(right or left) + 1)
        if rows and columns:
            return rows, columns
    hint = msg('write the top left and the bottom right cell, as in `cells = "B3:H37"`')
    raise error("bad-cell-range", msg("`{cells}` is not a range of cells", cells=cells), hint=hint)


def crop(rows: list[Row], cells: str | None) -> list[Row]:
    """The rows that hold something inside the range, without the empty columns on their left."""
    if cells is not None:
        row_numbers, columns = parse_range(cells)
        inside = [row for row in rows if row and row[0].row in row_numbers]
        rows = [row[columns.start - 1 : columns.stop - 1] for row in inside]
    rows = [row for row in rows if any(cell.text for cell in row)]
    margin = min(map(_empty_cells_at_start, rows), default=0)
    return [row[margin:] for row in rows] if margin else rows


def _empty_cells_at_start(row: Row) -> int:
    return next(index for index, cell in enumerate(row) if cell.text)


def places_beyond(cells: str | None) -> list[Place]:
    """The place just under a range's first column, and that just after its first row."""
    if cells is None:
        return []
    rows, columns = parse_range(cells)
    return [(rows.stop, columns.start), (rows.start, columns.stop)]


def check_size(count: int, name: str) -> None:
    """Refuses a table of too many cells."""
    if count > MAX_CELLS:
        message = msg("`{file}` spans more than the limit of {limit:,} cells", file=name, limit=MAX_CELLS)
        raise error("table-too-large", message)


def check_width(grid: Grid) -> None:
    """Refuses a table of too many columns."""
    for row in grid.rows:
        if len(row) > MAX_COLUMNS:
            cause = msg("a table may have {limit:,} columns", limit=MAX_COLUMNS)
            raise grid.origin.error("table-too-large", row[MAX_COLUMNS], cause)
