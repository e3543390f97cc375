"""A table's cells as text, for the formats that people read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cbadsl.language.messages import Message, msg
from cbadsl.report.digits import MISSING, column_writer
from cbadsl.report.document import Cell, Column, Figure, Shown, Table
from cbadsl.report.text import Span, spans, with_unit

# Widths are in letters. A table wider than this does not fit an upright page, and continues below.
_PAGE_WIDTH = 106
# Words may wrap, down to this width. Numbers never wrap.
_NARROWEST_TEXT = 14
_PADDING = 2
# A spreadsheet would run text that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Grid:
    """A table, or as many of its columns as fit the page, as text. `numeric` columns are aligned to the right."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[list[Span]]]


@dataclass(frozen=True)
class _TextColumn:
    """One column as text."""

    heading: str
    numeric: bool
    cells: list[list[Span]]

    def least_width(self) -> float:
        """The width that it needs if its heading and its words wrap."""
        longest_cell = max(sum(len(span.text) for span in cell) for cell in self.cells)
        if not self.numeric:
            longest_cell = min(longest_cell, _NARROWEST_TEXT)
        # Headings are bold, and so a little wider.
        heading = min(1.1 * longest_word(self.heading), 2 * _NARROWEST_TEXT)
        return _PADDING + max(heading, longest_cell)


def caption_label(block: Table | Figure) -> Message:
    """The start of a caption, such as `Table 3`."""
    if isinstance(block, Table):
        return msg("Table {number}", number=block.number)
    return msg("Figure {number}", number=block.number)


def is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def longest_word(text: str) -> int:
    """How many letters the longest word has."""
    return max(map(len, text.split()), default=0)


def columns_of(table: Table) -> list[tuple[Column, Sequence[Cell]]]:
    """Each column of a table, with its cells."""
    cells_by_column = zip(*table.rows, strict=True)
    return list(zip(table.columns, cells_by_column, strict=True))


def grids(table: Table, language: str) -> list[Grid]:
    """The table in as many parts as its width needs. Each part starts with the key columns."""
    keys = []
    others = []
    for index, (column, cells) in enumerate(columns_of(table)):
        heading = with_unit(column.heading, column.unit, language)
        written = _written(cells, column.style, language)
        if index < table.key_columns:
            keys.append(_TextColumn(heading, False, written))
        else:
            others.append(_TextColumn(heading, _mostly_numbers(cells), written))
    room = _PAGE_WIDTH - sum(key.least_width() for key in keys)
    return [_grid(keys + part) for part in _split_to_fit(others, room)]


def _split_to_fit(columns: list[_TextColumn], room: float) -> list[list[_TextColumn]]:
    """The columns in the fewest equal parts that each fit the room, or else one to a part."""
    if not columns:
        return [[]]
    widths = [column.least_width() for column in columns]
    for count in range(1, len(columns) + 1):
        size = math.ceil(len(columns) / count)
        starts = range(0, len(columns), size)
        if all(sum(widths[start : start + size]) <= room for start in starts):
            break
    return [columns[start : start + size] for start in starts]


def _grid(columns: list[_TextColumn]) -> Grid:
    rows = zip(*(column.cells for column in columns), strict=True)
    return Grid(
        headings=[column.heading for column in columns],
        numeric=[column.numeric for column in columns],
        rows=[list(row) for row in rows],
    )


def _mostly_numbers(cells: Sequence[Cell]) -> bool:
    present = [cell for cell in cells if cell is not None]
    numbers = [cell for cell in present if isinstance(cell, int | float)]
    return 2 * len(numbers) >= len(present)


def _written(cells: Sequence[Cell], style: str, language: str) -> list[list[Span]]:
    """The cells of one column as text."""
    decimal_numbers = [cell for cell in cells if isinstance(cell, float)]
    write_number = column_writer(decimal_numbers, style, language)
    # A column of years must not be rounded, nor have its thousands marked.
    if style in ("aligned", "mixed", "exact") and not decimal_numbers:
        write_number = str

    def write(cell: Cell) -> list[Span]:
        if cell is None or is_missing(cell):
            return [Span(MISSING)]
        if isinstance(cell, Shown):
            return spans(cell.text, language)
        if isinstance(cell, bool):
            return spans(msg("yes") if cell else msg("no"), language)
        if isinstance(cell, int | float):
            return [Span(write_number(cell))]
        return spans(cell, language)

    return [write(cell) for cell in cells]
