"""A table's cells as text, for the formats that people read."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cbadsl.language.messages import Message, msg
from cbadsl.report.digits import MISSING, column_writer
from cbadsl.report.document import Cell, Figure, Table
from cbadsl.report.text import Span, spans, with_unit

# Beyond this a table does not fit an upright page, and continues below.
_MOST_COLUMNS = 13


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
    parts = max(1, math.ceil(len(rest) / (_MOST_COLUMNS - len(keys))))
    size = max(1, math.ceil(len(rest) / parts))
    return [
        Grid(
            [headings[index] for index in chosen],
            [numeric[index] for index in chosen],
            [[written[index][row] for index in chosen] for row in range(len(table.rows))],
        )
        for chosen in (keys + rest[part * size : (part + 1) * size] for part in range(parts))
    ]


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
