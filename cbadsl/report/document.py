"""A report as blocks that every format can write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from cbadsl.report.charts import Lattice, Panel, Picture
from cbadsl.report.text import Text

Cell = Text | float | int | None


@dataclass(frozen=True)
class Heading:
    """Level 1 is a chapter's, level 2 a section's."""

    text: Text
    level: int = 3


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]
    numbered: bool = False
    start: int = 1


@dataclass(frozen=True)
class Notice:
    """A box that the reader must not miss."""

    kind: Literal["failure", "warning", "note", "good"]
    text: Text
    details: Sequence[Text] = ()


@dataclass(frozen=True)
class KeyFigure:
    label: Text
    value: Text
    note: Text | None = None
    tone: Literal["advice", "good", "warning", "failure", "plain"] = "plain"


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Column:
    """Whole numbers (years, ages) are written as they are. `style` is for the others:

    "aligned": about three significant digits, with the same decimals down the column;
    "mixed": up to four significant digits each, for unlike quantities; "error": two;
    "exact" and "given": as the analyst wrote them, aligned or not; "tonnes": a catch; "percent": a share;
    or a Python format such as "+.1%". Workbooks and CSVs keep every digit.
    """

    heading: Text
    unit: Text | None = None
    style: str = "aligned"


@dataclass(frozen=True)
class Table:
    """`name` names its CSV file and its sheet. `tidy` is the long form of a table that is shown wide.

    A table that is not `printed` has no number, and goes only to the workbook and the CSV files.
    """

    name: str
    caption: Text
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    _: KW_ONLY
    notes: Sequence[Text] = ()
    highlighted: Sequence[int] = ()
    key_columns: int = 1
    tidy: Table | None = None
    printed: bool = True
    number: int = 0


@dataclass(frozen=True)
class Figure:
    """`name` names its SVG and PNG files. Panels go two to a row, or one on a phone."""

    name: str
    caption: Text
    panels: Sequence[Panel | Lattice | Picture]
    number: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class Equation:
    """Each of `lines` is a tree as in `report.mathematics`. Those after the first define its parts."""

    lines: Sequence[Any]
    note: Text | None = None
    number: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class Listing:
    """Source text, line for line."""

    text: str


Block = Heading | Paragraph | Items | Notice | KeyFigures | Table | Figure | Equation | Listing


@dataclass(frozen=True)
class Chapter:
    name: str
    number: int
    title: Text
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`alerts` come before everything else, the title included."""

    language: str
    title: Text
    subtitle: Text
    chapters: Sequence[Chapter]
    alerts: Sequence[Notice] = ()
    authors: Sequence[str] = ()
    institution: str | None = None
    series: str | None = None
    footer: Text = ""

    def blocks(self) -> Iterator[Block]:
        for chapter in self.chapters:
            yield from chapter.blocks

    def tables(self) -> list[Table]:
        return [block for block in self.blocks() if isinstance(block, Table)]

    def figures(self) -> list[Figure]:
        return [block for block in self.blocks() if isinstance(block, Figure)]
