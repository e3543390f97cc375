"""Every table of a report on a sheet of its own, with an index. Numbers keep all their digits."""

from __future__ import annotations

import io
import statistics
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from cbadsl.language.messages import msg
from cbadsl.report.digits import magnitude
from cbadsl.report.document import Cell, Document, Table
from cbadsl.report.formats.cells import caption_label, is_missing
from cbadsl.report.text import Text, plain, with_unit

_BOLD, _ALERT = Font(bold=True), Font(bold=True, color="B3261E")
_HEADING_FILL = PatternFill("solid", fgColor="E6EDF2")
_LONGEST_SHEET_NAME = 31


def workbook(document: Document) -> bytes:
    language, book = document.language, Workbook()
    book.properties.creator = None
    index = book.active
    index.title = plain(msg("Contents"), language)
    head: list[tuple[Text, Font | None]] = [(alert.text, _ALERT) for alert in document.alerts]
    head += [(document.title, Font(bold=True, size=14)), (document.subtitle, None), (document.footer, None)]
    for row, (text, font) in enumerate(head, 1):
        _put(index, row, 1, text, language, font)
    for row, table in enumerate(document.tables(), len(head) + 2):
        name = table.name[:_LONGEST_SHEET_NAME]
        if name in (taken.lower() for taken in [*book.sheetnames, "History"]):
            name = f"{name[: _LONGEST_SHEET_NAME - 5]}_{row}"
        _fill(book.create_sheet(name), table, language)
        link = _put(index, row, 1, name, language, Font(color="0B4F79", underline="single"))
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{name}'!A1")
        _put(index, row, 2, _caption(table, language), language)
    index.column_dimensions["A"].width = _LONGEST_SHEET_NAME + 2
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _caption(table: Table, language: str) -> str:
    caption = plain(table.caption, language)
    return f"{plain(caption_label(table), language)}. {caption}" if table.printed else caption


def _put(sheet: Any, row: int, column: int, value: Cell, language: str, font: Font | None = None) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, int | float | None):
        cell.value = None if is_missing(value) else value
    else:
        cell.value = plain(value, language)
        # Otherwise text that starts with "=" would be stored as a formula.
        cell.data_type = "s"
        if cell.value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    if font:
        cell.font = font
    return cell


def _fill(sheet: Any, table: Table, language: str) -> None:
    _put(sheet, 1, 1, _caption(table, language), language, _BOLD)
    for number, (column, values) in enumerate(
        zip(table.columns, zip(*table.rows, strict=True), strict=True), 1
    ):
        heading = _put(sheet, 3, number, with_unit(column.heading, column.unit, language), language, _BOLD)
        heading.fill, heading.alignment = _HEADING_FILL, Alignment(wrap_text=True, vertical="bottom")
        shown, width = _number_format(values, column.style), 14
        for row, value in enumerate(values, 4):
            cell = _put(sheet, row, number, value, language)
            if isinstance(value, float):
                cell.number_format = shown
            elif isinstance(cell.value, str):
                width = max(width, len(cell.value) + 2)
        sheet.column_dimensions[get_column_letter(number)].width = min(width, 66)
    for row, note in enumerate(table.notes, len(table.rows) + 5):
        _put(sheet, row, 1, note, language)
    sheet.freeze_panes = "A4"


def _number_format(values: tuple[Cell, ...], style: str) -> str:
    if style == "percent" or style.endswith("%"):
        return "0.0%"
    sizes = [abs(value) for value in values if isinstance(value, float) and value and not is_missing(value)]
    if style not in ("aligned", "tonnes") or not sizes or min(sizes) < 1e-3 * min(1, max(sizes)):
        return "General"
    places = max(0, 3 - magnitude(statistics.median(sizes)))
    return "General" if places > 7 else "#,##0" + ("." + "0" * places if places else "")
