"""The order of work: whole arrays where possible, and a loop over years for what depends on its own past."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

from cbadsl.dimensions import Dimension
from cbadsl.graph.node import Edges, Node, postorder, through_forwards
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


@dataclass(frozen=True)
class Loop:
    """`nodes` are computed in this order for one year at a time."""

    nodes: tuple[Node, ...]
    years: Dimension
    backward: bool

    @property
    def positions(self) -> range:
        return range(len(self.years))[:: -1 if self.backward else 1]


def equation_of(root: Node) -> list[Node]:
    """The nodes that a solver computes again for each trial value, in order."""
    unknown = root.args[0]
    found = postorder(root.args[1:3], lambda node: operands(node) if unknown in node.unknowns else ())
    return [node for node in found if unknown in node.unknowns and node is not unknown]


def operands(node: Node) -> tuple[Node, ...]:
    """What must be known before `node`. For a root, that is what its equation takes from outside."""
    if node.op != "root":
        return through_forwards(node)
    if node.cached is None:
        used = [*node.args, *(operand for part in equation_of(node) for operand in operands(part))]
        node.cached = tuple(dict.fromkeys(part for part in used if node.args[0] not in part.unknowns))
    return node.cached


def schedule(outputs: Iterable[Node], known: Collection[Node] = ()) -> list[Node | Loop]:
    """`known` nodes appear with nothing beneath them."""

    @cache
    def edges(node: Node) -> tuple[Node, ...]:
        return () if node in known else operands(node)

    nodes = postorder(outputs, edges)
    users: dict[Node, list[Node]] = {node: [] for node in nodes}
    for node in nodes:
        for operand in edges(node):
            users[operand].append(node)
    # Kosaraju's algorithm: each group is a set of nodes that all depend on one another.
    seen: set[Node] = set()
    groups = [group for node in reversed(nodes) if (group := postorder([node], users.__getitem__, seen))]
    return [g[0] if len(g) == 1 and g[0] not in edges(g[0]) else _loop(g, edges) for g in reversed(groups)]


def _loop(group: list[Node], edges: Edges) -> Loop:
    inside = set(group)

    def same_year(node: Node) -> list[Node]:
        return [part for part in (node.args[1:] if node.op == "delay" else edges(node)) if part in inside]

    order = postorder([node for node in group if node.op == "forward"] + group, same_year)
    position = {node: index for index, node in enumerate(order)}
    for node in order:
        for part in same_year(node):
            if position[part] >= position[node]:
                raise _circular(order[position[node] : position[part] + 1])
    if mixed := [node for node in order if node.attrs.get("along") == "year"]:
        raise _circular(
            [node for node in order if any(part in mixed for part in postorder([node], same_year))]
        )
    directions = {node.attrs["by"] < 0 for node in order if node.op == "delay"}
    if len(directions) != 1:
        raise _circular(order)
    return Loop(tuple(order), order[0].dims[0], directions.pop())


def _circular(nodes: list[Node]) -> InputError:
    named = [node for node in nodes if "name" in node.attrs and not node.attrs.get("local")]
    names = list(dict.fromkeys(node.attrs["name"] for node in named))[:8]
    span = next((node.attrs["span"] for node in named if node.attrs.get("span")), None)
    hint = msg("a year may depend only on earlier years, reached with `previous(…)`")
    return error("circular", msg("these depend on one another: {names}", names=names), span, hint)
