"""Formulas as Word's own equations (Office Math Markup), which an institute can go on editing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from markupsafe import Markup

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
        case Name() | Sign() | Digits() | Upright() | UnitName() | Words() | Comma():
            return _leaf(formula, language)
        case Row():
            return Markup().join(_element(part, language) for part in formula.parts)
        case Subscripted():
            return _holding("sSub", language, e=formula.base, sub=formula.index)
        case Raised():
            return _holding("sSup", language, e=formula.base, sup=formula.power)
        case Tagged():
            return _holding("sSubSup", language, e=formula.base, sub=formula.index, sup=formula.tag)
        case Fraction():
            return _holding("f", language, num=formula.over, den=formula.under)
        case SquareRoot():
            no_degree = _tag("radPr", _setting("degHide", "1"))
            return _tag("rad", no_degree, _tag("deg"), _inside("e", formula.body, language))
        case Fenced():
            return _bracketed(formula.opening, formula.closing, _element(formula.body, language))
        case BigOperator():
            return _big_operator(formula.operator, formula.under, formula.body, language)
        case Lines():
            table = _table(formula.rows, language)
            return _bracketed(formula.brace, "", table) if formula.brace else table
        case _:
            assert_never(formula)


def _holding(name: str, language: str, **parts: Formula) -> Markup:
    """An element with these parts, each inside the element that its keyword names."""
    return _tag(name, *(_inside(holder, part, language) for holder, part in parts.items()))


def _inside(name: str, part: Formula, language: str) -> Markup:
    """An element that holds one part of a formula."""
    return _tag(name, _element(part, language))


def _leaf(leaf: Leaf, language: str) -> Markup:
    text = leaf_text(leaf, language)
    is_name = isinstance(leaf, Name)
    # A long name is ordinary text, or it would be spaced as a product of its letters.
    ordinary = isinstance(leaf, Words | Upright | UnitName) or (is_name and len(text) > 1)
    properties = Markup("<m:rPr><m:nor/></m:rPr>" if ordinary else "")
    font = Markup(_FONT.format("<w:i/>" if is_name else ""))
    if isinstance(leaf, Words):
        text = f" {text} "
    return _tag("r", properties, font, Markup('<m:t xml:space="preserve">{}</m:t>').format(text))


def _bracketed(left: str, right: str, body: Markup) -> Markup:
    brackets = _tag("dPr", _setting("begChr", left), _setting("endChr", right))
    return _tag("d", brackets, _tag("e", body))


def _big_operator(sign: str, under: Formula, body: Formula, language: str) -> Markup:
    """A sign such as ∑, or a word such as max, with its range under it."""
    operand = _inside("e", body, language)
    if sign.isalpha():
        name = _inside("e", Upright(sign), language)
        with_range = _tag("limLow", name, _inside("lim", under, language))
        return _tag("func", _tag("fName", with_range), operand)
    settings = _tag("naryPr", _setting("chr", sign), _setting("limLoc", "undOvr"), _setting("supHide", "1"))
    return _tag("nary", settings, _inside("sub", under, language), _tag("sup"), operand)


def _table(rows: Sequence[Sequence[Formula]], language: str) -> Markup:
    columns = _tag("mcPr", _setting("count", str(len(rows[0]))), _setting("mcJc", "left"))
    settings = _tag("mPr", _tag("mcs", _tag("mc", columns)))
    written = []
    for row in rows:
        cells = [_inside("e", cell, language) for cell in row]
        written.append(_tag("mr", *cells))
    return _tag("m", settings, *written)
