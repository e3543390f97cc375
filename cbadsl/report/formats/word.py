"""The report as a Word file, with real styles, tables, captions and equations."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path
from typing import assert_never

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.section import Section
from docx.shared import Emu, Twips
from markupsafe import Markup

from cbadsl.report import document as blocks
from cbadsl.report.drawing.images import whole_image
from cbadsl.report.formats import word_markup as markup
from cbadsl.report.formats.cells import caption_label, grids
from cbadsl.report.formats.office_math import office_math
from cbadsl.report.formats.word_styles import ACCENT, blank_document
from cbadsl.report.text import Text, plain, spans


@dataclass(frozen=True)
class _BoxColours:
    """The colours of a notice or a key figure. Its text keeps its style's colour unless one is given."""

    border: str
    fill: str
    text: str | None = None


_WHITE = "FFFFFF"
_BOX_COLOURS = {
    "failure": _BoxColours("B3261E", "FDEEED"),
    "warning": _BoxColours("B36B00", "FFF7E8"),
    "good": _BoxColours("00785A", "ECF7F3"),
    "advice": _BoxColours(ACCENT, ACCENT, text=_WHITE),
}
_PLAIN_BOX = _BoxColours("8A949E", "F3F6F8")

# In twips, which are twentieths of a point.
_A4_TEXT_WIDTH = 9864
_EQUATION_NUMBER_WIDTH = 620
# A figure's greatest height, as a multiple of the width of the text.
_TALLEST_FIGURE = 1.3
# Word's limit for a file's title and author.
_LONGEST_PROPERTY = 255

_HANGING_INDENT = '<w:ind w:left="480" w:hanging="340"/>'
_THIN_LINE = '<w:spacing w:before="0" w:after="0" w:line="120" w:lineRule="exact"/>'
_DISPLAYED_FORMULA = Markup(
    '<m:oMathPara><m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr>{}</m:oMathPara>'
)


def word_file(document: blocks.Document, templates: Path | None) -> bytes:
    """The content of a .docx file. A `report.docx` in `templates` gives its page and its styles."""
    writer = _Writer(templates, document.language)
    writer.write_document(document)

    properties = writer.word.core_properties
    properties.title = plain(document.title, document.language)[:_LONGEST_PROPERTY]
    properties.author = plain("; ".join(document.authors), document.language)[:_LONGEST_PROPERTY]
    properties.comments = ""
    buffer = io.BytesIO()
    writer.word.save(buffer)
    return buffer.getvalue()


def _text_width(page: Section) -> int:
    """The width between a page's margins, in twips. An institute's file may not state it."""
    if page.page_width is None or page.left_margin is None or page.right_margin is None:
        return _A4_TEXT_WIDTH
    width: int = page.page_width.twips - page.left_margin.twips - page.right_margin.twips
    return width


class _Writer:
    """Adds a report's blocks to the end of a Word file."""

    def __init__(self, templates: Path | None, language: str) -> None:
        self.word = blank_document(templates, language)
        self._language = language
        self._style_ids = {style.name: style.style_id for style in self.word.styles}
        self._width = _text_width(self.word.sections[-1])

    def write_document(self, document: blocks.Document) -> None:
        for alert in document.alerts:
            self._write_notice(alert)
        self._write_title(document)
        for chapter in document.chapters:
            title = plain(chapter.title, self._language)
            if title:
                self._write_paragraph("Heading 1", f"{chapter.number}  {title}")
            for block in chapter.blocks:
                self._write_block(block)
        self._write_paragraph("Table Note", document.footer)

    def _write_title(self, document: blocks.Document) -> None:
        letterhead = [part for part in (document.institution, document.series) if part]
        if letterhead:
            self._write_paragraph("Subtitle", " · ".join(letterhead))
        self._write_paragraph("Title", document.title)
        self._write_paragraph("Subtitle", document.subtitle)
        if document.authors:
            self._write_paragraph("Normal", " · ".join(document.authors))

    def _write_block(self, block: blocks.Block) -> None:
        match block:
            case blocks.Heading():
                self._write_paragraph(f"Heading {min(block.level, 3)}", block.text)
            case blocks.Paragraph():
                self._write_paragraph("Normal", block.text)
            case blocks.Items():
                self._write_items(block)
            case blocks.Listing():
                lines = [self._paragraph("Listing", line) for line in block.text.split("\n")]
                self._add(*lines, self._gap())
            case blocks.Notice():
                self._write_notice(block)
            case blocks.KeyFigures():
                self._write_key_figures(block)
            case blocks.Table():
                self._write_table(block)
            case blocks.Figure():
                self._write_figure(block)
            case blocks.Equation():
                self._write_equation(block)
            case _:
                assert_never(block)

    def _write_paragraph(self, style: str, text: Text) -> None:
        self._add(self._paragraph(style, text))

    def _write_items(self, block: blocks.Items) -> None:
        for number, item in enumerate(block.items, block.start):
            bullet = f"{number}." if block.numbered else "•"
            content = Markup("<w:r><w:t>{}</w:t><w:tab/></w:r>").format(bullet) + self._runs(item)
            self._add(markup.paragraph(self._style_ids["Item"], content, _HANGING_INDENT))

    def _write_notice(self, block: blocks.Notice) -> None:
        """Writes a notice as a table of one tinted cell."""
        colours = _BOX_COLOURS.get(block.kind, _PLAIN_BOX)
        content = self._paragraph("Notice", block.text)
        for detail in block.details:
            content += self._paragraph("Table Note", detail)
        box = markup.cell(content, self._width, colours.fill, markup.thick_border("left", colours.border))
        self._add(markup.table([self._width], [[box]]), self._gap())

    def _write_key_figures(self, block: blocks.KeyFigures) -> None:
        """Writes key figures as a table with a column for each, and rows for their labels, values and notes."""
        width = self._width // len(block.figures)
        separator = markup.thick_border("right", _WHITE)
        labels = []
        values = []
        notes = []
        for figure in block.figures:
            colours = _BOX_COLOURS.get(figure.tone, _PLAIN_BOX)
            label = self._paragraph("Table Text", figure.label, colour=colours.text)
            value = self._paragraph("Key Figure", figure.value, colour=colours.text)
            note = self._paragraph("Table Text", figure.note or "", colour=colours.text)
            top = markup.thick_border("top", colours.border)
            labels.append(markup.cell(label, width, colours.fill, top + separator))
            values.append(markup.cell(value, width, colours.fill, separator))
            notes.append(markup.cell(note, width, colours.fill, separator))
        self._add(markup.table([width] * len(block.figures), [labels, values, notes]), self._gap())

    def _write_table(self, block: blocks.Table) -> None:
        if not block.printed:
            return
        self._add(self._caption(block, markup.KEEP_WITH_NEXT))
        for grid in grids(block, self._language):
            table = markup.ruled_table(grid, block.highlighted, self._style_ids["Table Text"], self._width)
            self._add(table, self._gap())
        for note in block.notes:
            self._write_paragraph("Table Note", note)

    def _write_figure(self, block: blocks.Figure) -> None:
        paragraph = self.word.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        png = whole_image(block, "png", self._language)
        picture = paragraph.add_run().add_picture(io.BytesIO(png))

        widest = Twips(self._width)
        tallest = Twips(_TALLEST_FIGURE * self._width)
        shrinkage = min(1, widest / picture.width, tallest / picture.height)
        picture.width = Emu(int(picture.width * shrinkage))
        picture.height = Emu(int(picture.height * shrinkage))
        # The description for screen readers, which python-docx has no public way to set.
        picture._inline.docPr.set("descr", plain(block.caption, self._language))
        self._add(self._caption(block))

    def _write_equation(self, block: blocks.Equation) -> None:
        """Writes an equation as a table of one row: its lines, and then its number."""
        if block.note:
            self._add(self._paragraph("Table Note", block.note, markup.KEEP_WITH_NEXT))
        lines = Markup()
        for line in block.formulas:
            formula = _DISPLAYED_FORMULA.format(office_math(line, self._language))
            lines += markup.paragraph(self._style_ids["Equation"], formula)
        number = self._paragraph("Equation", f"({block.number})", markup.ALIGN_RIGHT)
        width = self._width - _EQUATION_NUMBER_WIDTH
        row = [markup.cell(lines, width), markup.cell(number, _EQUATION_NUMBER_WIDTH)]
        self._add(markup.table([width, _EQUATION_NUMBER_WIDTH], [row]), self._gap())

    def _add(self, *parts: Markup) -> None:
        """Adds paragraphs and tables before the page's settings, which must stay last in the file."""
        page_settings = self.word.element.body.get_or_add_sectPr()
        body = parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(parts)}</w:body>")
        for element in list(body):
            page_settings.addprevious(element)

    def _runs(self, text: Text, *, bold: bool = False, colour: str | None = None) -> Markup:
        return markup.runs(spans(text, self._language), bold=bold, colour=colour)

    def _paragraph(self, style: str, text: Text, properties: str = "", colour: str | None = None) -> Markup:
        return markup.paragraph(self._style_ids[style], self._runs(text, colour=colour), properties)

    def _gap(self) -> Markup:
        """A thin, empty paragraph. Word joins two tables that have nothing between them."""
        return self._paragraph("Table Note", "", _THIN_LINE)

    def _caption(self, block: blocks.Table | blocks.Figure, properties: str = "") -> Markup:
        """A caption. Its number is a field, so that Word renumbers when an analyst adds a figure of their own."""
        kind = plain(caption_label(block), self._language).split()[0]
        number = self._runs(str(block.number), bold=True)
        content = self._runs(f"{kind} ", bold=True)
        content += Markup('<w:fldSimple w:instr="SEQ {} \\* ARABIC">{}</w:fldSimple>').format(kind, number)
        content += self._runs(". ", bold=True)
        content += self._runs(block.caption)
        return markup.paragraph(self._style_ids["Caption"], content, properties)
