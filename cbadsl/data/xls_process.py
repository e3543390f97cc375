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

if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))

    import xlrd
    from python_calamine import CalamineWorkbook

    content = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    typed = xlrd.open_workbook(
        file_contents=content, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
    )
    sheets, merges = {}, {}
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        fits = sheet.total_height * sheet.total_width <= int(sys.argv[1])
        sheets[name] = sheet.to_python(skip_empty_area=False) if fits else None
        merges[name] = sheet.merged_cell_ranges
    faults = {
        own.name: [
            (row, column, xlrd.error_text_from_code[cell.value])
            for row, cells in enumerate(own.get_rows(), 1)
            for column, cell in enumerate(cells, 1)
            if cell.ctype == xlrd.XL_CELL_ERROR
        ]
        for own in typed
    }
    sys.stdout.write(json.dumps([sheets, faults, merges], default=str))
