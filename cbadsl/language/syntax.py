"""The syntax tree. Nodes compare by identity, and each knows where it was written."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import TypeVar, cast

from cbadsl.language.source import Span


@dataclass(frozen=True, eq=False)
class Syntax:
    """A node of the tree."""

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
    """`0.2`, `500 t`, or the `6+` that ends a range of ages."""

    value: float
    unit: UnitName | None = None
    plus_group: bool = False


@dataclass(frozen=True, eq=False)
class Text(Expr):
    """Text between quotes. `value` is without them."""

    value: str

    @property
    def inside(self) -> Span:
        """The place of the text, without its quotes."""
        quotes = (self.span.end - self.span.start - len(self.value)) // 2
        return Span(self.span.source, self.span.start + quotes, self.span.end - quotes)


@dataclass(frozen=True, eq=False)
class Name(Expr):
    """`ssb`."""

    name: str


@dataclass(frozen=True, eq=False)
class Attribute(Expr):
    """`base.attribute`."""

    base: Expr
    attribute: Name


@dataclass(frozen=True, eq=False)
class Argument(Syntax):
    """`value` or `name = value`, in a call or an index."""

    name: Name | None
    value: Expr


@dataclass(frozen=True, eq=False)
class Call(Expr):
    """`function(arguments)`."""

    function: Expr
    arguments: tuple[Argument, ...]

    @property
    def function_name(self) -> str | None:
        return self.function.name if isinstance(self.function, Name) else None


@dataclass(frozen=True, eq=False)
class Index(Expr):
    """`base[arguments]`."""

    base: Expr
    arguments: tuple[Argument, ...]


@dataclass(frozen=True, eq=False)
class Unary(Expr):
    """`-operand`, `+operand` or `not operand`."""

    operator: str
    operand: Expr


@dataclass(frozen=True, eq=False)
class Binary(Expr):
    """`left + right`, and likewise each comparison, `and` and `or`."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, eq=False)
class Range(Expr):
    """`first..last`. One of the ends may be left open."""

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
    """`labels = value`, inside a `ByLabel`."""

    labels: Expr
    value: Expr


@dataclass(frozen=True, eq=False)
class ByLabel(Expr):
    """`by year { 1990..1999 = 0.2; 2000.. = 0.3 }`."""

    dimension: Name
    pieces: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Case(Syntax):
    """`when condition then value`."""

    condition: Expr
    value: Expr


@dataclass(frozen=True, eq=False)
class When(Expr):
    """One or more cases, and then `else otherwise`."""

    cases: tuple[Case, ...]
    otherwise: Expr


@dataclass(frozen=True, eq=False)
class WithUnit(Expr):
    """`value in unit`."""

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
    """`target = value`, which `within …` and `because …` may follow."""

    target: Expr
    value: Expr
    within: Expr | None = None
    because: Expr | None = None


@dataclass(frozen=True, eq=False)
class Let(Statement):
    """`let name = value`."""

    name: Name
    value: Expr


@dataclass(frozen=True, eq=False)
class Observation(Statement):
    """A likelihood component: `name: observed ~ distribution`."""

    name: Name
    observed: Expr
    distribution: Expr


@dataclass(frozen=True, eq=False)
class Requirement(Statement):
    """`require condition`."""

    condition: Expr


@dataclass(frozen=True, eq=False)
class Include(Statement):
    """`include "path"`."""

    path: Text


@dataclass(frozen=True, eq=False)
class FunctionParameter(Syntax):
    """`name` or `name = default`, in the definition of a function."""

    name: Name
    default: Expr | None


@dataclass(frozen=True, eq=False)
class Function(Statement):
    """The definition of a function. The body of `function f(x) = e` is the one statement `value = e`."""

    name: Name
    parameters: tuple[FunctionParameter, ...]
    body: tuple[Statement, ...]
    # The `##` comment above it.
    doc: str


@dataclass(frozen=True, eq=False)
class Block(Statement):
    """`kind label { statements }`."""

    kind: Name
    label: Name | Text | None
    statements: tuple[Statement, ...]

    @property
    def label_text(self) -> str | None:
        if self.label is None:
            return None
        return self.label.name if isinstance(self.label, Name) else self.label.value


SyntaxT = TypeVar("SyntaxT", bound=Syntax)


@cache
def _part_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.name != "span")


def children(node: Syntax) -> list[Syntax]:
    """The nodes directly inside a node, in the order in which they are written."""
    kind: type = type(node)
    found: list[Syntax] = []
    for name in _part_names(kind):
        value = getattr(node, name)
        if isinstance(value, Syntax):
            found.append(value)
        elif isinstance(value, tuple):
            found += value
    return found


def walk(node: Syntax) -> Iterator[Syntax]:
    """A node and all that lie inside it, in the order in which they are written."""
    waiting = [node]
    while waiting:
        current = waiting.pop()
        yield current
        waiting.extend(reversed(children(current)))


def items_of(value: Expr) -> tuple[Expr, ...]:
    """The items of a list. Any other value counts as a list of one."""
    return value.items if isinstance(value, ListOf) else (value,)


def rewritten(node: SyntaxT, change: Callable[[Syntax], Syntax | None]) -> SyntaxT:
    """A copy in which each node for which `change` gives another is replaced by it.

    A replacement must be fit to stand where the old node stood: a formula for a formula, say.
    """
    replacement = change(node)
    if replacement is not None:
        return cast(SyntaxT, replacement)
    parts = {}
    for field in fields(node):
        value = getattr(node, field.name)
        if isinstance(value, Syntax):
            value = rewritten(value, change)
        elif isinstance(value, tuple):
            value = tuple(rewritten(item, change) for item in value)
        parts[field.name] = value
    return replace(node, **parts)
