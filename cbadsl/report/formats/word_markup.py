"""Paragraphs and tables as WordprocessingML. python-docx's own cell objects take minutes on long tables."""

from __future__ import annotations

from collections.abc import Sequence

from markupsafe import Markup

from cbadsl.report.formats.cells import Grid
from cbadsl.report.text import Span

KEEP, CENTRE, RIGHT = "<w:keepNext/>", '<w:jc w:val="center"/>', '<w:jc w:val="right"/>'
_RULES = "".join(
    f'<w:{side} w:val="single" w:sz="4" w:color="C5CDD4"/>' for side in ("top", "bottom", "insideH")
)
_REPEAT = "<w:tblHeader/>"
_MARGIN, _LETTER = 70, 98


def runs(
    spans: Sequence[Span], *, bold: bool = False, colour: str | None = None, half_points: int | None = None
) -> Markup:
    written = []
    for span in spans:
        properties = [
            '<w:rStyle w:val="Code"/>' * span.code,
            "<w:b/>" * (bold or span.bold),
            "<w:i/>" * span.italic,
            f'<w:color w:val="{colour}"/>' if colour else "",
            f'<w:sz w:val="{half_points}"/>' if half_points else "",
        ]
        text = span.text if span.link in (None, span.text) else f"{span.text} ({span.link})"
        lines = [Markup('<w:t xml:space="preserve">{}</w:t>').format(line) for line in text.split("\n")]
        content = Markup("<w:br/>").join(lines)
        written.append(Markup("<w:r><w:rPr>{}</w:rPr>{}</w:r>").format(Markup("".join(properties)), content))
    return Markup().join(written)


def paragraph(style: str, content: Markup, properties: str = "") -> Markup:
    return Markup('<w:p><w:pPr><w:pStyle w:val="{}"/>{}</w:pPr>{}</w:p>').format(
        style, Markup(properties), content
    )


def cell(content: Markup, width: int, fill: str | None = None, borders: str = "") -> Markup:
    properties = f'<w:tcW w:w="{width}" w:type="dxa"/>' + (
        f"<w:tcBorders>{borders}</w:tcBorders>" * bool(borders)
    )
    properties += f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>' if fill else ""
    return Markup("<w:tc><w:tcPr>{}</w:tcPr>{}</w:tc>").format(Markup(properties), content)


def table(widths: list[int], rows: list[list[Markup]], *, ruled: bool = False) -> Markup:
    """Widths are in twentieths of a point. A ruled table repeats its first row on every page."""
    margins = "".join(f'<w:{side} w:w="{_MARGIN}" w:type="dxa"/>' for side in ("left", "right"))
    properties = (
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        + f"<w:tblBorders>{_RULES}</w:tblBorders>" * ruled
        + f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar>'
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    body = "".join(
        f"<w:tr><w:trPr><w:cantSplit/>{_REPEAT * (ruled and index == 0)}</w:trPr>{''.join(row)}</w:tr>"
        for index, row in enumerate(rows)
    )
    return Markup(f"<w:tbl><w:tblPr>{properties}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{body}</w:tbl>")


def ruled_table(grid: Grid, highlighted: Sequence[int], style: str, page_width: int) -> Markup:
    widths, shrink = _widths(grid, page_width)
    half_points = max(11, int(16.5 * shrink)) if shrink < 1 else None
    rows = []
    for index, cells in enumerate([[[Span(heading)] for heading in grid.headings], *grid.rows], -1):
        fill = "E6EDF2" if index < 0 else "EAF3F9" if index in highlighted else None
        keep = KEEP if index < (len(grid.rows) - 1 if len(grid.rows) <= 18 else 2) else ""
        texts = (
            paragraph(style, runs(spans, bold=bool(fill), half_points=half_points), keep + RIGHT * numeric)
            for spans, numeric in zip(cells, grid.numeric, strict=True)
        )
        rows.append([cell(text, width, fill) for text, width in zip(texts, widths, strict=True)])
    return table(widths, rows, ruled=True)


def _widths(grid: Grid, page_width: int) -> tuple[list[int], float]:
    """Numbers never wrap, and text shares the room that is left. Also how far the type must shrink to fit."""
    least, wanted = [], []
    for index, heading in enumerate(grid.headings):
        longest = max(sum(len(s.text) * (1.05 if s.code else 1) for s in row[index]) for row in grid.rows)
        word = 1.12 * max(map(len, heading.split()), default=0)
        least.append(
            max(word, longest if grid.numeric[index] else min(longest, 14 if index else 20)) * _LETTER
            + 3 * _MARGIN
        )
        wanted.append(max(least[-1], max(longest, min(len(heading), 18)) * _LETTER + 4 * _MARGIN))
    if sum(least) >= page_width:
        return [int(width * page_width / sum(least)) for width in least], page_width / sum(least)
    share = min(1, (page_width - sum(least)) / max(1, sum(wanted) - sum(least)))
    return [int(low + share * (high - low)) for low, high in zip(least, wanted, strict=True)], 1
