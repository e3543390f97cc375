"""The blank Word file that a report is written into: ours, or an institute's own `report.docx`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from cbadsl.language.errors import error
from cbadsl.language.messages import msg

ACCENT = "0B4F79"
_MUTED = "56616B"
# Size, bold, colour, and the space before and after, in points.
_PARAGRAPH_STYLES: dict[str, tuple[float, bool, str | None, float, float]] = {
    "Normal": (10, False, None, 0, 6),
    "Title": (22, True, ACCENT, 6, 4),
    "Subtitle": (12, False, _MUTED, 0, 4),
    "Heading 1": (15, True, ACCENT, 20, 6),
    "Heading 2": (12, True, "22282E", 14, 4),
    "Heading 3": (10.5, True, "22282E", 10, 3),
    "Caption": (9, False, "22282E", 8, 6),
    "Table Text": (8.5, False, None, 1, 1),
    "Table Note": (8.5, False, _MUTED, 2, 2),
    "Notice": (9.5, False, None, 3, 3),
    "Key Figure": (15, True, None, 1, 1),
    "Item": (10, False, None, 0, 3),
    "Equation": (10, False, None, 2, 6),
    "Listing": (8, False, None, 0, 0),
}


def blank_document(templates: Path | None, language: str) -> Any:
    own = templates / "report.docx" if templates else None
    if own and own.is_file():
        try:
            word = docx.Document(str(own))
        except Exception:
            raise error("bad-template", msg("{path} cannot be read as a Word file", path=str(own))) from None
        _add_styles(word, replace=False)
    else:
        word = docx.Document()
        _add_styles(word, replace=True)
        _set_up_page(word.sections[0])
    for tag in word.styles.element.xpath("w:docDefaults//w:lang"):
        tag.set(docx.oxml.ns.qn("w:val"), {"en": "en-GB", "es": "es-AR"}.get(language, language))
    return word


def _add_styles(word: Any, *, replace: bool) -> None:
    """An institute's styles are kept, and only those that it lacks are added."""
    styles = word.styles
    for name, (size, bold, colour, before, after) in _PARAGRAPH_STYLES.items():
        if name in styles and not replace:
            continue
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for old in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            old.getparent().remove(old)
        style.font.name = "Courier New" if name == "Listing" else "Arial"
        style.font.size, style.font.bold = Pt(size), bold
        style.font.color.rgb = RGBColor.from_string(colour) if colour else None
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.05
        if name.startswith("Heading"):
            layout.keep_with_next = True
    if "Code" not in styles:
        styles.add_style("Code", WD_STYLE_TYPE.CHARACTER).font.name = "Courier New"


def _set_up_page(page: Any) -> None:
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(18)
    page.top_margin = page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    number = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(number))
