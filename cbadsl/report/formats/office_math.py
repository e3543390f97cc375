"""Formulas as Word's own equations (Office Math Markup), which an institute can go on editing."""

from __future__ import annotations

from markupsafe import Markup

from cbadsl.results.mathematics import LEAVES, Formula, leaf_text

_PARTS = {
    "frac": ("f", "num", "den"),
    "sub": ("sSub", "e", "sub"),
    "sup": ("sSup", "e", "sup"),
    "subsup": ("sSubSup", "e", "sub", "sup"),
}
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/>{}</w:rPr>'


def office_math(formula: Formula, language: str) -> Markup:
    return _tag("oMath", _element(formula, language))


def _tag(name: str, *content: str) -> Markup:
    return Markup(f"<m:{name}>{{}}</m:{name}>").format(Markup().join(content))


def _setting(name: str, value: str) -> Markup:
    return Markup(f'<m:{name} m:val="{{}}"/>').format(value)


def _run(kind: str, text: str) -> Markup:
    # A long name is ordinary text, or it would be spaced as a product of its letters.
    ordinary = kind in ("words", "function", "unit") or (kind == "name" and len(text) > 1)
    properties = Markup("<m:rPr><m:nor/></m:rPr>" if ordinary else "")
    font = Markup(_FONT.format("<w:i/>" if kind == "name" else ""))
    written = Markup('<m:t xml:space="preserve">{}</m:t>').format(f" {text} " if kind == "words" else text)
    return _tag("r", properties, font, written)


def _fenced(left: str, right: str, body: Markup) -> Markup:
    return _tag("d", _tag("dPr", _setting("begChr", left), _setting("endChr", right)), _tag("e", body))


def _element(formula: Formula, language: str) -> Markup:
    def inside(name: str, part: Formula) -> Markup:
        return _tag(name, _element(part, language))

    match formula:
        case [kind, *_] if kind in LEAVES:
            return _run(kind, leaf_text(formula, language))
        case ["row", *parts]:
            return Markup().join(_element(part, language) for part in parts)
        case ["root", body]:
            return _tag("rad", _tag("radPr", _setting("degHide", "1")), _tag("deg"), inside("e", body))
        case ["fence", left, right, body]:
            return _fenced(left, right, _element(body, language))
        case ["big", sign, under, body] if sign.isalpha():
            limit = _tag("limLow", inside("e", ["function", sign]), inside("lim", under))
            return _tag("func", _tag("fName", limit), inside("e", body))
        case ["big", sign, under, body]:
            settings = (_setting("chr", sign), _setting("limLoc", "undOvr"), _setting("supHide", "1"))
            return _tag(
                "nary", _tag("naryPr", *settings), inside("sub", under), _tag("sup"), inside("e", body)
            )
        case ["lines", brace, *rows]:
            columns = _tag("mcPr", _setting("count", str(len(rows[0]))), _setting("mcJc", "left"))
            cells = (_tag("mr", *(inside("e", cell) for cell in row)) for row in rows)
            table = _tag("m", _tag("mPr", _tag("mcs", _tag("mc", columns))), *cells)
            return _fenced(brace, "", table) if brace else table
    name, *places = _PARTS[formula[0]]
    return _tag(name, *map(inside, places, formula[1:]))
