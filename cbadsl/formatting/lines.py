"""A file as lines of tokens, with the comments and line breaks that the parser leaves out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from lark import Token

from cbadsl.formatting.spacing import space_before
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse
from cbadsl.language.source import Source
from cbadsl.language.tokens import lark_parser, tokenise

OPENING_BRACKETS = ("(", "[", "{")
CLOSING_BRACKETS = (")", "]", "}")


@dataclass
class Line:
    """The tokens of one line, and the spaces that go between them."""

    tokens: list[Token] = field(default_factory=list)
    # The last token before this line, if the statement began on an earlier line.
    continues_from: Token | None = None
    # Extra spaces that line a token up with those of its neighbours, by the token's position.
    padding: dict[int, int] = field(default_factory=dict)
    # The positions of tokens that take no space before them.
    joined: set[int] = field(default_factory=set)

    @property
    def code(self) -> list[Token]:
        """The tokens without the comment."""
        return [token for token in self.tokens if token.type != "COMMENT"]

    def gap(self, position: int) -> str:
        """The spaces before the token at this position."""
        if position == 0 or position in self.joined:
            return ""
        space = space_before(self.tokens, position, self.continues_from)
        return space + " " * self.padding.get(position, 0)

    def width(self, end: int) -> int:
        """The number of characters that the tokens before position `end` take."""
        return sum(len(self.gap(position)) + len(self.tokens[position]) for position in range(end))


def lines_of(source: Source) -> list[Line]:
    """The lines of a file. One that does not parse raises its syntax errors."""
    statements = parse(source)
    lines = _split(source)
    inside_codes = set(_places_inside_warning_codes(statements))
    for line in lines:
        for position, token in enumerate(line.tokens):
            if token.start_pos in inside_codes:
                line.joined.add(position)
    return lines


def _split(source: Source) -> list[Line]:
    """Shares the parser's tokens and the comments among the lines on which they were written."""
    parsed = {token.start_pos: token for token in tokenise(source)}
    lines = [Line()]
    last_parsed: Token | None = None
    for raw in lark_parser().lex(source.text, dont_ignore=True):
        line = lines[-1]
        if raw == "\n":
            lines.append(Line())
        elif raw.type == "COMMENT":
            line.tokens.append(raw.update(value=raw.rstrip()))
        elif raw.start_pos in parsed:
            if not line.tokens and last_parsed not in (None, "\n", ";"):
                line.continues_from = last_parsed
            line.tokens.append(parsed[raw.start_pos])
        last_parsed = parsed.get(raw.start_pos, last_parsed)
    return lines


def _places_inside_warning_codes(statements: Iterable[s.Statement]) -> Iterator[int]:
    """Where the characters of each code in `acknowledge` stand, apart from its first and its years.

    The parser takes a code such as `unused-data` for a subtraction, but it must stay in one piece.
    """
    for block in statements:
        if not isinstance(block, s.Block):
            continue
        yield from _places_inside_warning_codes(block.statements)
        if block.kind.name != "acknowledge":
            continue
        for statement in block.statements:
            if isinstance(statement, s.Assignment) and isinstance(statement.target, s.Binary):
                span = statement.target.span
                code = span.text.partition("[")[0]
                yield from range(span.start + 1, span.start + len(code))
