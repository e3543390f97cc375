"""The report as a Word file, with real styles, tables, captions and equations."""

from __future__ import annotations

import io
from pathlib import Path

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Twips
from markupsafe import Markup

from cbadsl.report import document as blocks
from cbadsl.report.drawing.images import whole_image
from cbadsl.report.formats import word_markup as markup
from cbadsl.report.formats.cells import caption_label, grids
from cbadsl.report.formats.office_math import office_math
from cbadsl.report.formats.word_styles import ACCENT, blank_document
from cbadsl.report.text import Text, plain, spans

# The colour of the rule, and of the ground.
_TONES = {
    "failure": ("B3261E", "FDEEED"),
    "warning": ("B36B00", "FFF7E8"),
    "good": ("00785A", "ECF7F3"),
    "advice": (ACCENT, ACCENT),
}
_PLAIN_TONE = ("8A949E", "F3F6F8")
_A4_TEXT_WIDTH = 9864


def word_file(document: blocks.Document, templates: Path | None) -> bytes:
    writer = _Writer(templates, document.language)
    for alert in document.alerts:
        writer.write(alert)
    if letterhead := [part for part in (document.institution, document.series) if part]:
        writer.add(writer.paragraph("Subtitle", " · ".join(letterhead)))
    writer.add(writer.paragraph("Title", document.title), writer.paragraph("Subtitle", document.subtitle))
    if document.authors:
        writer.add(writer.paragraph("Normal", " · ".join(document.authors)))
    for chapter in document.chapters:
        writer.add(
            writer.paragraph("Heading 1", f"{chapter.number}  {plain(chapter.title, document.language)}")
        )
        for block in chapter.blocks:
            writer.write(block)
    writer.add(writer.paragraph("Table Note", document.footer))
    properties = writer.word.core_properties
    properties.title = plain(document.title, document.language)[:255]
    properties.author = plain("; ".join(document.authors), document.language)[:255]
    properties.comments = ""
    buffer = io.BytesIO()
    writer.word.save(buffer)
    return buffer.getvalue()


class _Writer:
    def __init__(self, templates: Path | None, language: str) -> None:
        self.word, self.language = blank_document(templates, language), language
        self.styles = {style.name: style.style_id for style in self.word.styles}
        page = self.word.sections[-1]
        lengths = (page.page_width, page.left_margin, page.right_margin)
        self.width = (
            _A4_TEXT_WIDTH if None in lengths else lengths[0].twips - lengths[1].twips - lengths[2].twips
        )

    def add(self, *parts: Markup) -> None:
        end = self.word.element.body.get_or_add_sectPr()
        for element in list(parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(parts)}</w:body>")):
            end.addprevious(element)

    def paragraph(self, style: str, text: Text, properties: str = "", colour: str | None = None) -> Markup:
        return markup.paragraph(
            self.styles[style], markup.runs(spans(text, self.language), colour=colour), properties
        )

    def gap(self) -> Markup:
        """Word joins two tables that have nothing between them."""
        return self.paragraph(
            "Table Note", "", '<w:spacing w:before="0" w:after="0" w:line="120" w:lineRule="exact"/>'
        )

    def write(self, block: blocks.Block) -> None:
        match block:
            case blocks.Heading():
                self.add(self.paragraph(f"Heading {min(block.level, 3)}", block.text))
            case blocks.Paragraph():
                self.add(self.paragraph("Normal", block.text))
            case blocks.Items():
                self.items(block)
            case blocks.Listing():
                self.add(*(self.paragraph("Listing", line) for line in block.text.split("\n")), self.gap())
            case blocks.Notice():
                self.notice(block)
            case blocks.KeyFigures():
                self.key_figures(block)
            case blocks.Table() if block.printed:
                self.table(block)
            case blocks.Figure():
                self.figure(block)
            case blocks.Equation():
                self.equation(block)

    def items(self, block: blocks.Items) -> None:
        for number, item in enumerate(block.items, block.start):
            sign = Markup("<w:r><w:t>{}</w:t><w:tab/></w:r>").format(f"{number}." if block.numbered else "•")
            content = sign + markup.runs(spans(item, self.language))
            self.add(markup.paragraph(self.styles["Item"], content, '<w:ind w:left="480" w:hanging="340"/>'))

    def notice(self, block: blocks.Notice) -> None:
        rule, ground = _TONES.get(block.kind, _PLAIN_TONE)
        texts = [
            self.paragraph("Notice", block.text),
            *(self.paragraph("Table Note", d) for d in block.details),
        ]
        border = f'<w:left w:val="single" w:sz="24" w:color="{rule}"/>'
        self.add(
            markup.table([self.width], [[markup.cell(Markup().join(texts), self.width, ground, border)]]),
            self.gap(),
        )

    def key_figures(self, block: blocks.KeyFigures) -> None:
        width = self.width // len(block.figures)
        rows: list[list[Markup]] = [[], [], []]
        for figure in block.figures:
            rule, ground = _TONES.get(figure.tone, _PLAIN_TONE)
            ink = "FFFFFF" if figure.tone == "advice" else None
            parts = (
                ("Table Text", figure.label),
                ("Key Figure", figure.value),
                ("Table Text", figure.note or ""),
            )
            for row, (style, text) in zip(rows, parts, strict=True):
                top = f'<w:top w:val="single" w:sz="24" w:color="{rule}"/>' * (row is rows[0])
                sides = top + '<w:right w:val="single" w:sz="24" w:color="FFFFFF"/>'
                row.append(markup.cell(self.paragraph(style, text, colour=ink), width, ground, sides))
        self.add(markup.table([width] * len(block.figures), rows), self.gap())

    def caption(self, block: blocks.Table | blocks.Figure, properties: str = "") -> Markup:
        """The number is a field, so that Word renumbers when an analyst adds a figure of their own."""
        word = plain(caption_label(block), self.language).split()[0]
        label, number, stop = (
            markup.runs(spans(t, self.language), bold=True) for t in (f"{word} ", str(block.number), ". ")
        )
        field = Markup('<w:fldSimple w:instr="SEQ {} \\* ARABIC">{}</w:fldSimple>').format(word, number)
        content = label + field + stop + markup.runs(spans(block.caption, self.language))
        return markup.paragraph(self.styles["Caption"], content, properties)

    def table(self, block: blocks.Table) -> None:
        self.add(self.caption(block, markup.KEEP))
        for grid in grids(block, self.language):
            self.add(
                markup.ruled_table(grid, block.highlighted, self.styles["Table Text"], self.width), self.gap()
            )
        self.add(*(self.paragraph("Table Note", note) for note in block.notes))

    def figure(self, block: blocks.Figure) -> None:
        holder = self.word.add_paragraph()
        holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        picture = holder.add_run().add_picture(io.BytesIO(whole_image(block, "png", self.language)))
        shrink = min(1, Twips(self.width) / picture.width, Twips(1.3 * self.width) / picture.height)
        picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
        picture._inline.docPr.set("descr", plain(block.caption, self.language))
        self.add(self.caption(block))

    def equation(self, block: blocks.Equation) -> None:
        if block.note:
            self.add(self.paragraph("Table Note", block.note, markup.KEEP))
        display = Markup('<m:oMathPara><m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr>{}</m:oMathPara>')
        lines = (display.format(office_math(line, self.language)) for line in block.lines)
        formula = Markup().join(markup.paragraph(self.styles["Equation"], line) for line in lines)
        tag = self.paragraph("Equation", f"({block.number})", markup.RIGHT)
        widths = [self.width - 620, 620]
        self.add(
            markup.table(widths, [[markup.cell(formula, widths[0]), markup.cell(tag, widths[1])]]), self.gap()
        )
