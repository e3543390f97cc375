"""The words that a workbook's format shows beside a number, as `#,##0 "kg"` does."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

_LONGEST_FORMAT = 255
# Quoted text, an escaped character, or else a colour, a currency or padding, none of which is a word.
_LITERAL = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[[^\]]*\]|[_*].')
_SCALING_COMMAS = re.compile(r"[0#?](,+)(?![0#?,])")
_WORDS_AFTER_NUMBER = re.compile(r"\d\s*([^\W\d][^\d]*)$")


class ShownUnit(NamedTuple):
    """The words beside a number."""

    words: str
    # A format may also show the stored number in thousands or in millions.
    divisor: float = 1.0


@lru_cache(maxsize=256)
def unit_in_format(code: str) -> ShownUnit | None:
    """What an Excel format shows beside a positive number (ECMA-376 part 1, `numFmts`)."""
    for_positive = code[:_LONGEST_FORMAT].split(";")[0]
    literals = [found["quoted"] or found["escaped"] or "" for found in _LITERAL.finditer(for_positive)]
    words = "".join(literals).strip()
    if not any(map(str.isalpha, words)):
        return None
    scaling = _SCALING_COMMAS.search(_LITERAL.sub("", for_positive))
    return ShownUnit(words, 1000.0 ** len(scaling[1]) if scaling else 1.0)


def unit_in_shown_text(text: str) -> ShownUnit | None:
    """The same from the text that an .ods keeps with each number, such as `1.948 kg`."""
    words = _WORDS_AFTER_NUMBER.search(text)
    return ShownUnit(words[1]) if words else None
