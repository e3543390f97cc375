"""Formulas as Word's own equations (Office Math Markup), which an institute can go on editing."""

from __future__ import annotations

from markupsafe import Markup

from cbadsl.report.formats.formula_text import leaf_text
from cbadsl.results.mathematics import LEAVES, Formula

# For each kind of formula: Word's element, and then the elements that hold its parts.
_ELEMENTS = {
    "frac": ("f", "num", "den"),
    "sub": ("sSub", "e", "sub"),
    "sup": ("sSup", "e", "sup"),
    "subsup": ("sSubSup", "e", "sub", "sup"),
}
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/>{}</w:rPr>'


def office_math(formula: Formula, language: str) -> Markup:
    """A formula as an <m:oMath> element."""
    return _tag("oMath", _element(formula, language))


def _tag(name: str, *content: str) -> Markup:
    """An element. Content that is not `Markup` already is escaped."""
    return Markup(f"<m:{name}>{{}}</m:{name}>").format(Markup().join(content))


def _setting(name: str, value: str) -> Markup:
    return Markup(f'<m:{name} m:val="{{}}"/>').format(value)


def _element(formula: Formula, language: str) -> Markup:
    """A formula, or any part of one."""
    match formula:
        case [kind, *_] if kind in LEAVES:
            return _leaf(kind, leaf_text(formula, language))
        case ["row", *parts]:
            return Markup().join(_element(part, language) for part in parts)
        case ["root", body]:
            no_degree = _tag("radPr", _setting("degHide", "1"))
            return _tag("rad", no_degree, _tag("deg"), _inside("e", body, language))
        case ["fence", left, right, body]:
            return _bracketed(left, right, _element(body, language))
        case ["big", sign, under, body]:
            return _big_operator(sign, under, body, language)
        case ["lines", brace, *rows]:
            table = _table(rows, language)
            return _bracketed(brace, "", table) if brace else table
    kind, *parts = formula
    name, *holders = _ELEMENTS[kind]
    return _tag(name, *(_inside(holder, part, language) for holder, part in zip(holders, parts, strict=True)))


def _inside(name: str, part: Formula, language: str) -> Markup:
    """An element that holds one part of a formula."""
    return _tag(name, _element(part, language))


def _leaf(kind: str, text: str) -> Markup:
    # A long name is ordinary text, or it would be spaced as a product of its letters.
    ordinary = kind in ("words", "function", "unit") or (kind == "name" and len(text) > 1)
    properties = Markup("<m:rPr><m:nor/></m:rPr>" if ordinary else "")
    font = Markup(_FONT.format("<w:i/>" if kind == "name" else ""))
    if kind == "words":
        text = f" {text} "
    return _tag("r", properties, font, Markup('<m:t xml:space="preserve">{}</m:t>').format(text))


def _bracketed(left: str, right: str, body: Markup) -> Markup:
    brackets = _tag("dPr", _setting("begChr", left), _setting("endChr", right))
    return _tag("d", brackets, _tag("e", body))


def _big_operator(sign: str, under: Formula, body: Formula, language: str) -> Markup:
    """A sign such as ∑, or a word such as max, with its range under it."""
    operand = _inside("e", body, language)
    if sign.isalpha():
        name = _inside("e", ["function", sign], language)
        with_range = _tag("limLow", name, _inside("lim", under, language))
        return _tag("func", _tag("fName", with_range), operand)
    settings = _tag("naryPr", _setting("chr", sign), _setting("limLoc", "undOvr"), _setting("supHide", "1"))
    return _tag("nary", settings, _inside("sub", under, language), _tag("sup"), operand)


def _table(rows: list[list[Formula]], language: str) -> Markup:
    columns = _tag("mcPr", _setting("count", str(len(rows[0]))), _setting("mcJc", "left"))
    settings = _tag("mPr", _tag("mcs", _tag("mc", columns)))
    written = []
    for row in rows:
        cells = [_inside("e", cell, language) for cell in row]
        written.append(_tag("mr", *cells))
    return _tag("m", settings, *written)
