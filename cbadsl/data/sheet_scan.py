"""Walks the XML of a sheet of an .xlsx or .ods for what calamine does not tell.

Calamine gives a cell such as `#DIV/0!` as empty or as zero, knows nothing of formulas or formats, and lays out a
whole sheet in memory however far apart its cells are.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

from cbadsl.data.cell_formats import ShownUnit, unit_in_shown_text
from cbadsl.data.grid import Place, column_number
from cbadsl.data.numbers import parse_number
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

MAX_SHEET_AREA = 5_000_000
_CELL_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
_ERROR_TEXT = re.compile(r"#\S+[!?]|#N/[AD]|Err:\d+")
_LONGEST_TEXT = 80
# The tags of .xlsx come first, and then those of .ods.
_ROW_TAGS = ("row", "table-row")
_CELL_TAGS = ("c", "table-cell", "covered-table-cell")

# The top left and the bottom right corner of a merged range, counted from 0.
MergedRange = tuple[tuple[int, int], tuple[int, int]]


@dataclass
class SheetDetails:
    """What a sheet holds besides its values."""

    # The text of each cell that holds an error, or a formula that was never calculated.
    faults: dict[Place, str] = field(default_factory=dict)
    units: dict[Place, ShownUnit] = field(default_factory=dict)
    merged_ranges: list[MergedRange] = field(default_factory=list)
    # The formulas whose stored result is 0, in a workbook that asks to be calculated when it is opened.
    doubtful_zeros: dict[Place, str] = field(default_factory=dict)
    # Whether some formula has another result, so that the sheet has been calculated at some time.
    has_results: bool = False


@dataclass
class SheetScan:
    """The handlers of an XML parser. They collect each sheet's details, and refuse values that lie too far apart."""

    file: str
    # Of an .xlsx: the unit that each style shows, by its number, and whether the workbook asks to be calculated.
    units_of_styles: Mapping[str, ShownUnit] = field(default_factory=dict)
    awaits_calculation: bool = False
    # An .xlsx has one sheet in each XML file, and gives it no name there.
    sheets: dict[str, SheetDetails] = field(default_factory=lambda: {"": SheetDetails()})
    sheet: str = ""
    row: int = 0
    column: int = 0
    # The last column of this sheet that has held a value.
    width: int = 0
    # An .ods writes equal rows once, with their count.
    rows_repeated: int = 1
    # The attributes of the open cell, the last tag that was opened, and the cell's text under each tag.
    cell: dict[str, str] | None = None
    tag: str = ""
    texts: dict[str, str] = field(default_factory=dict)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = local_name(tag)
        if self.tag == "table":
            self.sheet = attributes.get("table:name", "")
            self.sheets[self.sheet] = SheetDetails()
            self.row = 0
            self.width = 0
            self.rows_repeated = 1
        elif self.tag in _ROW_TAGS:
            self.row = int(attributes.get("r", self.row + self.rows_repeated))
            self.column = 0
            self.rows_repeated = int(attributes.get("table:number-rows-repeated", 1))
        elif self.tag in _CELL_TAGS:
            self.cell = attributes
            self.texts = {}
            self.column += 1
            if reference := _CELL_REFERENCE.fullmatch(attributes.get("r", "")):
                self.column = column_number(reference[1])
                self.row = int(reference[2])
        elif self.tag == "f":
            # A formula that was copied down has no text of its own.
            self.texts["f"] = ""

    def text(self, text: str) -> None:
        so_far = self.texts.get(self.tag, "")
        self.texts[self.tag] = (so_far + text.strip())[:_LONGEST_TEXT]

    def end(self, tag: str) -> None:
        if self.cell is None or local_name(tag) not in _CELL_TAGS:
            return
        last_column = self.column + int(self.cell.get("table:number-columns-repeated", 1)) - 1
        formula = self._formula(self.cell)
        if formula or any(self.texts.values()) or "office:value-type" in self.cell:
            last_row = self.row + self.rows_repeated - 1
            self.width = max(self.width, last_column)
            if last_row * self.width > MAX_SHEET_AREA:
                raise too_wide(self.file)
            self._record(
                self.cell, formula, range(self.row, last_row + 1), range(self.column, last_column + 1)
            )
        self.column = last_column
        self.cell = None

    def _record(self, cell: dict[str, str], formula: str | None, rows: range, columns: range) -> None:
        """Keeps the details of the open cell, which stands for these rows and columns."""
        details = self.sheets[self.sheet]
        if fault := self._fault(cell, formula):
            details.faults.update(dict.fromkeys(product(rows, columns), fault))
        elif formula and self.awaits_calculation and self.texts.get("v"):
            if parse_number(self.texts["v"], ".") == 0:
                details.doubtful_zeros[self.row, self.column] = formula
            else:
                details.has_results = True
        if unit := self._unit(cell):
            details.units.update(dict.fromkeys(product(rows, columns), unit))
        if "table:number-rows-spanned" in cell or "table:number-columns-spanned" in cell:
            top = self.row - 1
            left = self.column - 1
            bottom = top + int(cell.get("table:number-rows-spanned", 1)) - 1
            right = left + int(cell.get("table:number-columns-spanned", 1)) - 1
            details.merged_ranges.append(((top, left), (bottom, right)))

    # In an .xlsx, `t` is the type of a cell, `s` its style, `v` its value and `f` its formula.
    # In an .ods, `p` is the text that the cell shows.

    def _formula(self, cell: dict[str, str]) -> str | None:
        if "f" in self.texts:
            return "=" + (self.texts["f"] or "…")
        if "table:formula" in cell:
            return "=" + cell["table:formula"].partition("=")[2][:_LONGEST_TEXT]
        return None

    def _fault(self, cell: dict[str, str], formula: str | None) -> str | None:
        """What the open cell shows, if it is faulty."""
        if cell.get("t") == "e":
            return self.texts.get("v", "#VALUE!")
        shown = self.texts.get("p", "")
        if cell.get("calcext:value-type") == "error" or _ERROR_TEXT.fullmatch(shown):
            return shown
        has_result = self.texts.get("v") or cell.get("t") == "str" or "office:value-type" in cell
        # LibreOffice gives no type to a formula whose result is an empty text, but it writes the empty paragraph.
        if has_result or self.tag == "p":
            return None
        return formula

    def _unit(self, cell: dict[str, str]) -> ShownUnit | None:
        if cell.get("office:value-type") == "float":
            return unit_in_shown_text(self.texts.get("p", ""))
        return self.units_of_styles.get(cell.get("s", "0"))


def local_name(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition(":")[2]


def too_wide(name: str) -> InputError:
    """The error for a sheet whose values lie too far apart."""
    message = msg("`{file}` spans more than the limit of {limit:,} cells", file=name, limit=MAX_SHEET_AREA)
    return error("table-too-large", message, hint=msg("look for a stray cell far from the table"))
