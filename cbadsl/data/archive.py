"""Opens the zip file that an .xlsx or .ods is, and finds the parts that `sheet_scan` needs."""

from __future__ import annotations

import io
import zipfile
from functools import cached_property
from xml.parsers import expat

from cbadsl.data.cell_formats import ShownUnit, unit_in_format
from cbadsl.data.sheet_scan import SheetDetails, SheetScan, local_name
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

MAX_UNPACKED_BYTES = 100_000_000
_WORKBOOK = "xl/workbook.xml"
_STYLES = "xl/styles.xml"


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
        self._members = {_plain_name(member.filename): member for member in self._zip.infolist()}
        # Calamine reads every sheet of an .ods as it opens it, so these are scanned first.
        self._open_document = None
        if "content.xml" in self._members:
            self._open_document = self._scan("content.xml", SheetScan(name))

    def details(self, sheet: str) -> SheetDetails:
        """The faulty cells of a sheet, and its formats."""
        if self._open_document is not None:
            return self._open_document.get(sheet, SheetDetails())
        scan = SheetScan(self.name, self._units_of_styles, self._awaits_calculation)
        details = self._scan(self._member_of(sheet), scan)[""]
        if not details.has_results:
            # Programs that calculate nothing, such as XlsxWriter, store 0 for every formula.
            details.faults |= details.doubtful_zeros
        return details

    @cached_property
    def _awaits_calculation(self) -> bool:
        return any(
            found.get("fullCalcOnLoad") in ("1", "true") for found in self._elements(_WORKBOOK, "calcPr")
        )

    @cached_property
    def _units_of_styles(self) -> dict[str, ShownUnit]:
        """The unit that each style of an .xlsx shows, by the style's number."""
        if _STYLES not in self._members:
            return {}
        formats = self._elements(_STYLES, "numFmt", inside="numFmts")
        codes = {found.get("numFmtId"): found.get("formatCode", "") for found in formats}
        units = {}
        for number, style in enumerate(self._elements(_STYLES, "xf", inside="cellXfs")):
            if unit := unit_in_format(codes.get(style.get("numFmtId"), "")):
                units[str(number)] = unit
        return units

    def _member_of(self, sheet: str) -> str:
        """The XML file that holds a sheet of an .xlsx."""
        link = next(link for link in self._elements(_WORKBOOK, "sheet") if link["name"] == sheet)
        identifier = next(value for key, value in link.items() if key.endswith(":id"))
        relations = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        target = next(relation["Target"] for relation in relations if relation["Id"] == identifier)
        return target[1:] if target.startswith("/") else f"xl/{target}"

    def _scan(self, member: str, scan: SheetScan) -> dict[str, SheetDetails]:
        """The details of each sheet in an XML file."""
        parser = expat.ParserCreate()
        parser.StartElementHandler = scan.start
        parser.EndElementHandler = scan.end
        parser.CharacterDataHandler = scan.text
        self._parse(member, parser)
        return scan.sheets

    def _elements(self, member: str, wanted: str, inside: str | None = None) -> list[dict[str, str]]:
        """The attributes of each element with this tag; with `inside`, only of those under that other tag."""
        found: list[dict[str, str]] = []
        open_tags = [""]

        def start(tag: str, attributes: dict[str, str]) -> None:
            if local_name(tag) == wanted and inside in (None, open_tags[-1]):
                found.append(attributes)
            open_tags.append(local_name(tag))

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.EndElementHandler = lambda _: open_tags.pop()
        self._parse(member, parser)
        return found

    def _parse(self, member: str, parser: expat.XMLParserType) -> None:
        """Runs a parser over an XML file. Entities are refused, since they can expand without limit."""

        def refuse(*_: object) -> None:
            raise ValueError("a workbook declares no entities")

        parser.EntityDeclHandler = refuse
        with self._zip.open(self._members[_plain_name(member)]) as file:
            parser.ParseFile(file)


def _plain_name(member: str) -> str:
    """The name of a part whatever its case or its slashes, as calamine finds it."""
    return member.replace("\\", "/").lower()
