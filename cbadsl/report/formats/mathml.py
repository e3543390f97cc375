"""Formulas as MathML, which browsers typeset with no script and no network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from markupsafe import Markup, escape

from cbadsl.report.formats.formula_text import leaf_text
from cbadsl.results.mathematics import (
    BigOperator,
    Comma,
    Digits,
    Fenced,
    Formula,
    Fraction,
    Leaf,
    Lines,
    Name,
    Raised,
    Row,
    Sign,
    SquareRoot,
    Subscripted,
    Tagged,
    UnitName,
    Upright,
    Words,
)


def mathml(formula: Formula, language: str) -> Markup:
    """A formula as a <math> element."""
    return Markup('<math displaystyle="true">{}</math>').format(_element(formula, language))


def _tag(name: str, *content: str, attributes: str = "") -> Markup:
    """An element. Content that is not `Markup` already is escaped."""
    inside = "".join([part if isinstance(part, Markup) else escape(part) for part in content])
    return Markup(f"<{name}{attributes}>{inside}</{name}>")


def _element(formula: Formula, language: str) -> Markup:
    """A formula, or any part of one."""
    match formula:
        case Name() | Sign() | Digits() | Upright() | UnitName() | Words() | Comma():
            return _leaf(formula, language)
        case Row():
            return _around("mrow", formula.parts, language)
        case Subscripted():
            return _around("msub", (formula.base, formula.index), language)
        case Raised():
            return _around("msup", (formula.base, formula.power), language)
        case Tagged():
            return _around("msubsup", (formula.base, formula.index, formula.tag), language)
        case Fraction():
            return _around("mfrac", (formula.over, formula.under), language)
        case SquareRoot():
            return _tag("msqrt", _element(formula.body, language))
        case Fenced():
            return _bracketed(formula.opening, formula.closing, formula.body, language)
        case BigOperator():
            operator = _tag("mo", formula.operator, attributes=' movablelimits="false"')
            with_limits = _tag("munder", operator, _element(formula.under, language))
            return _tag("mrow", with_limits, _element(formula.body, language))
        case Lines():
            table = _table(formula.rows, language)
            return _tag("mrow", _tag("mo", formula.brace), table) if formula.brace else table
        case _:
            assert_never(formula)


def _around(name: str, parts: Sequence[Formula], language: str) -> Markup:
    """An element that holds these parts, in order."""
    return _tag(name, *(_element(part, language) for part in parts))


def _leaf(leaf: Leaf, language: str) -> Markup:
    text = leaf_text(leaf, language)
    match leaf:
        case Name() if len(text) > 1:
            # A browser would set it upright, like a function, so the style sheet slants it.
            return _tag("mi", text, attributes=' class="name"')
        case Name() | Upright():
            return _tag("mi", text)
        case Sign() | Comma():
            return _tag("mo", text)
        case Digits():
            return _tag("mn", text)
        case Words():
            return _tag("mtext", f"\u00a0{text}\u00a0")
        case UnitName():
            return _tag("mtext", text)
        case _:
            assert_never(leaf)


def _bracketed(left: str, right: str, body: Formula, language: str) -> Markup:
    """A formula in brackets, which grow only if it is tall."""
    attributes = "" if _is_tall(body) else ' stretchy="false"'
    opening = _tag("mo", left, attributes=attributes)
    closing = _tag("mo", right, attributes=attributes)
    return _tag("mrow", opening, _element(body, language), closing)


def _table(rows: Sequence[Sequence[Formula]], language: str) -> Markup:
    written = []
    for row in rows:
        cells = [_tag("mtd", _element(cell, language)) for cell in row]
        written.append(_tag("mtr", *cells))
    return _tag("mtable", *written, attributes=' columnalign="left" displaystyle="true"')


def _is_tall(formula: Formula) -> bool:
    """Whether a formula holds a fraction, a sum or several lines, other than in a subscript."""
    match formula:
        case Name() | Sign() | Digits() | Upright() | UnitName() | Words() | Comma():
            return False
        case Fraction() | BigOperator() | Lines():
            return True
        case Row():
            return any(map(_is_tall, formula.parts))
        case Subscripted() | Tagged():
            return _is_tall(formula.base)
        case Raised():
            return _is_tall(formula.base) or _is_tall(formula.power)
        case SquareRoot() | Fenced():
            return _is_tall(formula.body)
        case _:
            assert_never(formula)
