"""The cells of one sheet of an .xlsx, .xls or .ods workbook."""

from __future__ import annotations

import io
import json
import math
import subprocess
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from cbadsl.data.archive import MAX_SHEET_AREA, Archive, Faults, too_wide
from cbadsl.data.grid import INVISIBLE, Cell, Grid, Origin, check_size, crop, parse_range, places_beyond
from cbadsl.data.headings import simplify
from cbadsl.data.numbers import is_number
from cbadsl.data.options import ReadOptions
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import msg

_XLS_SECONDS = 60
# The corners of each merged range, counted from 0. Calamine gives none for an .ods.
Merges = list[tuple[tuple[int, int], tuple[int, int]]] | None


def read_sheet(content: bytes, name: str, options: ReadOptions) -> Grid:
    with _refusing_damage(name):
        load = _load_zipped if content.startswith(b"PK") else _load_xls
        sheet, values, faults, merges = load(content, name, options.sheet)
    for (row, column), text in faults.items():
        values += [[] for _ in range(row - len(values))]
        values[row - 1] += [""] * (column - len(values[row - 1]))
        values[row - 1][column - 1] = text
    wanted, columns = parse_range(options.cells) if options.cells else (range(1, len(values) + 1), None)
    used = {n: row for n, row in enumerate(values, 1) if n in wanted and row.count("") < len(row)}
    width = max(map(len, used.values()), default=0)
    width = min(width, columns.stop - 1) if columns else width
    check_size(len(used) * width, name)
    rows = [
        [_cell(row[i] if i < len(row) else "", n, i + 1) for i in range(width)] for n, row in used.items()
    ]
    how = msg("sheet `{sheet}` of a workbook", sheet=sheet)
    beyond = tuple(
        _cell(values[row - 1][column - 1], row, column)
        for row, column in places_beyond(options.cells)
        if row <= len(values) and column <= len(values[row - 1])
    )
    return Grid(
        Origin(name, sheet=sheet), crop(rows, options.cells), None, (how,), beyond, _covered(values, merges)
    )


def _covered(values: list[list[Any]], merges: Merges) -> set[tuple[int, int]]:
    """The cell under and the cell after each merged number: a table that reads more of it reads one of these."""
    places = set()
    for (top, left), (bottom, right) in merges or ():
        if top < len(values) and left < len(values[top]) and is_number(str(values[top][left])):
            places |= {(min(top + 1, bottom) + 1, left + 1), (top + 1, min(left + 1, right) + 1)} - {
                (top + 1, left + 1)
            }
    return places


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, ImportError):
        raise
    # Damage surfaces from zip, zlib and XML in many forms, and from Rust as a panic, which is no Exception.
    except BaseException:
        message = msg("`{file}` is damaged, protected by a password, or not a workbook", file=name)
        raise error("bad-workbook", message) from None


def _load_zipped(
    content: bytes, name: str, wanted: str | None
) -> tuple[str, list[list[Any]], Faults, Merges]:
    from python_calamine import CalamineWorkbook

    archive = Archive(content, name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @cache
    def load(sheet: str) -> tuple[list[list[Any]], Faults, Merges]:
        faults = archive.faults(sheet)
        found = workbook.get_sheet_by_name(sheet)
        return found.to_python(skip_empty_area=False), faults, found.merged_cell_ranges

    chosen = _choose_sheet(workbook.sheet_names, wanted, lambda sheet: any(load(sheet)[0]), name)
    return chosen, *load(chosen)


def _load_xls(content: bytes, name: str, wanted: str | None) -> tuple[str, list[list[Any]], Faults, Merges]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("xls_process.py")), str(MAX_SHEET_AREA)]
    done = subprocess.run(command, input=content, capture_output=True, check=True, timeout=_XLS_SECONDS)
    sheets, faults, merges = json.loads(done.stdout)
    chosen = _choose_sheet(
        list(sheets), wanted, lambda sheet: sheets[sheet] is None or any(sheets[sheet]), name
    )
    if sheets[chosen] is None:
        raise too_wide(name)
    return (
        chosen,
        sheets[chosen],
        {(row, column): text for row, column, text in faults[chosen]},
        merges[chosen],
    )


def _choose_sheet(names: list[str], wanted: str | None, is_used: Callable[[str], bool], file: str) -> str:
    if wanted is None:
        used = list(islice(filter(is_used, names), 2)) or names[:1]
        if len(used) == 1:
            return used[0]
        message = msg("`{file}` has several sheets: {names}", file=file, names=names)
        raise error("ambiguous-sheet", message, hint=msg('choose one with `sheet = "..."`'))
    alike = [wanted] if wanted in names else [sheet for sheet in names if simplify(sheet) == simplify(wanted)]
    if len(alike) != 1:
        message = msg("`{file}` has no sheet `{sheet}`", file=file, sheet=wanted)
        raise error("missing-sheet", message, hint=suggest(wanted, names))
    return alike[0]


def _cell(value: object, row: int, column: int) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Cell(f"{value:.15g}", row, column, number=float(value))
    return Cell(unicodedata.normalize("NFC", str(value)).strip(INVISIBLE), row, column)
