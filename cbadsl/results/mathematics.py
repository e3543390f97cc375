"""Typeset formulas as trees of lists, which results.json stores and each format writes in its own way.

    ["name", "ssb"]              a quantity            ["frac", over, under]
    ["function", "exp"]          set upright           ["sub", base, index]
    ["number", "0.5"]            with a decimal point  ["sup", base, power]
    ["sign", "+"]                                      ["root", body]
    ["words", TEXT]              translated            ["fence", "(", ")", body]
    ["comma"]                    ";" in Spanish        ["big", "∑", under, body]
    ["unit", "millions"]         after a number        ["row", part, ...]
    ["subsup", base, index, tag]                       ["lines", "{", [cell, ...], ...]

The tall sign that opens "lines" may be empty.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# Raw JSON, in which the type of each item follows from the first. `check_formula` checks that of a saved file.
Formula = list[Any]
LEAVES = ("name", "function", "number", "sign", "words", "comma", "unit")


def check_formula(formula: object, check_words: Callable[[object], object]) -> None:
    """Raises a ValueError unless this is one of the trees above. `check_words` does so for a stored sentence."""
    parts: list[object] = []
    match formula:
        case ["name" | "function" | "number" | "sign" | "unit", str()] | ["comma"]:
            pass
        case ["words", words]:
            check_words(words)
        case ["row", *items]:
            parts = items
        case ["root", body] | ["fence", str(), str(), body]:
            parts = [body]
        case ["frac" | "sub" | "sup", first, second] | ["big", str(), first, second]:
            parts = [first, second]
        case ["subsup", base, index, tag]:
            parts = [base, index, tag]
        case ["lines", str(), *lines]:
            for line in lines:
                if not isinstance(line, list):
                    raise ValueError("a list of cells is needed")
                parts += line
        case _:
            raise ValueError("a typeset formula is needed")
    for part in parts:
        check_formula(part, check_words)
