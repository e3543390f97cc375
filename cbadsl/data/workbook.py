"""The cells of one sheet of an .xlsx, .xls or .ods workbook."""

from __future__ import annotations

import io
import json
import math
import re
import subprocess
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path

from cbadsl.data.archive import Archive
from cbadsl.data.cell_formats import unit_in_format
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
from cbadsl.data.numbers import is_figure, is_number
from cbadsl.data.options import ReadOptions
from cbadsl.data.sheet_scan import MAX_SHEET_AREA, SheetDetails, too_wide
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg

_XLS_SECONDS = 60
_MOST_SHEETS_SEARCHED = 20
_NAME_OF_NOTES = re.compile(
    r"notas?|notes?|lea ?me|read ?me|metadat(?:os|a)|fuentes?|sources?|portada|cover|info|about|observaciones"
)


@dataclass(frozen=True)
class _Sheet:
    """One sheet as the libraries give it."""

    name: str
    # Row by row from A1. An empty cell is "".
    values: Sequence[Sequence[object]]
    details: SheetDetails
    # Whether it was chosen because the other sheets hold only notes.
    is_among_notes: bool = False


def read_sheet(content: bytes, name: str, options: ReadOptions) -> Grid:
    """The cells of the sheet that `options` names, or of the only one with a table."""
    load = _load_zipped if content.startswith(b"PK") else _load_xls
    with _refusing_damage(name):
        sheet = load(content, name, options.sheet)
    values = _with_faults(sheet)
    rows = _rows(values, options.cells, name)
    beyond = []
    for row, column in places_beyond(options.cells):
        if row <= len(values) and column <= len(values[row - 1]):
            beyond.append(_cell(values[row - 1][column - 1], row, column))
    how = [msg("sheet `{sheet}` of a workbook", sheet=sheet.name)]
    if sheet.is_among_notes:
        how.append(msg("the other sheets hold no table"))
    return Grid(
        origin=Origin(name, sheet=sheet.name),
        rows=crop(rows, options.cells),
        separator=None,
        how=tuple(how),
        beyond=tuple(beyond),
        merged=_covered_by_numbers(values, sheet),
        merged_down=_merged_down(values, sheet),
        units=sheet.details.units,
        doubtful_zeros=sheet.details.doubtful_zeros,
    )


def _with_faults(sheet: _Sheet) -> list[list[object]]:
    """The values of a sheet, with the text of each faulty cell in its place."""
    values = [list(row) for row in sheet.values]
    for (row, column), text in sheet.details.faults.items():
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
    for (top, left), (bottom, right) in sheet.details.merged_ranges:
        if top >= len(values) or left >= len(values[top]) or not is_number(str(values[top][left])):
            continue
        row = top + 1
        column = left + 1
        if bottom > top:
            places.add((row + 1, column))
        if right > left:
            places.add((row, column + 1))
    return places


def _merged_down(values: list[list[object]], sheet: _Sheet) -> dict[int, list[range]]:
    """For each column, the rows that are merged with the one above."""
    rows: dict[int, list[range]] = {}
    for (top, left), (bottom, _) in sheet.details.merged_ranges:
        rows.setdefault(left + 1, []).append(range(top + 2, min(bottom + 1, len(values)) + 1))
    return rows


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

    @lru_cache(maxsize=2)
    def load(sheet: str) -> _Sheet:
        # The search for faults comes first, since it also refuses a sheet too wide to lay out in memory.
        details = archive.details(sheet)
        found = workbook.get_sheet_by_name(sheet)
        # Calamine gives no merged ranges for an .ods.
        details.merged_ranges += found.merged_cell_ranges or []
        return _Sheet(sheet, found.to_python(skip_empty_area=False), details)

    return _choose_sheet(workbook.sheet_names, wanted, load, name)


def _load_xls(content: bytes, name: str, wanted: str | None) -> _Sheet:
    """A sheet of an .xls file, which `xls_process.py` reads."""
    script = Path(__file__).with_name("xls_process.py")
    command = [sys.executable, "-P", str(script), str(MAX_SHEET_AREA)]
    done = subprocess.run(command, input=content, capture_output=True, check=True, timeout=_XLS_SECONDS)
    sheets = json.loads(done.stdout)

    def load(sheet: str) -> _Sheet:
        found = sheets[sheet]
        if found["values"] is None:
            raise too_wide(name)
        details = SheetDetails(merged_ranges=found["merged_ranges"] or [])
        details.faults = {(row, column): text for row, column, text in found["faults"]}
        for row, column, code in found["formats"]:
            if unit := unit_in_format(code):
                details.units[row, column] = unit
        return _Sheet(sheet, found["values"], details)

    return _choose_sheet(list(sheets), wanted, load, name)


def _choose_sheet(names: list[str], wanted: str | None, load: Callable[[str], _Sheet], file: str) -> _Sheet:
    """The sheet of this name; else the only one in use; else the only one that holds a table."""
    if wanted is not None:
        return load(_sheet_named(wanted, names, file))
    used = list(islice((name for name in names if any(load(name).values)), 2)) or names[:1]
    if len(used) == 1:
        return load(used[0])
    if len(names) <= _MOST_SHEETS_SEARCHED:
        with_tables = list(islice(filter(_may_hold_a_table, map(load, names)), 2))
        if len(with_tables) == 1:
            return replace(with_tables[0], is_among_notes=True)
    message = msg("`{file}` has several sheets: {names}", file=file, names=names)
    raise error("ambiguous-sheet", message, hint=msg('choose one with `sheet = "..."`'))


def _may_hold_a_table(sheet: _Sheet) -> bool:
    """Whether a sheet has figures. One called `Notas` or the like may number its lines, or give a year."""
    figures_allowed = 1 if _NAME_OF_NOTES.fullmatch(simplify(sheet.name)) else 0
    for row in _with_faults(sheet):
        if sum(is_figure(str(value).strip(INVISIBLE)) for value in row if value != "") > figures_allowed:
            return True
    return False


def _sheet_named(wanted: str, names: list[str], file: str) -> str:
    """The name as the workbook has it. Case and accents count only if they tell two sheets apart."""
    if wanted in names:
        return wanted
    alike = [sheet for sheet in names if simplify(sheet) == simplify(wanted)]
    if len(alike) != 1:
        message = msg("`{file}` has no sheet `{sheet}`", file=file, sheet=wanted)
        raise error("missing-sheet", message, hint=suggest(wanted, names))
    return alike[0]
