"""Nodes that a program may put in a syntax tree to say how it should look. None of them changes its meaning."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.language import syntax as s


@dataclass(frozen=True, eq=False)
class Comment(s.Statement):
    """A comment of one or more lines. `text` has no `#` marks."""

    text: str


@dataclass(frozen=True, eq=False)
class BlankLine(s.Statement):
    """An empty line between two statements."""


@dataclass(frozen=True, eq=False)
class OneLineBlock(s.Block):
    """A block on one line: `survey spring { time = 0; until = 0.25 }`."""


@dataclass(frozen=True, eq=False)
class OneLineByLabel(s.ByLabel):
    """Pieces on one line: `by age { 1 = 0.5; 2.. = 1 }`."""


@dataclass(frozen=True, eq=False)
class WhenInLines(s.When):
    """A `when` with each case on a line of its own."""


@dataclass(frozen=True, eq=False)
class OnNewLine(s.Expr):
    """A formula that starts a line, if it is an argument or the right side of an operator."""

    value: s.Expr
