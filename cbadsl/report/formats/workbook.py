"""Every table of a report on a sheet of its own, with a sheet of contents. Numbers keep all their digits."""

from __future__ import annotations

import io
import re
import statistics
import textwrap
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell import Cell as SheetCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.worksheet import Worksheet

from cbadsl.language.catalogues import ENGLISH
from cbadsl.language.messages import msg
from cbadsl.report.digits import magnitude
from cbadsl.report.document import Cell, Column, Document, Table
from cbadsl.report.formats.cells import FORMULA_STARTS, caption_label, columns_of, is_missing
from cbadsl.report.text import plain, with_unit

_BOLD = Font(bold=True)
_ALERT = Font(bold=True, color="B3261E")
_TITLE = Font(bold=True, size=14)
_LINK = Font(color="0B4F79", underline="single")
_HEADING_FILL = PatternFill("solid", fgColor="E6EDF2")
# Rows and columns count from 1. A table's caption is in the first row.
_HEADING_ROW = 3
_FIRST_DATA_ROW = 4
# In letters.
_NARROWEST_COLUMN = 14
_WIDEST_COLUMN = 66
_LONGEST_SHEET_NAME = 31


def workbook(document: Document) -> bytes:
    """The content of an .xlsx file."""
    language = document.language
    book = Workbook()
    book.properties.creator = None
    book.active.title = plain(msg("Contents"), language)
    contents = _Sheet(book.active, language)
    contents.set_width(1, _LONGEST_SHEET_NAME + 2)
    last_row = _write_title(contents, document)

    for row, table in enumerate(document.tables(), last_row + 2):
        name = _sheet_name(table, book.sheetnames, row, language)
        _write_table(_Sheet(book.create_sheet(name), language), table)
        link = contents.put(row, 1, name, _LINK)
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{name}'!A1")
        contents.put(row, 2, _caption(table, language))

    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


class _Sheet:
    """A worksheet that is written in one language."""

    def __init__(self, worksheet: Worksheet, language: str) -> None:
        self.worksheet = worksheet
        self.language = language

    def put(self, row: int, column: int, value: Cell, font: Font | None = None) -> SheetCell:
        """Writes a number as a number, and anything else as text."""
        cell = self.worksheet.cell(row, column)
        if isinstance(value, int | float | None):
            cell.value = None if is_missing(value) else value
        else:
            cell.value = plain(value, self.language)
            # Otherwise text that starts with "=" would be stored as a formula.
            cell.data_type = "s"
            if cell.value.startswith(FORMULA_STARTS):
                cell.quotePrefix = True
        if font:
            cell.font = font
        return cell

    def set_width(self, column: int, letters: int) -> None:
        self.worksheet.column_dimensions[get_column_letter(column)].width = letters


def _write_title(sheet: _Sheet, document: Document) -> int:
    """Writes the report's alerts, title, subtitle and footer, and returns the last row that they take."""
    for row, alert in enumerate(document.alerts, 1):
        sheet.put(row, 1, alert.text, _ALERT)
    title_row = len(document.alerts) + 1
    sheet.put(title_row, 1, document.title, _TITLE)
    sheet.put(title_row + 1, 1, document.subtitle)
    sheet.put(title_row + 2, 1, document.footer)
    return title_row + 2


def _sheet_name(table: Table, taken: Sequence[str], row: int, language: str) -> str:
    """The table's name, cut to Excel's limit. If that is taken, its row in the contents is added.

    Names are English, so in another language the first words of the caption serve instead.
    """
    name = table.name[:_LONGEST_SHEET_NAME]
    if language != ENGLISH:
        name = _first_words(plain(table.caption, language)) or name
    # Excel ignores case in these names, and keeps "History" for itself.
    if name.lower() == "history" or name.lower() in map(str.lower, taken):
        return f"{name[: _LONGEST_SHEET_NAME - 5]}_{row}"
    return name


def _first_words(caption: str) -> str:
    """As many words of a caption's first clause as fit a sheet's name, without the marks that Excel refuses."""
    clause = re.split(r"[.:;,] ", caption)[0]
    words = " ".join(re.findall(r"\w+", clause))
    return next(iter(textwrap.wrap(words, _LONGEST_SHEET_NAME)), "")


def _caption(table: Table, language: str) -> str:
    """The table's caption, after its number if it has one."""
    caption = plain(table.caption, language)
    if not table.printed:
        return caption
    return f"{plain(caption_label(table), language)}. {caption}"


def _write_table(sheet: _Sheet, table: Table) -> None:
    sheet.put(1, 1, _caption(table, sheet.language), _BOLD)
    for number, (column, values) in enumerate(columns_of(table), 1):
        _write_column(sheet, number, column, values)
    first_note_row = _FIRST_DATA_ROW + len(table.rows) + 1
    for row, note in enumerate(table.notes, first_note_row):
        sheet.put(row, 1, note)
    sheet.worksheet.freeze_panes = f"A{_FIRST_DATA_ROW}"


def _write_column(sheet: _Sheet, number: int, column: Column, values: Sequence[Cell]) -> None:
    heading = sheet.put(_HEADING_ROW, number, with_unit(column.heading, column.unit, sheet.language), _BOLD)
    heading.fill = _HEADING_FILL
    heading.alignment = Alignment(wrap_text=True, vertical="bottom")
    number_format = _number_format(values, column.style)
    width = _NARROWEST_COLUMN
    for row, value in enumerate(values, _FIRST_DATA_ROW):
        cell = sheet.put(row, number, value)
        if isinstance(value, float):
            cell.number_format = number_format
        elif isinstance(cell.value, str):
            width = max(width, len(cell.value) + 2)
    sheet.set_width(number, min(width, _WIDEST_COLUMN))


def _number_format(values: Sequence[Cell], style: str) -> str:
    """Excel's format for a column: the decimals that give its median four significant digits, where that suits."""
    if style == "percent" or style.endswith("%"):
        return "0.0%"
    sizes = [abs(value) for value in values if isinstance(value, float) and value and not is_missing(value)]
    if style not in ("aligned", "tonnes") or not sizes:
        return "General"
    has_tiny_values = min(sizes) < 1e-3 * min(1, max(sizes))
    decimals = max(0, 3 - magnitude(statistics.median(sizes)))
    if has_tiny_values or decimals > 7:
        return "General"
    if decimals == 0:
        return "#,##0"
    return "#,##0." + "0" * decimals
