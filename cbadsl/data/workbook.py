"""The cells of one sheet of an .xlsx, .xls or .ods workbook."""

from __future__ import annotations

import io
import json
import math
import subprocess
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path

from cbadsl.data.archive import MAX_SHEET_AREA, Archive, Faults, too_wide
from cbadsl.data.grid import (
    INVISIBLE,
    Cell,
    Grid,
    Origin,
    Place,
    Row,
    check_size,
    crop,
    parse_range,
    places_beyond,
)
from cbadsl.data.headings import simplify
from cbadsl.data.numbers import is_number
from cbadsl.data.options import ReadOptions
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg

_XLS_SECONDS = 60


@dataclass(frozen=True)
class _Sheet:
    """One sheet as the libraries give it."""

    name: str
    # Row by row from A1. An empty cell is "".
    values: Sequence[Sequence[object]]
    faults: Faults
    # The top left and bottom right corner of each merged range, counted from 0. Calamine gives none for an .ods.
    merged_ranges: Sequence[tuple[tuple[int, int], tuple[int, int]]]


def read_sheet(content: bytes, name: str, options: ReadOptions) -> Grid:
    """The cells of the sheet that `options` names, or of the only one in use."""
    load = _load_zipped if content.startswith(b"PK") else _load_xls
    with _refusing_damage(name):
        sheet = load(content, name, options.sheet)
    values = _with_faults(sheet)
    rows = _rows(values, options.cells, name)
    beyond = []
    for row, column in places_beyond(options.cells):
        if row <= len(values) and column <= len(values[row - 1]):
            beyond.append(_cell(values[row - 1][column - 1], row, column))
    return Grid(
        origin=Origin(name, sheet=sheet.name),
        rows=crop(rows, options.cells),
        separator=None,
        how=(msg("sheet `{sheet}` of a workbook", sheet=sheet.name),),
        beyond=tuple(beyond),
        merged=_covered_by_numbers(values, sheet),
    )


def _with_faults(sheet: _Sheet) -> list[list[object]]:
    """The values of a sheet, with the text of each faulty cell in its place."""
    values = [list(row) for row in sheet.values]
    for (row, column), text in sheet.faults.items():
        while len(values) < row:
            values.append([])
        line = values[row - 1]
        line += [""] * (column - len(line))
        line[column - 1] = text
    return values


def _rows(values: list[list[object]], cells: str | None, name: str) -> list[Row]:
    """The rows that hold something, all of one width. None goes past the range in `cells`."""
    used = {number: line for number, line in enumerate(values, 1) if line.count("") < len(line)}
    if cells:
        row_numbers, columns = parse_range(cells)
        used = {number: line[: columns.stop - 1] for number, line in used.items() if number in row_numbers}
    width = max(map(len, used.values()), default=0)
    check_size(len(used) * width, name)
    rows = []
    for number, line in used.items():
        full_line = line + [""] * (width - len(line))
        rows.append([_cell(value, number, column) for column, value in enumerate(full_line, 1)])
    return rows


def _cell(value: object, row: int, column: int) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Cell(f"{value:.15g}", row, column, number=float(value))
    return Cell(unicodedata.normalize("NFC", str(value)).strip(INVISIBLE), row, column)


def _covered_by_numbers(values: list[list[object]], sheet: _Sheet) -> set[Place]:
    """The cell under and the cell after each merged number: a table that reads more of it reads one of these."""
    places = set()
    for (top, left), (bottom, right) in sheet.merged_ranges:
        if top >= len(values) or left >= len(values[top]) or not is_number(str(values[top][left])):
            continue
        row = top + 1
        column = left + 1
        if bottom > top:
            places.add((row + 1, column))
        if right > left:
            places.add((row, column + 1))
    return places


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """Turns whatever the libraries raise into an error about the file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, ImportError):
        raise
    # Damage surfaces from zip, zlib and XML in many forms, and from Rust as a panic, which is no Exception.
    except BaseException:
        message = msg("`{file}` is damaged, protected by a password, or not a workbook", file=name)
        raise error("bad-workbook", message) from None


def _load_zipped(content: bytes, name: str, wanted: str | None) -> _Sheet:
    """A sheet of an .xlsx or .ods file."""
    from python_calamine import CalamineWorkbook

    archive = Archive(content, name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @cache
    def load(sheet: str) -> _Sheet:
        # The search for faults comes first, since it also refuses a sheet too wide to lay out in memory.
        faults = archive.faults(sheet)
        found = workbook.get_sheet_by_name(sheet)
        return _Sheet(sheet, found.to_python(skip_empty_area=False), faults, found.merged_cell_ranges or [])

    def is_used(sheet: str) -> bool:
        return any(load(sheet).values)

    return load(_choose_sheet(workbook.sheet_names, wanted, is_used, name))


def _load_xls(content: bytes, name: str, wanted: str | None) -> _Sheet:
    """A sheet of an .xls file, which `xls_process.py` reads."""
    script = Path(__file__).with_name("xls_process.py")
    command = [sys.executable, "-P", str(script), str(MAX_SHEET_AREA)]
    done = subprocess.run(command, input=content, capture_output=True, check=True, timeout=_XLS_SECONDS)
    values, faults, merged_ranges = json.loads(done.stdout)

    def is_used(sheet: str) -> bool:
        return values[sheet] is None or any(values[sheet])

    chosen = _choose_sheet(list(values), wanted, is_used, name)
    if values[chosen] is None:
        raise too_wide(name)
    faults_by_place = {(row, column): text for row, column, text in faults[chosen]}
    return _Sheet(chosen, values[chosen], faults_by_place, merged_ranges[chosen] or [])


def _choose_sheet(names: list[str], wanted: str | None, is_used: Callable[[str], bool], file: str) -> str:
    """The name of the sheet to read. Case and accents count only if they tell two sheets apart."""
    if wanted is None:
        used = list(islice(filter(is_used, names), 2)) or names[:1]
        if len(used) == 1:
            return used[0]
        message = msg("`{file}` has several sheets: {names}", file=file, names=names)
        raise error("ambiguous-sheet", message, hint=msg('choose one with `sheet = "..."`'))
    if wanted in names:
        return wanted
    alike = [sheet for sheet in names if simplify(sheet) == simplify(wanted)]
    if len(alike) != 1:
        message = msg("`{file}` has no sheet `{sheet}`", file=file, sheet=wanted)
        raise error("missing-sheet", message, hint=suggest(wanted, names))
    return alike[0]
