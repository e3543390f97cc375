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

from typing import Any

from cbadsl.language.messages import localise_number
from cbadsl.report.text import plain, stored, unit_name, writable

Formula = list[Any]
LEAVES = ("name", "function", "number", "sign", "words", "comma", "unit")


def leaf_text(leaf: Formula, language: str) -> str:
    match leaf:
        case ["number", digits]:
            # A thin space groups thousands, since either mark could be read as a separator of arguments.
            return localise_number(writable(digits).replace(",", "\u202f"), language)
        case ["words", text]:
            return plain(stored(text), language)
        case ["unit", unit]:
            return "\u00a0" + plain(unit_name(unit), language)
        case ["comma"]:
            return ";" if language == "es" else ","
    return writable(leaf[1])
