"""The nodes that a graph starts from, and those that only give another a name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.dimensions import Dimension, Dimensions
from cbadsl.elaboration.scope import Lazy
from cbadsl.graph.node import Node, Operand
from cbadsl.graph.units import PLAIN, Unit


def constant(value: ArrayLike, dims: Dimensions = (), unit: Unit = PLAIN, **attrs: Any) -> Node:
    array = np.asarray(value, dtype=float)
    assert array.shape == tuple(map(len, dims))
    return Node("constant", (), dims, unit, value=array, **attrs)


def as_node(value: Operand) -> Node:
    return value if isinstance(value, Node) else constant(value)


def labels(dim: Dimension) -> Node:
    """The years, ages or seasons themselves."""
    return Node("labels", (), (dim,))


def given(key: str, dims: Dimensions = (), unit: Unit = PLAIN, **attrs: Any) -> Node:
    """A value that the caller supplies under `key`, such as the F of a projection."""
    return Node("given", (), dims, unit, key=key, **attrs)


def draw(distribution: str, dims: Dimensions = (), **attrs: Any) -> Node:
    """A fresh random number for each cell and replicate: "normal" (0, 1) or "uniform" (0 to 1)."""
    return Node("draw", (), dims, PLAIN, distribution=distribution, stream=object(), **attrs)


def unknown(dims: Dimensions = (), unit: Unit = PLAIN) -> Node:
    """What a `root` solves for."""
    return Node("unknown", (), dims, unit)


def forward(name: str, dims: Dimensions, unit: Unit, define: Callable[[], Node]) -> Node:
    """A node that can be used before it is defined. `define` is called once, when the graph is complete."""
    from cbadsl.graph.shaping import broadcast

    return Node(
        "forward", (), dims, unit, name=name, define=Lazy(name, lambda: broadcast(define(), dims)).get
    )


def named(name: str, node: Node, **attrs: Any) -> Node:
    """`local=True` marks a name that holds only inside one call of a function."""
    result = Node("name", (node,), node.dims, node.unit, name=name, **attrs)
    result.fields = node.fields
    return result


def in_unit(node: Node, unit: Unit, **attrs: Any) -> Node:
    """The same numbers, taken to be in `unit`."""
    result = Node("call", (node,), node.dims, unit, **attrs)
    result.fields = node.fields
    return result


def settled(node: Node, **attrs: Any) -> Node:
    """A value that assumptions about the future leave as it is."""
    return in_unit(node, node.unit, settled=True, **attrs)
