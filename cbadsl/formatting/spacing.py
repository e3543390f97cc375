"""Where the formatter puts a space between two tokens of one line."""

from __future__ import annotations

from collections.abc import Sequence

from lark import Token

_NO_SPACE_BEFORE = (")", "]", ",", ";", ":", ".", "^")
_NO_SPACE_AFTER = ("(", "[", ".", "^")
# These three hold types of token.
_VALUE_STARTS = ("NAME", "NUMBER", "LPAR", "MINUS", "PLUS")
_VALUE_ENDS = ("NAME", "NUMBER", "STRING", "LONG_STRING", "RPAR", "RSQB", "RBRACE", "PERCENT")
_UNIT_STARTS = ("NAME", "PERCENT", "PER")


def space_before(line: Sequence[Token], position: int, before_line: Token | None) -> str:
    """The space before a token that is not the first of its line.

    `before_line` is the token that the line continues from, if it does.
    """
    if line[position].type == "COMMENT":
        return "  "
    return "" if _is_closed_up(line, position, before_line) else " "


def _is_closed_up(line: Sequence[Token], position: int, before_line: Token | None) -> bool:
    """Whether a token touches the one before it."""
    token = line[position]
    previous = line[position - 1]
    before_previous = _token_at(line, position - 2, before_line)
    if token in _NO_SPACE_BEFORE or token.type == "_PLUS_GROUP" or previous in _NO_SPACE_AFTER:
        return True
    if token in ("%", ".."):
        return previous.type in _VALUE_ENDS
    if previous == "..":
        # `1...5` would not be read as a range up to .5.
        return token.type in _VALUE_STARTS and not token.startswith(".")
    is_call_or_index = token in ("(", "[") and previous.type in ("NAME", "RPAR", "RSQB")
    if is_call_or_index and before_previous != "by":
        return True
    follows_sign = previous.type in ("MINUS", "PLUS") and not _has_type(before_previous, _VALUE_ENDS)
    if follows_sign:
        return True
    if token == "/":
        return _is_plain_fraction(line, position, before_line)
    if previous == "/":
        return _is_plain_fraction(line, position - 1, before_line)
    return False


def _is_plain_fraction(line: Sequence[Token], slash: int, before_line: Token | None) -> bool:
    """Whether a slash divides two bare numbers. Such a fraction, as 9.5/12, reads best closed up."""
    before = _token_at(line, slash - 2, before_line)
    numerator = _token_at(line, slash - 1, before_line)
    denominator = _token_at(line, slash + 1, before_line)
    after = _token_at(line, slash + 2, before_line)
    if before == "^" or after == "^" or _has_type(after, _UNIT_STARTS):
        return False
    return _has_type(numerator, ("NUMBER",)) and _has_type(denominator, ("NUMBER",))


def _token_at(line: Sequence[Token], position: int, before_line: Token | None) -> Token | None:
    if position == -1:
        return before_line
    return line[position] if 0 <= position < len(line) else None


def _has_type(token: Token | None, types: tuple[str, ...]) -> bool:
    return token is not None and token.type in types
