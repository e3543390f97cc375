"""`cbadsl fmt`: indentation, spacing and alignment. Line breaks and comments stay where the analyst put them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from lark import Token

from cbadsl.formatting.spacing import space_before
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse
from cbadsl.language.source import Source, Span
from cbadsl.language.tokens import lark_parser, tokenise

_INDENT = 2
# A much longer key than its neighbours' is left out of their alignment.
_MOST_PADDING = 24


@dataclass
class _Line:
    """`anchors` are the positions of the tokens that line up with their neighbours'; `padding` goes before each.

    `joined` are the positions of those that take no space before them.
    """

    tokens: list[Token]
    continues_from: Token | None = None
    anchors: list[int] = field(default_factory=list)
    padding: dict[int, int] = field(default_factory=dict)
    joined: set[int] = field(default_factory=set)

    @property
    def code(self) -> list[Token]:
        return [token for token in self.tokens if token.type != "COMMENT"]

    def gap(self, index: int) -> str:
        return (
            space_before(self.tokens, index, self.continues_from) + " " * self.padding.get(index, 0)
            if index and index not in self.joined
            else ""
        )

    def width(self, end: int) -> int:
        return sum(len(self.gap(index)) + len(self.tokens[index]) for index in range(end))


@dataclass
class _Bracket:
    opening_indent: int
    inner_indent: int
    when_column: int | None = None


def formatted(source: Source) -> str:
    codes = list(_warning_codes(parse(source)))
    lines = _lines(source)
    for line in lines if codes else ():
        inside = (any(code.start < (t.start_pos or 0) < code.end for code in codes) for t in line.tokens)
        line.joined = {index for index, is_inside in enumerate(inside) if is_inside}
    _align(lines)
    text = _render(lines)
    assert _meaning(Source("", text)) == _meaning(source), "formatting changed the file's meaning"
    return text


def _warning_codes(statements: Iterable[s.Statement]) -> Iterator[Span]:
    """The parser takes a code such as `unused-data` for a subtraction. Its years are left out of the span."""
    for block in (statement for statement in statements if isinstance(statement, s.Block)):
        yield from _warning_codes(block.statements)
        for line in block.statements if block.kind.name == "acknowledge" else ():
            if isinstance(line, s.Assignment) and isinstance(line.target, s.Binary):
                span = line.target.span
                yield Span(span.source, span.start, span.start + len(span.text.partition("[")[0]))


def _meaning(source: Source) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = [("_END", "\n")]
    for token in [*tokenise(source), Token("_END", "\n")]:
        if not (token == "\n" and found[-1][1] == "\n"):
            found.append((token.type, str(token)))
    return found


def _lines(source: Source) -> list[_Line]:
    meant = {token.start_pos: token for token in tokenise(source)}
    lines, last = [_Line([])], None
    for raw in lark_parser().lex(source.text, dont_ignore=True):
        if raw == "\n":
            lines.append(_Line([]))
        elif raw.type == "COMMENT":
            lines[-1].tokens.append(raw.update(value=raw.rstrip()))
        elif raw.start_pos in meant:
            if not lines[-1].tokens and last not in (None, "\n", ";"):
                lines[-1].continues_from = last
            lines[-1].tokens.append(meant[raw.start_pos])
        last = meant.get(raw.start_pos, last)
    return lines


def _anchors(code: list[Token]) -> list[int]:
    """The `=` of `key = value`; or the observed side and the `~` of a likelihood component."""
    depth, marks = 0, []
    for index, token in enumerate(code):
        if depth == 0 and token in ("=", "~", ";"):
            marks.append(index)
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
    if len(marks) != 1 or code[0] in ("let", "function") or code[marks[0]] == ";":
        return []
    return [2, marks[0]] if code[marks[0]] == "~" and code[1:2] == [":"] else marks


def _align(lines: list[_Line]) -> None:
    # One open group of neighbours for each bracket that the line is inside.
    groups: list[list[_Line]] = [[]]
    finished: list[list[_Line]] = []
    for line in lines:
        code = line.code
        if not line.tokens or (code and line.continues_from in (None, "(", ",")):
            line.anchors = _anchors(code) if code else []
            group = groups[-1]
            alike = bool(group and line.anchors) and len(line.anchors) == len(group[0].anchors)
            widths = [other.width(other.anchors[0]) for other in [*group, line]] if alike else [0]
            if not alike or max(widths) - min(widths) > _MOST_PADDING:
                finished.append(group)
                groups[-1] = []
            if line.anchors:
                groups[-1].append(line)
        for token in code:
            if token in ("(", "[", "{"):
                groups.append([])
            elif token in (")", "]", "}"):
                finished.append(groups.pop())
    for group in filter(None, finished + groups):
        for which in range(len(group[0].anchors)):
            widths = [line.width(line.anchors[which]) for line in group]
            if max(widths) - min(widths) <= _MOST_PADDING:
                for line, width in zip(group, widths, strict=True):
                    line.padding[line.anchors[which]] = max(widths) - width


def _indent(line: _Line, inside: _Bracket) -> int:
    first = line.tokens[0]
    if first in (")", "]", "}"):
        return inside.opening_indent
    if first in ("when", "else") and line.continues_from and inside.when_column is not None:
        return inside.when_column
    carries_on = line.continues_from not in (None, ",", "(", "[")
    return inside.inner_indent + (_INDENT if carries_on else 0)


def _render(lines: list[_Line]) -> str:
    written: list[str] = []
    brackets = [_Bracket(0, 0)]
    for line in lines:
        if not line.tokens:
            if written and written[-1]:
                written.append("")
            continue
        if line.code and line.continues_from in (None, ","):
            brackets[-1].when_column = None
        text = " " * (indent := _indent(line, brackets[-1]))
        for index, token in enumerate(line.tokens):
            text += line.gap(index)
            column = len(text) - text.rfind("\n") - 1
            text += token
            if token == "when" and brackets[-1].when_column is None:
                brackets[-1].when_column = column
            elif token in ("(", "[", "{"):
                hangs = token == "{" or token is line.code[-1]
                brackets.append(_Bracket(indent, indent + _INDENT if hangs else column + 1))
            elif token in (")", "]", "}"):
                indent = min(indent, brackets.pop().opening_indent)
        written.append(text)
    return "\n".join(written).rstrip("\n") + "\n" if written else ""
