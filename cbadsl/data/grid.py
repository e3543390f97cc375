"""Rows of cells as they stand in a text file or a sheet, before anything is known of their meaning."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

MAX_CELLS = 500_000
MAX_COLUMNS = 2500
MAX_PROBLEMS = 10
INVISIBLE = " \t\n\xa0\u202f\u2009\u2007\u3000\u200b\u200e\u200f\u2060"
_SHOWN_CHARACTERS = 40
_RANGE = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,6})(?::([A-Z]{1,3})([1-9][0-9]{0,6}))?")


class Cell(NamedTuple):
    """`row` and `column` count from 1. `number` is set when a workbook stores the cell as a number."""

    text: str
    row: int
    column: int
    start: int = 0
    number: float | None = None

    @property
    def shown(self) -> str:
        text = "".join(c if c.isprintable() else " " for c in self.text[:_SHOWN_CHARACTERS])
        return text + "…" * (len(self.text) > _SHOWN_CHARACTERS)


Row = list[Cell]


@dataclass(frozen=True)
class Origin:
    """Where cells come from: `source` for text, `sheet` for a workbook."""

    name: str
    source: Source | None = None
    sheet: str | None = None

    def place(self, cell: Cell) -> Message:
        if self.sheet is None:
            return msg("{file}, row {row}, column {column}", file=self.name, row=cell.row, column=cell.column)
        return msg(
            "{file}, sheet {sheet}, row {row}, column {column}",
            file=self.name,
            sheet=self.sheet,
            row=cell.row,
            column=column_letters(cell.column),
        )

    def span(self, cell: Cell) -> Span | None:
        return Span(self.source, cell.start, cell.start + len(cell.text)) if self.source else None

    def problem(self, code: str, cell: Cell, cause: Message, hint: Message | None = None) -> Problem:
        return Problem(
            code, msg("{place}: {cause}", place=self.place(cell), cause=cause), self.span(cell), hint
        )

    def error(self, code: str, cell: Cell, cause: Message, hint: Message | None = None) -> InputError:
        return InputError(self.problem(code, cell, cause, hint))


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank. `separator` is None for a sheet.

    `beyond` holds the cells where a range's labels would go on. `merged` holds the row and column
    of each cell that a number from another cell covers.
    """

    origin: Origin
    rows: list[Row]
    separator: str | None
    how: tuple[Message, ...]
    beyond: tuple[Cell, ...] = ()
    merged: Container[tuple[int, int]] = ()


def filled(row: Row) -> Row:
    return [cell for cell in row if cell.text]


def column_letters(column: int) -> str:
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def parse_range(cells: str) -> tuple[range, range]:
    """The rows and the columns of a range such as `B3:H37`."""
    if match := _RANGE.fullmatch(cells.upper().replace("$", "").replace(" ", "")):
        rows = range(int(match[2]), int(match[4] or match[2]) + 1)
        columns = range(column_number(match[1]), column_number(match[3] or match[1]) + 1)
        if rows and columns:
            return rows, columns
    hint = msg('write the top left and the bottom right cell, as in `cells = "B3:H37"`')
    raise error("bad-cell-range", msg("`{cells}` is not a range of cells", cells=cells), hint=hint)


def crop(rows: list[Row], cells: str | None) -> list[Row]:
    """The rows that hold something inside the range."""
    if cells is not None:
        wanted, columns = parse_range(cells)
        rows = [row[columns.start - 1 : columns.stop - 1] for row in rows if row and row[0].row in wanted]
    rows = [row for row in rows if any(cell.text for cell in row)]
    margin = min((next(i for i, cell in enumerate(row) if cell.text) for row in rows), default=0)
    return [row[margin:] for row in rows] if margin else rows


def places_beyond(cells: str | None) -> list[tuple[int, int]]:
    """The row and column just under a range's first column, and just after its first row."""
    if cells is None:
        return []
    rows, columns = parse_range(cells)
    return [(rows.stop, columns.start), (rows.start, columns.stop)]


def check_size(count: int, name: str) -> None:
    if count > MAX_CELLS:
        message = msg("`{file}` spans more than the limit of {limit:,} cells", file=name, limit=MAX_CELLS)
        raise error("table-too-large", message)


def check_width(grid: Grid) -> None:
    for row in grid.rows:
        if len(row) > MAX_COLUMNS:
            cause = msg("a table may have {limit:,} columns", limit=MAX_COLUMNS)
            raise grid.origin.error("table-too-large", row[MAX_COLUMNS], cause)
