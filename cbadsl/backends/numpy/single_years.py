"""Writes a short projection out year by year, so that only the years that a result reads are computed.

A search for the CBA runs the same few years many times. Written out, the years before the advice no longer
depend on the F that is tried, and so are computed once.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from cbadsl.dimensions import Dimensions, Role
from cbadsl.graph import shaping
from cbadsl.graph.node import Broadcast, Concat, Delay, Forward, Identity, Node, Take, Unknown, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value

# With more years, the longer code costs more than it saves.
_MOST_YEARS = 4


class _NeedsWholeYears(Exception):
    """Some result needs an array over years, or too many years."""


def in_single_years(
    outputs: Mapping[str, Node], changing: Collection[Node], known: Collection[Node]
) -> Mapping[str, Node]:
    """Outputs with the same values, in which no `changing` node runs over years; or else the same outputs."""
    years = _SingleYears(changing, known)
    try:
        return {name: years.whole(node) for name, node in outputs.items()}
    except (_NeedsWholeYears, RecursionError):
        return outputs


class _SingleYears:
    """Gives each node's value in one year, as a node with no years. `year` is a position among the node's own."""

    def __init__(self, changing: Collection[Node], known: Collection[Node]) -> None:
        self._changing = changing
        self._known = known
        self._made: dict[tuple[Node, int | None], Node] = {}

    def whole(self, node: Node) -> Node:
        """A node that has no years, or that does not change."""
        if self._changes(node) and node.dim(Role.YEAR):
            raise _NeedsWholeYears
        return self._in_year(node, None)

    def _changes(self, node: Node) -> bool:
        return node in self._changing or bool(node.unknowns)

    def _in_year(self, node: Node, year: int | None) -> Node:
        if node.dim(Role.YEAR) is None:
            year = None
        if (node, year) not in self._made:
            self._made[node, year] = self._make(node, year)
        return self._made[node, year]

    def _make(self, node: Node, year: int | None) -> Node:
        dims = shaping.others(node, Role.YEAR)
        if not self._changes(node):
            return node if year is None else Node(Take(Role.YEAR, (year,), None), (node,), dims, node.unit)
        if year is not None and year >= _MOST_YEARS:
            raise _NeedsWholeYears
        operation = node.operation
        if isinstance(operation, Forward):
            return self._in_year(node.definition, year)
        if not node.args:
            return (
                Node(operation, (), dims, node.unit) if isinstance(operation, Unknown) else self._input(node)
            )
        if isinstance(operation, Identity):
            return self._in_year(node.args[0], year)
        if isinstance(operation, Broadcast):
            return shaping.broadcast(self._in_year(node.args[0], year), dims)
        if isinstance(operation, Delay) or node.along == Role.YEAR:
            return self._from_another_year(node, year)
        if bool(node.dim(Role.YEAR)) != any(arg.dim(Role.YEAR) for arg in node.args):
            raise _NeedsWholeYears
        return self._calculated(node, year, dims)

    def _input(self, node: Node) -> Node:
        if node.dim(Role.YEAR):
            raise _NeedsWholeYears
        return node

    def _from_another_year(self, node: Node, year: int | None) -> Node:
        """The cells that a node moves into this year."""
        operation = node.operation
        if isinstance(operation, Take) and operation.into is None:
            return self._in_year(node.args[0], operation.positions[0])
        if year is None:
            raise _NeedsWholeYears
        match operation:
            case Take():
                return self._in_year(node.args[0], operation.positions[year])
            case Delay():
                delayed, edge = node.args
                earlier = year - operation.by
                if 0 <= earlier < len(node.required_dim(Role.YEAR)):
                    return self._in_year(delayed, earlier)
                return self._in_year(edge, year)
            case Concat():
                places = [
                    (part, own) for part in node.args for own in range(len(part.required_dim(Role.YEAR)))
                ]
                part, own = places[year]
                return self._in_year(part, own)
        raise _NeedsWholeYears

    def _calculated(self, node: Node, year: int | None, dims: Dimensions) -> Node:
        """An operation within one year. A choice that the year alone settles leaves the other side out."""
        if node.operator is Operator.WHERE and self._is_fixed(node.args[0]):
            condition, chosen, otherwise = node.args
            holds = start_value(self._in_year(condition, year)) != 0
            if holds.all() or not holds.any():
                return shaping.broadcast(self._in_year(chosen if holds.all() else otherwise, year), dims)
        args = [self._in_year(arg, year) for arg in node.args]
        return Node(node.operation, tuple(args), dims, node.unit)

    def _is_fixed(self, node: Node) -> bool:
        """Whether the file alone gives its value. A caller may put other values in the place of a known node's."""
        return node.is_constant and not any(part in self._known for part in postorder([node]))
