"""Tidies the indentation, spacing and alignment of a file. Line breaks and comments stay where they are."""

from __future__ import annotations

from dataclasses import dataclass

from lark import Token

from cbadsl.formatting.alignment import align
from cbadsl.formatting.lines import CLOSING_BRACKETS, OPENING_BRACKETS, Line, lines_of
from cbadsl.language.source import Source
from cbadsl.language.tokens import tokenise

_INDENT = 2


@dataclass
class _Bracket:
    """A bracket that is still open, or the file itself."""

    # The indent of the line that opened it, and so of a line that starts by closing it.
    opening_indent: int
    inner_indent: int
    # Where the first `when` of the current formula stands. Its other cases go below it.
    when_column: int | None = None


def formatted(source: Source) -> str:
    """The tidy text of a file. One that does not parse raises its syntax errors."""
    lines = lines_of(source)
    align(lines)
    text = _text_of(lines)
    assert _meaning(Source("", text)) == _meaning(source), "formatting changed the file's meaning"
    return text


def _meaning(source: Source) -> list[tuple[str, str]]:
    """The type and text of each token that the parser takes, without blank lines."""
    line_end = ("_END", "\n")
    meaning = [line_end]
    for token in [*tokenise(source), Token(*line_end)]:
        is_blank_line = token == "\n" and meaning[-1] == line_end
        if not is_blank_line:
            meaning.append((token.type, str(token)))
    return meaning


def _text_of(lines: list[Line]) -> str:
    """Joins the lines, with no more than one blank line in a row."""
    written: list[str] = []
    brackets = [_Bracket(0, 0)]
    for line in lines:
        if line.tokens:
            written.append(_line_text(line, brackets))
        elif written and written[-1]:
            written.append("")
    if not written:
        return ""
    return "\n".join(written).rstrip("\n") + "\n"


def _line_text(line: Line, brackets: list[_Bracket]) -> str:
    """The text of one line. Brings `brackets` up to date with those that it opens and closes."""
    starts_formula = bool(line.code) and line.continues_from in (None, ",")
    if starts_formula:
        brackets[-1].when_column = None
    indent = _indent(line, brackets[-1])
    text = " " * indent
    for position, token in enumerate(line.tokens):
        text += line.gap(position)
        # Text in triple quotes may hold line breaks.
        column = len(text) - text.rfind("\n") - 1
        text += token
        if token == "when" and brackets[-1].when_column is None:
            brackets[-1].when_column = column
        elif token in OPENING_BRACKETS:
            starts_on_next_line = token == "{" or token is line.code[-1]
            inner_indent = indent + _INDENT if starts_on_next_line else column + 1
            brackets.append(_Bracket(indent, inner_indent))
        elif token in CLOSING_BRACKETS:
            indent = min(indent, brackets.pop().opening_indent)
    return text


def _indent(line: Line, inside: _Bracket) -> int:
    """The number of spaces before a line."""
    first = line.tokens[0]
    if first in CLOSING_BRACKETS:
        return inside.opening_indent
    if first in ("when", "else") and line.continues_from and inside.when_column is not None:
        return inside.when_column
    if line.continues_from in (None, ",", "(", "["):
        return inside.inner_indent
    return inside.inner_indent + _INDENT
