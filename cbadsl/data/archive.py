"""Looks inside .xlsx and .ods files for what calamine does not tell.

Calamine gives a cell such as `#DIV/0!` as empty or as zero, and lays out a whole sheet in memory
however far apart its cells are.
"""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import dataclass, field
from itertools import product
from xml.parsers import expat

from cbadsl.data.grid import Place, column_number
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

MAX_UNPACKED_BYTES = 100_000_000
MAX_SHEET_AREA = 5_000_000
_CELL_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
_ERROR_TEXT = re.compile(r"#\S+[!?]|#N/[AD]|Err:\d+")
_LONGEST_TEXT = 80
# The tags of .xlsx come first, and then those of .ods.
_ROW_TAGS = ("row", "table-row")
_CELL_TAGS = ("c", "table-cell", "covered-table-cell")

# The text of each cell that holds an error, or a formula that was never calculated.
Faults = dict[Place, str]


@dataclass
class _SheetScan:
    """Walks the XML of sheets. It collects their faulty cells, and refuses values that lie too far apart."""

    file: str
    faults: dict[str, Faults] = field(default_factory=dict)
    # An .xlsx has one sheet in each XML file, and gives it no name there.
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
        self.tag = _local_name(tag)
        if self.tag == "table":
            self.sheet = attributes.get("table:name", "")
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

    def text(self, text: str) -> None:
        so_far = self.texts.get(self.tag, "")
        self.texts[self.tag] = (so_far + text.strip())[:_LONGEST_TEXT]

    def end(self, tag: str) -> None:
        if self.cell is None or _local_name(tag) not in _CELL_TAGS:
            return
        last_column = self.column + int(self.cell.get("table:number-columns-repeated", 1)) - 1
        if any(self.texts.values()) or "office:value-type" in self.cell:
            last_row = self.row + self.rows_repeated - 1
            self.width = max(self.width, last_column)
            if last_row * self.width > MAX_SHEET_AREA:
                raise too_wide(self.file)
            if fault := self._fault(self.cell):
                places = product(range(self.row, last_row + 1), range(self.column, last_column + 1))
                self.faults.setdefault(self.sheet, {}).update(dict.fromkeys(places, fault))
        self.column = last_column
        self.cell = None

    def _fault(self, cell: dict[str, str]) -> str | None:
        """What the open cell shows, if it is faulty."""
        # In an .xlsx, `t` is the type of a cell, `v` its value and `f` its formula.
        if cell.get("t") == "e":
            return self.texts.get("v", "#VALUE!")
        if "f" in self.texts and "v" not in self.texts and cell.get("t") != "str":
            return "=" + self.texts["f"]
        # In an .ods, `p` is the text that the cell shows.
        shown = self.texts.get("p", "")
        if cell.get("calcext:value-type") == "error" or _ERROR_TEXT.fullmatch(shown):
            return shown
        return None


def _local_name(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition(":")[2]


class Archive:
    """The zip file that a workbook is.

    It raises ValueError, KeyError or an error of zipfile or expat if the file is damaged.
    """

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in self._zip.infolist()) > MAX_UNPACKED_BYTES:
            message = msg(
                "`{file}` unpacks to more than the limit of {limit:g} MB",
                file=name,
                limit=MAX_UNPACKED_BYTES / 1e6,
            )
            raise error("file-too-large", message)
        # Calamine reads every sheet of an .ods as it opens it, so these are scanned first.
        self._open_document = self._scan("content.xml") if "content.xml" in self._zip.namelist() else None

    def faults(self, sheet: str) -> Faults:
        """The faulty cells of a sheet."""
        if self._open_document is not None:
            return self._open_document.get(sheet, {})
        return self._scan(self._member_of(sheet)).get("", {})

    def _member_of(self, sheet: str) -> str:
        """The XML file that holds a sheet of an .xlsx."""
        link = next(link for link in self._elements("xl/workbook.xml", "sheet") if link["name"] == sheet)
        identifier = next(value for key, value in link.items() if key.endswith(":id"))
        relations = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        target = next(relation["Target"] for relation in relations if relation["Id"] == identifier)
        return target[1:] if target.startswith("/") else f"xl/{target}"

    def _scan(self, member: str) -> dict[str, Faults]:
        """The faults of each sheet in an XML file."""
        scan = _SheetScan(self.name)
        parser = expat.ParserCreate()
        parser.StartElementHandler = scan.start
        parser.EndElementHandler = scan.end
        parser.CharacterDataHandler = scan.text
        self._parse(member, parser)
        return scan.faults

    def _elements(self, member: str, wanted: str) -> list[dict[str, str]]:
        """The attributes of each element with this tag."""
        found: list[dict[str, str]] = []

        def keep(tag: str, attributes: dict[str, str]) -> None:
            if _local_name(tag) == wanted:
                found.append(attributes)

        parser = expat.ParserCreate()
        parser.StartElementHandler = keep
        self._parse(member, parser)
        return found

    def _parse(self, member: str, parser: expat.XMLParserType) -> None:
        """Runs a parser over an XML file. Entities are refused, since they can expand without limit."""

        def refuse(*_: object) -> None:
            raise ValueError("a workbook declares no entities")

        parser.EntityDeclHandler = refuse
        with self._zip.open(member) as file:
            parser.ParseFile(file)


def too_wide(name: str) -> InputError:
    """The error for a sheet whose values lie too far apart."""
    message = msg("`{file}` spans more than the limit of {limit:,} cells", file=name, limit=MAX_SHEET_AREA)
    return error("table-too-large", message, hint=msg("look for a stray cell far from the table"))
