"""The blank Word file that a report is written into: ours, or an institute's own `report.docx`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.section import Section
from docx.shared import Mm, Pt, RGBColor
from docx.styles.style import ParagraphStyle

from cbadsl.language.errors import error
from cbadsl.language.messages import msg

ACCENT = "0B4F79"
_INK = "22282E"
_MUTED = "56616B"
_CODE_FONT = "Courier New"
_BODY_FONT = "Arial"
_FRACTION = re.compile(r"-?\d{1,9}\.\d*")
_SPELLING = {"en": "en-GB", "es": "es-AR"}


@dataclass(frozen=True)
class _Style:
    """A style of paragraph. Its size, and the space before and after it, are in points."""

    size: float
    before: float
    after: float
    bold: bool = False
    colour: str | None = None
    # None is the font of the body.
    font: str | None = None
    # That of a heading, from 0. Word builds its table of contents from it.
    outline_level: int | None = None


_PARAGRAPH_STYLES = {
    "Normal": _Style(10, before=0, after=6),
    "Title": _Style(22, before=6, after=4, bold=True, colour=ACCENT),
    "Subtitle": _Style(12, before=0, after=4, colour=_MUTED),
    "Heading 1": _Style(15, before=20, after=6, bold=True, colour=ACCENT, outline_level=0),
    "Heading 2": _Style(12, before=14, after=4, bold=True, colour=_INK, outline_level=1),
    "Heading 3": _Style(10.5, before=10, after=3, bold=True, colour=_INK, outline_level=2),
    "Caption": _Style(9, before=8, after=6, colour=_INK),
    "Table Text": _Style(8.5, before=1, after=1),
    "Table Note": _Style(8.5, before=2, after=2, colour=_MUTED),
    "Notice": _Style(9.5, before=3, after=3),
    "Key Figure": _Style(15, before=1, after=1, bold=True),
    "Item": _Style(10, before=0, after=3),
    "Equation": _Style(10, before=2, after=6),
    "Listing": _Style(8, before=0, after=0, font=_CODE_FONT),
}
# The styles that Word itself knows by these names.
_BUILT_IN = ("Normal", "Title", "Subtitle", "Heading 1", "Heading 2", "Heading 3", "Caption")


def blank_document(templates: Path | None, language: str) -> WordFile:
    """A Word file that has every style that a report uses, and checks spelling in its language."""
    if templates and (templates / "report.docx").is_file():
        word = _open(templates / "report.docx")
        _round_page_lengths(word)
        _add_styles(word, replace=False)
    else:
        word = docx.Document()
        _add_styles(word, replace=True)
        _set_up_page(word.sections[0])
    for tag in word.styles.element.xpath("w:docDefaults//w:lang"):
        tag.set(qn("w:val"), _SPELLING.get(language, language))
    return word


def _open(path: Path) -> WordFile:
    try:
        return docx.Document(str(path))
    except Exception:
        # A damaged file may fail in the zip reader, the XML parser or python-docx, each with errors of its own.
        raise error("bad-template", msg("{path} cannot be read as a Word file", path=str(path))) from None


def _round_page_lengths(word: WordFile) -> None:
    """Makes the size and the margins of each page whole twips. Google Docs writes fractions, which python-docx refuses."""
    for element in word.element.xpath("//w:sectPr/w:pgSz | //w:sectPr/w:pgMar"):
        for name, length in element.items():
            if _FRACTION.fullmatch(length):
                element.set(name, str(round(float(length))))


def _add_styles(word: WordFile, *, replace: bool) -> None:
    """Adds the styles that the file lacks. Those that it has are kept, unless `replace` is set."""
    styles = word.styles
    for name, wanted in _PARAGRAPH_STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name in _BUILT_IN)
        elif not replace:
            continue
        _set_style(styles[name], wanted)
        if name == "Normal":
            # Every other style takes its font from this one. An institute's own defaults are left to show through.
            styles[name].font.name = _BODY_FONT if replace else None
        else:
            styles[name].base_style = styles["Normal"]
    if "Code" not in styles:
        styles.add_style("Code", WD_STYLE_TYPE.CHARACTER).font.name = _CODE_FONT


def _set_style(style: ParagraphStyle, wanted: _Style) -> None:
    # python-docx's blank file has fonts and borders of its own, which would show through.
    for old in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:outlineLvl"):
        old.getparent().remove(old)
    style.font.name = wanted.font
    style.font.size = Pt(wanted.size)
    style.font.bold = wanted.bold
    style.font.color.rgb = RGBColor.from_string(wanted.colour) if wanted.colour else None
    layout = style.paragraph_format
    layout.space_before = Pt(wanted.before)
    layout.space_after = Pt(wanted.after)
    layout.line_spacing = 1.05
    # An institute's body text may be indented and justified, which would not suit a table or a heading.
    layout.first_line_indent = Pt(0)
    layout.alignment = WD_ALIGN_PARAGRAPH.LEFT
    if wanted.outline_level is not None:
        layout.keep_with_next = True
        style.element.pPr.append(OxmlElement("w:outlineLvl", {qn("w:val"): str(wanted.outline_level)}))


def _set_up_page(page: Section) -> None:
    """Makes the page A4, with its number at the foot."""
    page.page_width = Mm(210)
    page.page_height = Mm(297)
    page.left_margin = Mm(18)
    page.right_margin = Mm(18)
    page.top_margin = Mm(20)
    page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    number = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(number))
