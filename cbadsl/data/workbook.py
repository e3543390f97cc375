"""The cells of one sheet of an .xlsx, .xls or .ods workbook."""

from __future__ import annotations

import io
import math
import unicodedata
from typing import Any

from cbadsl.data.grid import Cell, Grid, Origin, check_size, crop
from cbadsl.data.headings import simplify
from cbadsl.data.options import ReadOptions
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """By content, because many an `.xls` is really text."""
    return content.startswith((_ZIP, _OLE))


def read_sheet(content: bytes, name: str, options: ReadOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = workbook.get_sheet_by_name(_choose_sheet(workbook, name, options.sheet))
    except CalamineError:
        raise _damaged(name) from None
    check_size(sheet.total_height * sheet.total_width, name)
    rows = [
        [_cell(value, row, column) for column, value in enumerate(values, 1)]
        for row, values in enumerate(sheet.to_python(skip_empty_area=False), 1)
    ]
    how = msg("sheet `{sheet}` of a workbook", sheet=sheet.name)
    return Grid(Origin(name, sheet=sheet.name), crop(rows, options.cells), None, (how,))


def _choose_sheet(workbook: Any, name: str, wanted: str | None) -> str:
    names: list[str] = workbook.sheet_names
    if wanted is None:
        used = [sheet for sheet in names if workbook.get_sheet_by_name(sheet).height] or names[:1]
        if len(used) == 1:
            return used[0]
        message = msg("`{file}` has several sheets: {names}", file=name, names=used)
        raise error("ambiguous-sheet", message, hint=msg('choose one with `sheet = "..."`'))
    alike = [wanted] if wanted in names else [sheet for sheet in names if simplify(sheet) == simplify(wanted)]
    if len(alike) != 1:
        message = msg("`{file}` has no sheet `{sheet}`", file=name, sheet=wanted)
        raise error("missing-sheet", message, hint=suggest(wanted, names))
    return alike[0]


def _cell(value: object, row: int, column: int) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Cell(f"{value:.15g}", row, column, number=float(value))
    return Cell(unicodedata.normalize("NFC", str(value)).strip(), row, column)


def _damaged(name: str) -> InputError:
    message = msg("`{file}` is damaged, protected by a password, or not a workbook", file=name)
    return error("bad-workbook", message)
