"""Tables as CSV for R and pandas: one observation a row, every digit, a decimal point, English headings."""

from __future__ import annotations

import csv
import io

from cbadsl.report.document import Cell, Table
from cbadsl.report.formats.cells import is_missing
from cbadsl.report.outline import slug
from cbadsl.report.text import plain, with_unit


def csv_file(table: Table, language: str) -> bytes:
    table = table.tidy or table
    headings: list[str] = []
    for number, column in enumerate(table.columns, 1):
        heading = slug(with_unit(column.heading, column.unit, "en"))
        headings.append(f"{heading}_{number}" if heading in headings else heading)
    buffer = io.StringIO()
    rows = ([_field(cell, language) for cell in row] for row in table.rows)
    csv.writer(buffer).writerows([headings, *rows])
    return buffer.getvalue().encode("utf-8")


def _field(cell: Cell, language: str) -> str:
    if cell is None or is_missing(cell):
        return ""
    if isinstance(cell, int | float):
        return str(cell).upper() if isinstance(cell, bool) else str(cell)
    text = plain(cell, language)
    # A spreadsheet would run text that starts like a formula.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
