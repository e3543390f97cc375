"""Where the formatter puts a space between two tokens of one line."""

from __future__ import annotations

from collections.abc import Sequence

from lark import Token

_VALUE_ENDS = {"NAME", "NUMBER", "STRING", "LONG_STRING", "RPAR", "RSQB", "RBRACE", "PERCENT"}


def _ends_value(token: Token | None) -> bool:
    return token is not None and token.type in _VALUE_ENDS


def space_before(line: Sequence[Token], index: int, before_line: Token | None) -> str:
    """`before_line` is the token that the line continues from, if it does."""

    def at(offset: int) -> Token | None:
        position = index + offset
        return line[position] if 0 <= position < len(line) else before_line if position == -1 else None

    token, previous = line[index], line[index - 1]
    if token.type == "COMMENT":
        return "  "
    if (
        token in (")", "]", ",", ";", ":", ".", "^")
        or token.type == "_PLUS_GROUP"
        or previous in ("(", "[", ".", "^")
    ):
        return ""
    if token == "%" or token == "..":
        return "" if _ends_value(previous) else " "
    if previous == "..":
        starts_value = token.type in ("NAME", "NUMBER", "LPAR", "MINUS", "PLUS")
        return "" if starts_value and not token.startswith(".") else " "
    if token in ("(", "["):
        is_call_or_index = previous.type in ("NAME", "RPAR", "RSQB") and at(-2) != "by"
        if is_call_or_index:
            return ""
    if previous.type in ("MINUS", "PLUS") and not _ends_value(at(-2)):
        return ""
    slash = 0 if token == "/" else -1 if previous == "/" else None
    if slash is not None and at(slash - 2) != "^" and at(slash + 2) != "^":
        # A fraction of two bare numbers, such as 9.5/12, reads best closed up.
        sides, after = (at(slash - 1), at(slash + 1)), at(slash + 2)
        has_unit = after is not None and after.type in ("NAME", "PERCENT", "PER")
        if all(side is not None and side.type == "NUMBER" for side in sides) and not has_unit:
            return ""
    return " "
