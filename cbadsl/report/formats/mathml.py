"""Formulas as MathML, which browsers typeset with no script and no network."""

from __future__ import annotations

from markupsafe import Markup

from cbadsl.results.mathematics import LEAVES, Formula, leaf_text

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
    return Markup('<math displaystyle="true">{}</math>').format(_element(formula, language))


def _tag(name: str, *content: str, attributes: str = "") -> Markup:
    return Markup(f"<{name}{attributes}>{{}}</{name}>").format(Markup().join(content))


def _element(formula: Formula, language: str) -> Markup:
    def each(parts: list[Formula]) -> list[Markup]:
        return [_element(part, language) for part in parts]

    match formula:
        case [kind, *_] if kind in LEAVES:
            text = leaf_text(formula, language)
            if kind == "name" and len(text) > 1:
                return _tag("mi", text, attributes=' class="name"')
            return _tag(_LEAF_TAGS[kind], f"\u00a0{text}\u00a0" if kind == "words" else text)
        case ["fence", left, right, body]:
            fixed = "" if _is_tall(body) else ' stretchy="false"'
            ends = [_tag("mo", sign, attributes=fixed) for sign in (left, right)]
            return _tag("mrow", ends[0], _element(body, language), ends[1])
        case ["big", sign, under, body]:
            operator = _tag("mo", sign, attributes=' movablelimits="false"')
            return _tag("mrow", _tag("munder", operator, *each([under])), *each([body]))
        case ["lines", brace, *rows]:
            table = _tag(
                "mtable",
                *(_tag("mtr", *(_tag("mtd", cell) for cell in each(row))) for row in rows),
                attributes=' columnalign="left" displaystyle="true"',
            )
            return _tag("mrow", _tag("mo", brace), table) if brace else table
    return _tag(_TAGS[formula[0]], *each(formula[1:]))


def _is_tall(formula: Formula) -> bool:
    if formula[0] in ("frac", "big", "lines"):
        return True
    parts = formula[1:2] if formula[0] in ("sub", "subsup") else formula[1:]
    return any(_is_tall(part) for part in parts if isinstance(part, list))
