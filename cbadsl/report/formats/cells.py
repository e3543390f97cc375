"""A table's cells as text, for the formats that people read."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cbadsl.language.messages import Message, msg
from cbadsl.report.digits import MISSING, column_writer
from cbadsl.report.document import Cell, Figure, Table
from cbadsl.report.text import Span, spans, with_unit

# In letters. Beyond this a table does not fit an upright page, and continues below.
_PAGE_WIDTH = 106
_NARROWEST_TEXT = 14


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    numeric: list[bool]
    rows: list[list[list[Span]]]


def caption_label(block: Table | Figure) -> Message:
    if isinstance(block, Table):
        return msg("Table {number}", number=block.number)
    return msg("Figure {number}", number=block.number)


def is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def yes_or_no(answer: bool) -> Message:
    return msg("yes") if answer else msg("no")


def grids(table: Table, language: str) -> list[Grid]:
    """The table in as many parts as its width needs, each starting with the key columns."""
    columns = list(zip(*table.rows, strict=True))
    written = [
        _column(cells, column.style, language) for column, cells in zip(table.columns, columns, strict=True)
    ]
    headings = [with_unit(column.heading, column.unit, language) for column in table.columns]
    numeric = [index >= table.key_columns and _mostly_numbers(cells) for index, cells in enumerate(columns)]
    keys, rest = list(range(table.key_columns)), list(range(table.key_columns, len(columns)))
    widths = [_least_width(*column) for column in zip(headings, written, numeric, strict=True)]
    room = _PAGE_WIDTH - sum(widths[index] for index in keys)
    for count in range(1, max(1, len(rest)) + 1):
        size = max(1, math.ceil(len(rest) / count))
        parts = [rest[start : start + size] for start in range(0, len(rest), size)] or [[]]
        if all(sum(widths[index] for index in part) <= room for part in parts):
            break
    return [
        Grid(
            [headings[index] for index in chosen],
            [numeric[index] for index in chosen],
            [[written[index][row] for index in chosen] for row in range(len(table.rows))],
        )
        for chosen in (keys + part for part in parts)
    ]


def _least_width(heading: str, cells: list[list[Span]], numeric: bool) -> float:
    longest = max(sum(len(span.text) for span in cell) for cell in cells)
    word = 1.1 * max(map(len, heading.split()), default=0)
    return 2 + max(min(word, 2 * _NARROWEST_TEXT), longest if numeric else min(longest, _NARROWEST_TEXT))


def _mostly_numbers(cells: tuple[Cell, ...]) -> bool:
    present = [cell for cell in cells if cell is not None]
    return 2 * sum(isinstance(cell, int | float) for cell in present) >= len(present)


def _column(cells: tuple[Cell, ...], style: str, language: str) -> list[list[Span]]:
    write = column_writer([cell for cell in cells if isinstance(cell, float)], style, language)
    whole = style in ("aligned", "mixed", "exact") and not any(isinstance(cell, float) for cell in cells)

    def written(cell: Cell) -> list[Span]:
        if cell is None or is_missing(cell):
            return [Span(MISSING)]
        if isinstance(cell, bool):
            return spans(yes_or_no(cell), language)
        if isinstance(cell, int | float):
            return [Span(str(cell) if whole else write(cell))]
        return spans(cell, language)

    return [written(cell) for cell in cells]
