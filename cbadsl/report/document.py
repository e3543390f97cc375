"""A report as blocks that every format can write.

Institutes' own templates read these classes, so their names and their fields must not change.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from cbadsl.report.charts import Lattice, Panel, Picture
from cbadsl.report.text import Text
from cbadsl.results.mathematics import Formula, formula_to_json

# A table's cell holds words or a number. None and NaN are missing values.
Cell = Text | float | int | None


class Shown(float):
    """A number in a table that the page writes in a way of its own. Workbooks and CSV files keep every digit."""

    text: Text

    def __new__(cls, value: float, text: Text) -> Shown:
        number = super().__new__(cls, value)
        number.text = text
        return number

    def __getnewargs__(self) -> tuple[float, Text]:  # type: ignore[override]
        return float(self), self.text


@dataclass(frozen=True)
class Heading:
    """A heading. Level 1 is a chapter's, level 2 a section's."""

    text: Text
    level: int = 3


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of running text."""

    text: Text


@dataclass(frozen=True)
class Items:
    """A list with bullets, or with numbers that count from `start`."""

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
    """A headline number, such as the advised catch. `tone` sets the colour of its box."""

    label: Text
    value: Text
    note: Text | None = None
    tone: Literal["advice", "good", "warning", "failure", "plain"] = "plain"


@dataclass(frozen=True)
class KeyFigures:
    """Headline numbers, side by side."""

    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Column:
    """A table's column. Words, and whole numbers such as years, are written as they are.

    `style` says how other numbers are rounded on the page. Workbooks and CSV files keep every digit.

        "aligned"   about three significant digits, with the same decimals down the column
        "mixed"     up to four significant digits each, for a column of unlike quantities
        "error"     up to two significant digits
        "exact"     as the analyst wrote them, with the same decimals down the column
        "given"     as the analyst wrote each one
        "tonnes"    a catch, to the tonne
        "percent"   a share or a probability

    Any other style is a Python format, such as "+.1%".
    """

    heading: Text
    unit: Text | None = None
    style: str = "aligned"


@dataclass(frozen=True)
class Table:
    """A table. `name` names its CSV file and its sheet in the workbook.

    `highlighted` holds the positions of rows to stress. The first `key_columns` say what each row is, and are
    repeated if the table is too wide for the page. `tidy` is the long form, for CSV, of a table that is shown wide.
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
    """A figure. `name` names its SVG and PNG files. Panels go two to a row, or one on a phone."""

    name: str
    caption: Text
    panels: Sequence[Panel | Lattice | Picture]
    number: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class Equation:
    """A numbered equation. The lines after the first define its parts."""

    formulas: Sequence[Formula]
    note: Text | None = None
    number: int = field(default=0, kw_only=True)

    @property
    def lines(self) -> list[list[object]]:
        """The formulas as results.json stores them. Institutes' own templates rely on this form."""
        return [formula_to_json(formula) for formula in self.formulas]


@dataclass(frozen=True)
class Listing:
    """Source text, line for line."""

    text: str


Block = Heading | Paragraph | Items | Notice | KeyFigures | Table | Figure | Equation | Listing


@dataclass(frozen=True)
class Chapter:
    """A numbered chapter and its contents."""

    name: str
    number: int
    title: Text
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A whole report. `alerts` come before everything else, the title included."""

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
        """The blocks of every chapter, in order."""
        for chapter in self.chapters:
            yield from chapter.blocks

    def tables(self) -> list[Table]:
        return [block for block in self.blocks() if isinstance(block, Table)]

    def figures(self) -> list[Figure]:
        return [block for block in self.blocks() if isinstance(block, Figure)]
