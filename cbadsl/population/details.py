"""The nested dictionaries and lists in which a family hands over further sections of the results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from cbadsl.graph.node import Node


@dataclass(frozen=True)
class AsList:
    """A node that results.json holds as a bare list, with no labels or unit."""

    node: Node


def mapped(details: object, change: Callable[[object], object]) -> object:
    """`details` with each of its leaves changed."""
    if isinstance(details, dict):
        return {key: mapped(value, change) for key, value in details.items()}
    if isinstance(details, list | tuple):
        return [mapped(value, change) for value in details]
    return change(details)


def nodes_in(details: object) -> list[Node]:
    """The nodes among the leaves."""
    leaves: list[object] = []
    mapped(details, leaves.append)
    nodes = []
    for leaf in leaves:
        if isinstance(leaf, AsList):
            nodes.append(leaf.node)
        elif isinstance(leaf, Node):
            nodes.append(leaf)
    return nodes
