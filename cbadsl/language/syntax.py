"""The syntax tree. Nodes compare by identity, and each knows where it was written."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from cbadsl.language.source import Span


@dataclass(frozen=True, eq=False)
class Syntax:
    span: Span


class Expr(Syntax):
    """A formula."""


class Statement(Syntax):
    """A line of a file or of a block."""


@dataclass(frozen=True, eq=False)
class UnitName(Syntax):
    """`t`, `millions per t` or `per t`."""

    above: str | None
    below: str | None


@dataclass(frozen=True, eq=False)
class Number(Expr):
    value: float
    unit: UnitName | None = None
    plus_group: bool = False


@dataclass(frozen=True, eq=False)
class Text(Expr):
    value: str

    @property
    def inside(self) -> Span:
        quotes = (self.span.end - self.span.start - len(self.value)) // 2
        return Span(self.span.source, self.span.start + quotes, self.span.end - quotes)


@dataclass(frozen=True, eq=False)
class Name(Expr):
    name: str


@dataclass(frozen=True, eq=False)
class Attribute(Expr):
    base: Expr
    attribute: Name


@dataclass(frozen=True, eq=False)
class Argument(Syntax):
    name: Name | None
    value: Expr


@dataclass(frozen=True, eq=False)
class Call(Expr):
    function: Expr
    arguments: tuple[Argument, ...]

    @property
    def function_name(self) -> str | None:
        return self.function.name if isinstance(self.function, Name) else None


@dataclass(frozen=True, eq=False)
class Index(Expr):
    base: Expr
    arguments: tuple[Argument, ...]


@dataclass(frozen=True, eq=False)
class Unary(Expr):
    operator: str
    operand: Expr


@dataclass(frozen=True, eq=False)
class Binary(Expr):
    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, eq=False)
class Range(Expr):
    first: Expr | None
    last: Expr | None


@dataclass(frozen=True, eq=False)
class ListOf(Expr):
    """`[0.5, 1, ...]`: it runs over age unless `dimension` says otherwise."""

    dimension: Name | None
    items: tuple[Expr, ...]
    repeats_last: bool


@dataclass(frozen=True, eq=False)
class Piece(Syntax):
    labels: Expr
    value: Expr


@dataclass(frozen=True, eq=False)
class ByLabel(Expr):
    dimension: Name
    pieces: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Case(Syntax):
    condition: Expr
    value: Expr


@dataclass(frozen=True, eq=False)
class When(Expr):
    cases: tuple[Case, ...]
    otherwise: Expr


@dataclass(frozen=True, eq=False)
class WithUnit(Expr):
    value: Expr
    unit: UnitName


@dataclass(frozen=True, eq=False)
class Patched(Expr):
    """`base` with some cells replaced. It has no spelling: an override such as `x[2013] = 1` makes it."""

    base: Expr
    cells: tuple[Argument, ...]
    value: Expr


@dataclass(frozen=True, eq=False)
class Assignment(Statement):
    target: Expr
    value: Expr
    within: Expr | None = None
    because: Expr | None = None


@dataclass(frozen=True, eq=False)
class Let(Statement):
    name: Name
    value: Expr


@dataclass(frozen=True, eq=False)
class Observation(Statement):
    name: Name
    observed: Expr
    distribution: Expr


@dataclass(frozen=True, eq=False)
class Requirement(Statement):
    condition: Expr


@dataclass(frozen=True, eq=False)
class Include(Statement):
    path: Text


@dataclass(frozen=True, eq=False)
class FunctionParameter(Syntax):
    name: Name
    default: Expr | None


@dataclass(frozen=True, eq=False)
class Function(Statement):
    """`function f(x) = e` has the one statement `value = e` as its body."""

    name: Name
    parameters: tuple[FunctionParameter, ...]
    body: tuple[Statement, ...]
    doc: str


@dataclass(frozen=True, eq=False)
class Block(Statement):
    kind: Name
    label: Name | Text | None
    statements: tuple[Statement, ...]

    @property
    def label_text(self) -> str | None:
        if self.label is None:
            return None
        return self.label.name if isinstance(self.label, Name) else self.label.value


S = TypeVar("S", bound=Syntax)


def children(node: Syntax) -> Iterator[Syntax]:
    for field in fields(node):
        value = getattr(node, field.name)
        yield from (
            item for item in (value if isinstance(value, tuple) else (value,)) if isinstance(item, Syntax)
        )


def walk(node: Syntax) -> Iterator[Syntax]:
    waiting = [node]
    while waiting:
        current = waiting.pop()
        yield current
        waiting.extend(reversed(list(children(current))))


def rewritten(node: S, change: Callable[[Syntax], Syntax | None]) -> S:
    """A copy in which each node for which `change` gives another is replaced by it."""

    def visit(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(visit(item) for item in value)
        if not isinstance(value, Syntax):
            return value
        return change(value) or replace(
            value, **{f.name: visit(getattr(value, f.name)) for f in fields(value)}
        )

    return visit(node)
