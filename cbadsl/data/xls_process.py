"""Turns the .xls on standard input into JSON, in a process of its own.

The format has no checksum, and a damaged length makes calamine abort the process that called it.
The argument is the most cells that a sheet may span; a larger sheet is given as null.
Calamine gives a cell such as `#DIV/0!` as empty, so xlrd finds those, and the formats.
"""

import io
import json
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

_MAX_MEMORY = 2**30

# Records of the format, from Microsoft's [MS-XLS].
_FORMULA = 0x06
_SHEET_LISTED = 0x85
_EMPTY_TEXT_RESULT = (3, b"\xff\xff")
# The token of "", and the bytes that would make the same two the row of a reference.
_EMPTY_TEXT_TOKEN = re.compile(rb"(?<![\x24\x44\x64\x25\x45\x65\x1e])\x17\x00[\x00\x01]")

# The row and the column of a cell, counted from 1, and a text.
_Marked = tuple[int, int, str]


def _limit_memory() -> None:
    """Makes a damaged length end this process, and not fill the machine's memory."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))


def _sheets(content: bytes, most_cells: int) -> dict[str, dict[str, object]]:
    """The rows of each sheet, and its merged ranges."""
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: dict[str, dict[str, object]] = {}
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        fits = sheet.total_height * sheet.total_width <= most_cells
        values = sheet.to_python(skip_empty_area=False) if fits else None
        sheets[name] = {
            "values": values,
            "merged_ranges": sheet.merged_cell_ranges,
            "faults": [],
            "formats": [],
        }
    return sheets


def _add_faults_and_formats(content: bytes, sheets: dict[str, dict[str, object]]) -> None:
    """Adds each sheet's errors and uncalculated formulas, and the format of each number that shows words."""
    import xlrd

    open_workbook = partial(
        xlrd.open_workbook,
        file_contents=content,
        logfile=sys.stderr,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    try:
        workbook = open_workbook(formatting_info=True)
    except Exception:
        # Some programs write styles that xlrd cannot follow, beside sound values.
        workbook = open_workbook()
    codes = {key: found.format_str or "" for key, found in workbook.format_map.items()}
    code_of_style = {number: codes.get(style.format_key, "") for number, style in enumerate(workbook.xf_list)}
    stream = xlrd.compdoc.CompDoc(content, sys.stderr, True).get_named_stream("Workbook")
    uncalculated = _uncalculated_formulas(stream or b"")
    for number, sheet in enumerate(workbook):
        faults = uncalculated.get(number, [])
        formats = []
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                code = code_of_style.get(cell.xf_index, "")
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    faults.append((row, column, xlrd.error_text_from_code[cell.value]))
                elif cell.value != "" and ('"' in code or "\\" in code):
                    formats.append((row, column, code))
        sheets[sheet.name] |= {"faults": faults, "formats": formats}


def _uncalculated_formulas(stream: bytes) -> dict[int, list[_Marked]]:
    """The formulas that have no result, by the number of their sheet.

    A program that calculates nothing stores an empty text for each. That is also a true result of some formulas,
    so it counts only if the formula holds no "" and no formula of the workbook has any other result.
    """
    sheet_starting_at: dict[int, int] = {}
    found: dict[int, list[_Marked]] = {}
    sheet = 0
    for offset, kind, data in _records(stream):
        sheet = sheet_starting_at.get(offset, sheet)
        if kind == _SHEET_LISTED and data[5] == 0:
            sheet_starting_at[int.from_bytes(data[:4], "little")] = len(sheet_starting_at)
        elif kind == _FORMULA:
            if (data[6], data[12:14]) != _EMPTY_TEXT_RESULT:
                return {}
            row, column = struct.unpack_from("<HH", data)
            if not _EMPTY_TEXT_TOKEN.search(data[22:]):
                found.setdefault(sheet, []).append((row + 1, column + 1, "=…"))
    return found


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The offset, the kind and the data of each record."""
    offset = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        yield offset, kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length


def main() -> None:
    _limit_memory()
    content = sys.stdin.buffer.read()
    sheets = _sheets(content, int(sys.argv[1]))
    _add_faults_and_formats(content, sheets)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main()
