"""The text of a formula's smallest parts: names, numbers, signs and words."""

from __future__ import annotations

from cbadsl.language.messages import decimal_mark, localise_number
from cbadsl.report.text import plain, stored, unit_name, writable
from cbadsl.results.mathematics import Formula


def leaf_text(leaf: Formula, language: str) -> str:
    """What a part that has no parts of its own says, in the reader's language."""
    match leaf:
        case ["number", digits]:
            # A thin space groups thousands, since either mark could be read as a separator of arguments.
            return localise_number(writable(digits).replace(",", "\u202f"), language)
        case ["words", text]:
            return plain(stored(text), language)
        case ["unit", unit]:
            return "\u00a0" + plain(unit_name(unit), language)
        case ["comma"]:
            return ";" if decimal_mark(language) == "," else ","
    return writable(leaf[1])
