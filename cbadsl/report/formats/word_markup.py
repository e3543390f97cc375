"""Paragraphs and tables as WordprocessingML. python-docx's own cell objects take minutes on long tables.

Lengths are in twips, which are twentieths of a point. `Markup.format` escapes whatever is not `Markup` itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from cbadsl.report.formats.cells import Grid, longest_word
from cbadsl.report.text import Span

KEEP_WITH_NEXT = "<w:keepNext/>"
ALIGN_RIGHT = '<w:jc w:val="right"/>'

_RULES = "".join(
    f'<w:{side} w:val="single" w:sz="4" w:color="C5CDD4"/>' for side in ("top", "bottom", "insideH")
)
_HEADING_FILL = "E6EDF2"
_HIGHLIGHT_FILL = "EAF3F9"
_CELL_MARGIN = 70
_LETTER_WIDTH = 98
# A table with more rows than this may run on to the next page.
_MOST_ROWS_KEPT_TOGETHER = 18


def runs(
    spans: Sequence[Span], *, bold: bool = False, colour: str | None = None, half_points: int | None = None
) -> Markup:
    """Styled text, for a paragraph. `half_points` is the size of its type."""
    written = []
    for span in spans:
        properties = ""
        if span.code:
            properties += '<w:rStyle w:val="Code"/>'
        if bold or span.bold:
            properties += "<w:b/>"
        if span.italic:
            properties += "<w:i/>"
        if colour:
            properties += f'<w:color w:val="{colour}"/>'
        if half_points:
            properties += f'<w:sz w:val="{half_points}"/>'
        written.append(Markup("<w:r><w:rPr>{}</w:rPr>{}</w:r>").format(Markup(properties), _text(span)))
    return Markup().join(written)


def _text(span: Span) -> Markup:
    """A span's text with its line breaks. The address of a link follows in brackets."""
    text = span.text
    if span.link not in (None, text):
        text = f"{text} ({span.link})"
    lines = [Markup('<w:t xml:space="preserve">{}</w:t>').format(line) for line in text.split("\n")]
    return Markup("<w:br/>").join(lines)


def paragraph(style_id: str, content: Markup, properties: str = "") -> Markup:
    """A paragraph of runs. `properties` is markup of our own, and is not escaped."""
    template = Markup('<w:p><w:pPr><w:pStyle w:val="{}"/>{}</w:pPr>{}</w:p>')
    return template.format(style_id, Markup(properties), content)


def thick_border(side: str, colour: str) -> str:
    """A border for one side of a cell."""
    return f'<w:{side} w:val="single" w:sz="24" w:color="{colour}"/>'


def cell(content: Markup, width: int, fill: str | None = None, borders: str = "") -> Markup:
    """A table's cell, which holds paragraphs."""
    properties = f'<w:tcW w:w="{width}" w:type="dxa"/>'
    if borders:
        properties += f"<w:tcBorders>{borders}</w:tcBorders>"
    if fill:
        properties += f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>'
    return Markup("<w:tc><w:tcPr>{}</w:tcPr>{}</w:tc>").format(Markup(properties), content)


def table(widths: list[int], rows: list[list[Markup]], *, ruled: bool = False) -> Markup:
    """A table of cells. A ruled table has lines between its rows, and repeats its first row on every page."""
    properties = f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
    if ruled:
        properties += f"<w:tblBorders>{_RULES}</w:tblBorders>"
    margins = "".join(f'<w:{side} w:w="{_CELL_MARGIN}" w:type="dxa"/>' for side in ("left", "right"))
    properties += f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar>'
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    body = "".join(_row(cells, repeated=ruled and index == 0) for index, cells in enumerate(rows))
    return Markup(f"<w:tbl><w:tblPr>{properties}</w:tblPr><w:tblGrid>{columns}</w:tblGrid>{body}</w:tbl>")


def _row(cells: list[Markup], *, repeated: bool) -> str:
    properties = "<w:cantSplit/>"
    if repeated:
        properties += "<w:tblHeader/>"
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def ruled_table(grid: Grid, highlighted: Sequence[int], style_id: str, page_width: int) -> Markup:
    """A table of results, with its headings, fitted to the page."""
    layout = _layout(grid, page_width)

    def row(texts: list[list[Span]], fill: str | None, *, keep_with_next: bool) -> list[Markup]:
        cells = []
        for spans, numeric, width in zip(texts, grid.numeric, layout.widths, strict=True):
            properties = KEEP_WITH_NEXT if keep_with_next else ""
            if numeric:
                properties += ALIGN_RIGHT
            content = runs(spans, bold=fill is not None, half_points=layout.half_points)
            cells.append(cell(paragraph(style_id, content, properties), width, fill))
        return cells

    # A short table stays on one page. A long one keeps its first three rows with its headings.
    last_row_kept = len(grid.rows) - 1 if len(grid.rows) <= _MOST_ROWS_KEPT_TOGETHER else 2
    headings = [[Span(heading)] for heading in grid.headings]
    rows = [row(headings, _HEADING_FILL, keep_with_next=True)]
    for index, texts in enumerate(grid.rows):
        fill = _HIGHLIGHT_FILL if index in highlighted else None
        rows.append(row(texts, fill, keep_with_next=index < last_row_kept))
    return table(layout.widths, rows, ruled=True)


@dataclass(frozen=True)
class _Layout:
    """The widths of a table's columns, and the size of its type if that must shrink."""

    widths: list[int]
    half_points: int | None = None


def _layout(grid: Grid, page_width: int) -> _Layout:
    """Gives each column the least that it needs, and shares the rest of the page among those that want more."""
    least = []
    wanted = []
    for index in range(len(grid.headings)):
        with_wrapping, without_wrapping = _column_widths(grid, index)
        least.append(with_wrapping)
        wanted.append(without_wrapping)
    needed = sum(least)

    if needed >= page_width:
        widths = [int(width * page_width / needed) for width in least]
        shrinkage = page_width / needed
        half_points = max(11, int(16.5 * shrinkage)) if shrinkage < 1 else None
        return _Layout(widths, half_points)
    share = min(1, (page_width - needed) / max(1, sum(wanted) - needed))
    return _Layout([int(low + share * (high - low)) for low, high in zip(least, wanted, strict=True)])


def _column_widths(grid: Grid, index: int) -> tuple[float, float]:
    """The width that a column needs if its words wrap, and the width that it wants. Numbers never wrap."""
    heading = grid.headings[index]
    longest_cell = max(_letters(row[index]) for row in grid.rows)
    unbroken = longest_cell
    if not grid.numeric[index]:
        # The first column names the rows, and gets more room.
        unbroken = min(longest_cell, 20 if index == 0 else 14)
    bold_word = 1.12 * longest_word(heading)
    least = max(bold_word, unbroken) * _LETTER_WIDTH + 3 * _CELL_MARGIN
    wanted = max(longest_cell, min(len(heading), 18)) * _LETTER_WIDTH + 4 * _CELL_MARGIN
    return least, max(least, wanted)


def _letters(spans: list[Span]) -> float:
    """A text's length in ordinary letters. Those of code are a little wider."""
    return sum(len(span.text) * (1.05 if span.code else 1) for span in spans)
