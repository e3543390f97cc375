"""Tables as CSV for R and pandas: one observation a row, every digit, a decimal point, English headings."""

from __future__ import annotations

import csv
import io
import re

from cbadsl.report.document import Cell, Table
from cbadsl.report.formats.cells import FORMULA_STARTS, is_missing
from cbadsl.report.outline import slug
from cbadsl.report.text import plain, with_unit

_SIGN_WORDS = {
    "<=": "at most",
    ">=": "at least",
    "==": "equals",
    "!=": "differs from",
    "<": "under",
    ">": "over",
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "divided by",
}
_SIGN = re.compile("|".join(map(re.escape, _SIGN_WORDS)))


def csv_file(table: Table, language: str) -> bytes:
    """The content of a table's CSV file, in its long form if it has one."""
    table = table.tidy or table
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(_headings(table))
    for row in table.rows:
        writer.writerow([_field(cell, language) for cell in row])
    return buffer.getvalue().encode("utf-8")


def _headings(table: Table) -> list[str]:
    """Names that suit a program, such as `catch_t`.

    Those that differ only in a sign, as opposite conditions do, spell it out. Any other repeat gets its column's number.
    """
    titles = [with_unit(column.heading, column.unit, "en") for column in table.columns]
    slugs = [slug(title) for title in titles]
    headings: list[str] = []
    for number, (title, heading) in enumerate(zip(titles, slugs, strict=True), 1):
        if slugs.count(heading) > 1:
            heading = slug(_SIGN.sub(lambda sign: f" {_SIGN_WORDS[sign[0]]} ", title), longest=None)
        if heading in headings:
            heading = f"{heading}_{number}"
        headings.append(heading)
    return headings


def _field(cell: Cell, language: str) -> str:
    """A cell as CSV text. An apostrophe keeps a spreadsheet from running text as a formula."""
    if cell is None or is_missing(cell):
        return ""
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, int | float):
        return str(cell)
    text = plain(cell, language)
    if text.lstrip().startswith(FORMULA_STARTS):
        return "'" + text
    return text
