"""Writes names, numbers and quoted text so that the parser reads them back unchanged.

A value that the language cannot hold raises `ValueError`. It is never written as something else.
"""

from __future__ import annotations

import math
import re
from functools import cache

from cbadsl.language import syntax as s
from cbadsl.language.tokens import lark_parser

# A number such as 1.250, which is a decimal in English and a number of thousands in Spanish.
AMBIGUOUS_NUMBER = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


@cache
def _pattern(token_type: str) -> re.Pattern[str]:
    """The grammar's pattern for a type of token."""
    return re.compile(lark_parser().get_terminal(token_type).pattern.to_regexp())


@cache
def keywords() -> frozenset[str]:
    """The words of the grammar, such as `let` and `when`."""
    patterns = [terminal.pattern.value for terminal in lark_parser().terminals]
    return frozenset(pattern for pattern in patterns if pattern.isalpha())


def write_name(name: str, allowed_keywords: tuple[str, ...] = ()) -> str:
    """The name itself, if the parser would read it as one."""
    is_keyword = name in keywords() and name not in allowed_keywords
    if is_keyword or not _pattern("NAME").fullmatch(name):
        raise ValueError(f"{name!r} cannot be written as a name")
    return name


def write_digits(number: s.Number, *, avoid_ambiguity: bool) -> str:
    """A number without its unit. With `avoid_ambiguity`, 1.234 is written as 1.2340."""
    digits = _digits_in_source(number) or _shortest_digits(number.value)
    if avoid_ambiguity and AMBIGUOUS_NUMBER.fullmatch(digits):
        return digits + "0"
    return digits


def _digits_in_source(number: s.Number) -> str | None:
    """A number keeps the form in which it was written, such as 120_000 or 0.00001."""
    written = _pattern("NUMBER").match(number.span.text)
    if written and float(written[0]) == number.value:
        return written[0]
    return None


def _shortest_digits(value: float) -> str:
    # In a syntax tree, a minus sign is an operator and no part of the number.
    if not 0 <= value < math.inf:
        raise ValueError(f"{value!r} cannot be written as a number")
    digits = format(abs(value), ".15g")
    return digits if float(digits) == value else repr(float(value))


def write_unit(unit: s.UnitName) -> str:
    """`t`, `%`, `millions per t` or `per t`."""
    words = []
    if unit.above == "%":
        words.append("%")
    elif unit.above is not None:
        words.append(write_name(unit.above))
    if unit.below is not None:
        words += ["per", write_name(unit.below)]
    return " ".join(words)


def write_text(text: str) -> str:
    """Text in quotes. The language has no escapes, so a quote or a line break needs triple quotes."""
    if '"' not in text and "\n" not in text:
        return write_short_text(text)
    if '"""' in text or text.endswith('"') or "\r" in text:
        raise ValueError(f"{text!r} cannot be written in quotes")
    return f'"""{text}"""'


def write_short_text(text: str) -> str:
    """Text in single quote marks, the only kind that an `include` takes."""
    if any(character in text for character in '"\n\r'):
        raise ValueError(f"{text!r} cannot be written in quotes on one line")
    return f'"{text}"'
