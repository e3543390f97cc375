"""The text of a formula's smallest parts: names, numbers, signs and words."""

from __future__ import annotations

from typing import assert_never

from cbadsl.language.messages import decimal_mark, localise_number
from cbadsl.report.text import plain, unit_name, writable
from cbadsl.results.mathematics import (
    Comma,
    Digits,
    Leaf,
    Name,
    Sign,
    UnitName,
    Upright,
    Words,
)


def leaf_text(leaf: Leaf, language: str) -> str:
    """What a part that has no parts of its own says, in the reader's language."""
    match leaf:
        case Name() | Upright() | Sign():
            return writable(leaf.text)
        case Digits():
            # A thin space groups thousands, since either mark could be read as a separator of arguments.
            return localise_number(writable(leaf.text).replace(",", "\u202f"), language)
        case Words():
            return plain(leaf.message, language)
        case UnitName():
            return "\u00a0" + plain(unit_name(leaf.text), language)
        case Comma():
            return ";" if decimal_mark(language) == "," else ","
        case _:
            assert_never(leaf)
