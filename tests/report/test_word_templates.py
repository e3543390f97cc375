"""An institute's own report.docx, as other programs save it."""

import docx
from docx.oxml.ns import qn

from cbadsl.report.formats.word_styles import blank_document


def test_fractional_margins_are_rounded(tmp_path):
    """Google Docs saves 2 cm so."""
    template = docx.Document()
    (margins,) = template.element.xpath("//w:pgMar")
    margins.set(qn("w:left"), "1133.8582677165355")
    template.save(tmp_path / "report.docx")
    assert blank_document(tmp_path, "en").sections[0].left_margin.twips == 1134


def test_added_styles_are_words_own_and_take_the_institutes_font(tmp_path):
    template = docx.Document()
    for style in list(template.styles):
        if style.name != "Normal":
            style.delete()
    template.styles["Normal"].font.name = "Georgia"
    template.save(tmp_path / "report.docx")
    styles = blank_document(tmp_path, "en").styles
    for level in (1, 2, 3):
        heading = styles[f"Heading {level}"]
        assert heading.builtin
        assert heading.element.xpath("w:pPr/w:outlineLvl/@w:val") == [str(level - 1)]
    for name in ("Heading 1", "Caption", "Table Text"):
        assert (styles[name].font.name, styles[name].base_style.font.name) == (None, "Georgia")
