"""Reads typeset equations as a reviewer would, by what is printed and not by how the tree is nested."""

import itertools

import numpy as np

from cbadsl.graph.units import UNITS

_SIGNS = {
    "−": "-",
    "·": "*",
    "×": "*",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "=": "==",
    "∞": "np.inf",
    "−∞": "-np.inf",
}
_FUNCTIONS = {"ln": "np.log", "min": "np.minimum", "max": "np.maximum", "lgamma": "lgamma"}
_COMMAS = (["comma"], ["sign", ","])


class Unprinted(Exception):
    """The equation refers to a table by words alone."""


def flat(tree):
    return [leaf for part in tree[1:] for leaf in flat(part)] if tree[0] == "row" else [tree]


def split(tokens, is_separator):
    return [list(group) for found, group in itertools.groupby(tokens, is_separator) if not found]


def word(token):
    if token == ["function", ",\u00a0\u00a0"]:
        return "and"
    return token[1]["template"] if token[0] == "words" else None


def variable(letter):
    return letter.replace("′", "_")


def symbol_of(token):
    """(letter, tag) and the subscripts, or None if the token is not a symbol."""
    match token:
        case ["name", base]:
            return (base, ""), []
        case ["sup", ["name", base], ["function", tag]]:
            return (base, tag), []
        case ["sub", ["name", base], indices]:
            return (base, ""), split(flat(indices), lambda t: t in _COMMAS)
        case ["subsup", ["name", base], indices, ["function", tag]]:
            return (base, tag), split(flat(indices), lambda t: t in _COMMAS)
    return None


def unit_factor(unit):
    above, _, below = f" {unit}".partition(" per ")
    return np.prod([UNITS[u][1] for u in above.split()]) / np.prod([UNITS[u][1] for u in below.split()])


def python(tokens):
    """The tokens as an expression of `value(symbol, *labels)`, `labels_of(letter)` and the index letters."""
    for name in ("or", "and"):
        if len(sides := split(tokens, lambda t, name=name: word(t) == name)) > 1:
            return "(" + f" {name} ".join(map(python, sides)) + ")"
    if ["sign", "…"] in tokens or ["comma"] in tokens:
        return f"({variable(tokens[0][1])} in {_labels(tokens[0][1], tokens[2:])})"
    written = []
    for token, following in itertools.zip_longest(tokens, tokens[1:]):
        if token[0] == "big":
            assert following != ["sign", "·"], "the sum would be read as reaching over the next factor"
        is_arguments = (
            bool(written) and written[-1].startswith(("np.", "lgamma")) and written[-1][-1].isalnum()
        )
        if token[0] == "fence" and is_arguments:
            written.append(
                "(" + ", ".join(map(python, split(flat(token[3]), lambda t: t == ["comma"]))) + ")"
            )
        elif token[0] == "function" and (following is None or following[0] != "fence"):
            # A word among the labels of a dimension.
            written.append(repr(token[1]))
        else:
            written.append(_token(token))
    return "(" + " ".join(written) + ")"


def _labels(letter, tokens):
    """An expression for the labels that some runs such as `2…5, 7` take in."""
    runs = []
    for run in split(tokens, lambda t: t == ["comma"]):
        ends = [float(t[1]) if t[0] == "number" else t[1] for t in run if t[0] != "sign"]
        runs.append((ends[0], ends[-1]))
    return f"labels_within({letter[0]!r}, {runs})"


def _token(token):
    if symbol := symbol_of(token):
        (base, tag), indices = symbol
        if not tag and not indices and len(base.rstrip("′")) == 1 and base != "π":
            # It is a subscript's letter wherever one of that name is in use.
            return f"({variable(base)} if is_letter({base[0]!r}) else value({(base, tag)!r}))"
        return "np.pi" if base == "π" else f"value({(base, tag)!r}, {', '.join(map(python, indices))})"
    match token:
        case ["number", digits]:
            return f"np.float64({digits.replace(',', '')})"
        case ["sign", sign]:
            return _SIGNS.get(sign, sign)
        case ["unit", unit]:
            return f"* {unit_factor(unit)}"
        case ["function", name]:
            return _FUNCTIONS.get(name, f"np.{name}")
        case ["frac" | "sup" as kind, first, second]:
            assert kind == "frac" or len(flat(first)) == 1
            return f"({python(flat(first))} {'/' if kind == 'frac' else '**'} {python(flat(second))})"
        case ["root", body]:
            return f"np.sqrt{python(flat(body))}"
        case ["fence", left, _, body]:
            return ("abs" if left == "|" else "") + python(flat(body))
        case ["big", sign, under, body]:
            letter, *rest = flat(under)
            labels = (
                _labels(letter[1], rest[1:])
                if rest[:1] == [["sign", "="]]
                else f"labels_of({letter[1][0]!r}, {bool(rest)})"
            )
            return f"{'sum' if sign == '∑' else sign}([{python(flat(body))} for {variable(letter[1])} in {labels}])"
        case ["lines", "{", *cases]:
            written = ""
            for value, condition in cases:
                holds = "True" if word(condition) == "otherwise" else python(flat(condition)[1:])
                written += f"{python(flat(value))} if {holds} else "
            return f"({written} no_case_holds)"
    if word(token) in ("not", "missing"):
        return "not" if word(token) == "not" else "np.nan"
    raise Unprinted
