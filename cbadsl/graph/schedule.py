"""The order of work: whole arrays where possible, and a loop over years for what depends on its own past."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph.node import Delay, Edges, Forward, Named, Node, Root, postorder, through_forwards
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

_MOST_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Loop:
    """Nodes that are computed in this order for one year at a time."""

    nodes: tuple[Node, ...]
    years: Dimension
    backward: bool

    @property
    def positions(self) -> range:
        """The positions of the years, in the order in which they are computed."""
        positions = range(len(self.years))
        return positions[::-1] if self.backward else positions


def equation_of(root: Node) -> list[Node]:
    """The nodes that a solver computes again for each trial value, in order."""
    unknown, achieved, target = root.args[:3]

    def edges(node: Node) -> tuple[Node, ...]:
        return operands(node) if unknown in node.unknowns else ()

    found = postorder([achieved, target], edges)
    return [node for node in found if unknown in node.unknowns and node is not unknown]


def operands(node: Node) -> tuple[Node, ...]:
    """What must be known before `node`. For a root, that is what its equation takes from outside."""
    if not isinstance(node.operation, Root):
        return through_forwards(node)
    if node.known_operands is None:
        unknown = node.args[0]
        used = list(node.args)
        for part in equation_of(node):
            used += operands(part)
        outside = [part for part in used if unknown not in part.unknowns]
        node.known_operands = tuple(dict.fromkeys(outside))
    return node.known_operands


def schedule(outputs: Iterable[Node], known: Collection[Node] = ()) -> list[Node | Loop]:
    """The steps that compute `outputs`, in order. `known` nodes appear with nothing beneath them."""

    @cache
    def edges(node: Node) -> tuple[Node, ...]:
        return () if node in known else operands(node)

    steps: list[Node | Loop] = []
    for group in _groups(outputs, edges):
        is_recursive = len(group) > 1 or group[0] in edges(group[0])
        steps.append(_loop(group, edges) if is_recursive else group[0])
    return steps


def _groups(outputs: Iterable[Node], edges: Edges) -> list[list[Node]]:
    """Groups of nodes that all depend on one another, each after those it uses (Kosaraju's algorithm)."""
    nodes = postorder(outputs, edges)
    users: dict[Node, list[Node]] = {node: [] for node in nodes}
    for node in nodes:
        for operand in edges(node):
            users[operand].append(node)
    seen: set[Node] = set()
    groups = []
    for node in reversed(nodes):
        if node in seen:
            continue
        # Most nodes are in no loop.
        if seen.issuperset(users[node]):
            seen.add(node)
            groups.append([node])
        else:
            groups.append(postorder([node], users.__getitem__, seen))
    return groups[::-1]


def _loop(group: list[Node], edges: Edges) -> Loop:
    """A group as a loop over years. Within one year, nothing may depend on itself."""
    inside = set(group)

    def same_year(node: Node) -> list[Node]:
        # The first argument of a delay is read in another year.
        parts = node.args[1:] if isinstance(node.operation, Delay) else edges(node)
        return [part for part in parts if part in inside]

    states = [node for node in group if isinstance(node.operation, Forward)]
    order = postorder(states + group, same_year)
    position = {node: index for index, node in enumerate(order)}
    for node in order:
        for part in same_year(node):
            if position[part] >= position[node]:
                raise _circular(order[position[node] : position[part] + 1])

    across_years = {node for node in order if node.along == Role.YEAR}
    if across_years:
        raise _circular([node for node in order if across_years.intersection(postorder([node], same_year))])

    directions = {node.operation.by < 0 for node in order if isinstance(node.operation, Delay)}
    if len(directions) != 1:
        raise _circular(order)
    return Loop(tuple(order), years=order[0].dims[0], backward=directions.pop())


def _circular(nodes: list[Node]) -> InputError:
    """The error for nodes that depend on one another. It gives the names that the analyst knows."""
    names = []
    span = None
    for node in nodes:
        is_local = isinstance(node.operation, Named) and node.operation.is_local
        if node.name is None or is_local:
            continue
        if node.name not in names:
            names.append(node.name)
        span = span or node.span
    cause = msg("these depend on one another: {names}", names=names[:_MOST_NAMES_SHOWN])
    hint = msg("a year may depend only on earlier years, reached with `previous(…)`")
    return error("circular", cause, span, hint)
