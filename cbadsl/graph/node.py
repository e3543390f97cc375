"""The node of a model graph: an array over named dimensions, with a unit.

Leaves:      constant, labels, parameter, observed, given, draw, unknown, forward
Identities:  name, call
Others:      the operations of `ELEMENTWISE`, sum, lowest, highest, take, concat, broadcast,
             accumulate, delay, root, ahead

A graph has no cycle through `args`. A recursion over years closes through a `forward` node,
whose definition may refer to the node itself by way of a `delay`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from cbadsl.dimensions import Dimension, Dimensions
from cbadsl.graph.units import PLAIN, Unit
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

if TYPE_CHECKING:
    from cbadsl.elaboration.scope import Scope

MAX_CELLS = 5_000_000
_VARYING = {"parameter", "observed", "given", "draw", "unknown", "forward", "ahead"}


class Node:
    """`varies_with` holds the kinds of leaf beneath it that are not fixed; `unknowns`, those no root has bound."""

    __slots__ = ("args", "attrs", "cached", "dims", "fields", "op", "unit", "unknowns", "varies_with")

    def __init__(
        self, op: str, args: tuple[Node, ...] = (), dims: Dimensions = (), unit: Unit = PLAIN, /, **attrs: Any
    ) -> None:
        self.op, self.args, self.dims, self.unit, self.attrs = op, args, dims, unit, attrs
        self.varies_with: frozenset[str] = frozenset({op} & _VARYING).union(*(a.varies_with for a in args))
        self.unknowns: frozenset[Node] = frozenset([self] if op == "unknown" else []).union(
            *(a.unknowns for a in args)
        )
        if op == "root":
            self.unknowns -= {args[0]}
        self.fields: Scope | None = None
        self.cached: Any = None
        if math.prod(self.shape) > MAX_CELLS:
            raise error("too-large", msg("an array may hold at most {limit:,} cells", limit=MAX_CELLS))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims))

    @property
    def is_constant(self) -> bool:
        return not self.varies_with

    @property
    def definition(self) -> Node:
        """What a forward node stands for."""
        return self.attrs["define"]()

    def dim(self, name: str) -> Dimension | None:
        for dim in self.dims:
            if dim.name == name:
                return dim
        return None

    def __repr__(self) -> str:
        return f"<{self.attrs.get('name', self.op)} [{'; '.join(map(str, self.dims))}] {self.unit.spelled()}>"

    def __add__(self, other: Operand) -> Node:
        return _apply("add", self, other)

    def __radd__(self, other: Operand) -> Node:
        return _apply("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        return _apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> Node:
        return _apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Node:
        return _apply("multiply", self, other)

    def __rmul__(self, other: Operand) -> Node:
        return _apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> Node:
        return _apply("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Node:
        return _apply("divide", other, self)

    def __pow__(self, other: Operand) -> Node:
        return _apply("power", self, other)

    def __neg__(self) -> Node:
        return _apply("negate", self)


Operand = Node | float
Edges = Callable[[Node], Iterable[Node]]


def _apply(op: str, *args: Operand) -> Node:
    from cbadsl.graph.arithmetic import apply

    return apply(op, *args)


def arguments(node: Node) -> tuple[Node, ...]:
    return node.args


def through_forwards(node: Node) -> tuple[Node, ...]:
    return (node.definition,) if node.op == "forward" else node.args


def postorder(roots: Iterable[Node], edges: Edges = arguments, seen: set[Node] | None = None) -> list[Node]:
    """Every node under `roots` and not in `seen`, each after those it uses. `seen` gains them."""
    seen = set() if seen is None else seen
    order: list[Node] = []
    stack: list[tuple[Node | None, Any]] = [(None, iter(roots))]
    while stack:
        node, rest = stack[-1]
        for child in rest:
            if child not in seen:
                seen.add(child)
                stack.append((child, iter(edges(child))))
                break
        else:
            stack.pop()
            if node is not None:
                order.append(node)
    return order


def unwrapped(node: Node) -> Node:
    """The node beneath any names and calls."""
    while node.op in ("name", "call"):
        node = node.args[0]
    return node
