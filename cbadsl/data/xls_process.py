"""Turns the .xls on standard input into JSON, in a process of its own.

The format has no checksum, and a damaged length makes calamine abort the process that called it.
The argument is the most cells that a sheet may span; a larger sheet is given as null.
Calamine gives a cell such as `#DIV/0!` as empty, so xlrd finds those.
"""

import io
import json
import sys
from contextlib import suppress

_MAX_MEMORY = 2**30


def _limit_memory() -> None:
    """Makes a damaged length end this process, and not fill the machine's memory."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))


def _values_and_merged_ranges(content: bytes, most_cells: int) -> tuple[dict[str, object], dict[str, object]]:
    """The rows of each sheet, and its merged ranges."""
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    values: dict[str, object] = {}
    merged_ranges: dict[str, object] = {}
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        fits = sheet.total_height * sheet.total_width <= most_cells
        values[name] = sheet.to_python(skip_empty_area=False) if fits else None
        merged_ranges[name] = sheet.merged_cell_ranges
    return values, merged_ranges


def _faults(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """For each sheet, the row, column and text of every cell that holds an error."""
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=content, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
    )
    faults: dict[str, list[tuple[int, int, str]]] = {}
    for sheet in workbook:
        faults[sheet.name] = []
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    faults[sheet.name].append((row, column, xlrd.error_text_from_code[cell.value]))
    return faults


def main() -> None:
    _limit_memory()
    content = sys.stdin.buffer.read()
    values, merged_ranges = _values_and_merged_ranges(content, int(sys.argv[1]))
    sys.stdout.write(json.dumps([values, _faults(content), merged_ranges], default=str))


if __name__ == "__main__":
    main()
