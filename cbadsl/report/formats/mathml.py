"""Formulas as MathML, which browsers typeset with no script and no network."""

from __future__ import annotations

from markupsafe import Markup

from cbadsl.report.formats.formula_text import leaf_text
from cbadsl.results.mathematics import LEAVES, Formula

# The kinds of formula whose parts MathML takes in the same order as we keep them.
_TAGS = {"row": "mrow", "frac": "mfrac", "sub": "msub", "sup": "msup", "subsup": "msubsup", "root": "msqrt"}
_LEAF_TAGS = {
    "name": "mi",
    "function": "mi",
    "number": "mn",
    "sign": "mo",
    "comma": "mo",
    "words": "mtext",
    "unit": "mtext",
}


def mathml(formula: Formula, language: str) -> Markup:
    """A formula as a <math> element."""
    return Markup('<math displaystyle="true">{}</math>').format(_element(formula, language))


def _tag(name: str, *content: str, attributes: str = "") -> Markup:
    """An element. Content that is not `Markup` already is escaped."""
    return Markup(f"<{name}{attributes}>{{}}</{name}>").format(Markup().join(content))


def _element(formula: Formula, language: str) -> Markup:
    """A formula, or any part of one."""
    match formula:
        case [kind, *_] if kind in LEAVES:
            return _leaf(kind, leaf_text(formula, language))
        case ["fence", left, right, body]:
            return _bracketed(left, right, body, language)
        case ["big", sign, under, body]:
            operator = _tag("mo", sign, attributes=' movablelimits="false"')
            with_limits = _tag("munder", operator, _element(under, language))
            return _tag("mrow", with_limits, _element(body, language))
        case ["lines", brace, *rows]:
            table = _table(rows, language)
            return _tag("mrow", _tag("mo", brace), table) if brace else table
    kind, *parts = formula
    return _tag(_TAGS[kind], *(_element(part, language) for part in parts))


def _leaf(kind: str, text: str) -> Markup:
    if kind == "name" and len(text) > 1:
        # A browser would set it upright, like a function, so the style sheet slants it.
        return _tag("mi", text, attributes=' class="name"')
    if kind == "words":
        text = f"\u00a0{text}\u00a0"
    return _tag(_LEAF_TAGS[kind], text)


def _bracketed(left: str, right: str, body: Formula, language: str) -> Markup:
    """A formula in brackets, which grow only if it is tall."""
    attributes = "" if _is_tall(body) else ' stretchy="false"'
    opening = _tag("mo", left, attributes=attributes)
    closing = _tag("mo", right, attributes=attributes)
    return _tag("mrow", opening, _element(body, language), closing)


def _table(rows: list[list[Formula]], language: str) -> Markup:
    written = []
    for row in rows:
        cells = [_tag("mtd", _element(cell, language)) for cell in row]
        written.append(_tag("mtr", *cells))
    return _tag("mtable", *written, attributes=' columnalign="left" displaystyle="true"')


def _is_tall(formula: Formula) -> bool:
    """Whether a formula holds a fraction, a sum or several lines, other than in a subscript."""
    match formula:
        case ["frac" | "big" | "lines", *_]:
            return True
        case ["sub" | "subsup", base, *_]:
            return _is_tall(base)
    return any(_is_tall(part) for part in formula[1:] if isinstance(part, list))
