"""What stands at a place in a file's text. The text may be half written, so it is searched and not parsed."""

from __future__ import annotations

import re
from dataclasses import dataclass

_STRING_OR_COMMENT = re.compile(r'"""(?:.|\n)*?"""|"[^"\n]*"|#[^\n]*')
_DOTTED_NAME_AT_THE_END = r"(?:[^\W\d]\w*\.)*\w*$"


def code_of(text: str) -> str:
    """The text with its strings and comments turned to spaces, so that positions stay."""
    return _STRING_OR_COMMENT.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


@dataclass(frozen=True)
class Cursor:
    """The name at the cursor, and what surrounds it."""

    # The name, with those that lead to it, as in `fleet.trawl.f`.
    name: str
    # The first word of the innermost block, and the function among whose arguments the name stands.
    block: str | None
    function: str | None
    starts_statement: bool
    is_followed_by_equals: bool


def cursor_at(text: str, offset: int, *, whole_word: bool) -> Cursor:
    """The cursor at `offset`. Its name ends there, or with `whole_word` where that word ends."""
    code = code_of(text)
    end = offset
    if whole_word:
        end += len(_first_match(r"^\w*", code[offset:]))
    line_start = code.rfind("\n", 0, end) + 1
    name = _first_match(_DOTTED_NAME_AT_THE_END, code[line_start:end])
    before = code[: end - len(name)]

    brackets = _open_brackets(before)
    return Cursor(
        name=name,
        block=_innermost_block(brackets),
        function=_called_function(brackets),
        starts_statement=_starts_statement(before, brackets),
        is_followed_by_equals=re.match(r"[ \t]*=(?!=)", code[end:]) is not None,
    )


def _first_match(pattern: str, text: str) -> str:
    """The first part of the text that matches; empty if none does."""
    found = re.search(pattern, text)
    return found[0] if found else ""


@dataclass(frozen=True)
class _Bracket:
    """A bracket that has not been closed."""

    symbol: str
    # Its statement, as far as the bracket.
    head: str


def _open_brackets(code: str) -> list[_Bracket]:
    """The brackets that are still open at the end of some code, the innermost last."""
    positions: list[int] = []
    for bracket in re.finditer(r"[][(){}]", code):
        if bracket[0] in "([{":
            positions.append(bracket.start())
        elif positions:
            positions.pop()
    return [_Bracket(code[position], re.split(r"[\n;{}]", code[:position])[-1]) for position in positions]


def _innermost_block(brackets: list[_Bracket]) -> str | None:
    for bracket in reversed(brackets):
        if bracket.symbol == "{":
            return _first_match(r"^\w*", bracket.head.lstrip())
    return None


def _called_function(brackets: list[_Bracket]) -> str | None:
    if not brackets or brackets[-1].symbol != "(":
        return None
    return _first_match(r"\w+$", brackets[-1].head.rstrip()) or None


def _starts_statement(before: str, brackets: list[_Bracket]) -> bool:
    """Whether a statement may start after this code. A brace that follows `=` is part of a formula."""
    if brackets and (brackets[-1].symbol != "{" or "=" in brackets[-1].head):
        return False
    last_character = before.rstrip(" \t")[-1:]
    return last_character in ("", "\n", ";", "{")
