"""Looks inside .xlsx and .ods files for what calamine does not tell.

Calamine gives a cell such as `#DIV/0!` as empty or as zero, and lays out a whole sheet in memory
however far apart its cells are.
"""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from cbadsl.data.grid import column_number
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

MAX_UNPACKED_BYTES = 100_000_000
MAX_SHEET_AREA = 5_000_000
_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
_ERROR_TEXT = re.compile(r"#\S+[!?]|#N/[AD]|Err:\d+")

Faults = dict[tuple[int, int], str]


@dataclass
class _Scan:
    """Walks the XML of sheets, keeping the extent of their values and their faulty cells."""

    file: str
    faults: dict[str, Faults] = field(default_factory=dict)
    sheet: str = ""
    row: int = 0
    column: int = 0
    width: int = 0
    rows_repeated: int = 1
    cell: dict[str, str] | None = None
    inside: str = ""
    texts: dict[str, str] = field(default_factory=dict)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = self.inside = tag.rpartition(":")[2]
        if tag == "table":
            self.sheet, self.row, self.width, self.rows_repeated = attributes.get("table:name", ""), 0, 0, 1
        elif tag in ("row", "table-row"):
            self.row, self.column = int(attributes.get("r", self.row + self.rows_repeated)), 0
            self.rows_repeated = int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("c", "table-cell", "covered-table-cell"):
            self.cell, self.texts = attributes, {}
            self.column += 1
            if match := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.column, self.row = column_number(match[1]), int(match[2])

    def text(self, text: str) -> None:
        self.texts[self.inside] = (self.texts.get(self.inside, "") + text.strip())[:80]

    def end(self, tag: str) -> None:
        if self.cell is None or tag.rpartition(":")[2] not in ("c", "table-cell", "covered-table-cell"):
            return
        last = self.column + int(self.cell.get("table:number-columns-repeated", 1)) - 1
        if any(self.texts.values()) or "office:value-type" in self.cell:
            self.width = max(self.width, last)
            if (self.row + self.rows_repeated - 1) * self.width > MAX_SHEET_AREA:
                raise too_wide(self.file)
            if fault := self._fault(self.cell):
                for row in range(self.row, self.row + self.rows_repeated):
                    places = ((row, column) for column in range(self.column, last + 1))
                    self.faults.setdefault(self.sheet, {}).update(dict.fromkeys(places, fault))
        self.column, self.cell = last, None

    def _fault(self, cell: dict[str, str]) -> str | None:
        if cell.get("t") == "e":
            return self.texts.get("v", "#VALUE!")
        if "f" in self.texts and "v" not in self.texts and cell.get("t") != "str":
            return "=" + self.texts["f"]
        shown = self.texts.get("p", "")
        return shown if cell.get("calcext:value-type") == "error" or _ERROR_TEXT.fullmatch(shown) else None


class Archive:
    """Raises ValueError, KeyError or an error of zipfile or expat if the file is damaged."""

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
        """The text of each cell, by row and column, that holds an error or a formula never calculated."""
        if self._open_document is not None:
            return self._open_document.get(sheet, {})
        link = next(e for e in self._elements("xl/workbook.xml", "sheet") if e["name"] == sheet)
        identifier = next(value for key, value in link.items() if key.endswith(":id"))
        relations = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        target = next(relation["Target"] for relation in relations if relation["Id"] == identifier)
        return self._scan(target[1:] if target.startswith("/") else f"xl/{target}").get("", {})

    def _scan(self, member: str) -> dict[str, Faults]:
        scan, parser = _Scan(self.name), expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
        parser.CharacterDataHandler = scan.text
        self._parse(member, parser)
        return scan.faults

    def _elements(self, member: str, wanted: str) -> list[dict[str, str]]:
        found: list[dict[str, str]] = []

        def keep(tag: str, attributes: dict[str, str]) -> None:
            if tag.rpartition(":")[2] == wanted:
                found.append(attributes)

        parser = expat.ParserCreate()
        parser.StartElementHandler = keep
        self._parse(member, parser)
        return found

    def _parse(self, member: str, parser: expat.XMLParserType) -> None:
        def refuse(*_: object) -> None:
            raise ValueError("a workbook declares no entities")

        parser.EntityDeclHandler = refuse
        with self._zip.open(member) as file:
            parser.ParseFile(file)


def too_wide(name: str) -> InputError:
    message = msg("`{file}` spans more than the limit of {limit:,} cells", file=name, limit=MAX_SHEET_AREA)
    return error("table-too-large", message, hint=msg("look for a stray cell far from the table"))
