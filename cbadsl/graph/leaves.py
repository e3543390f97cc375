"""Makes the nodes that a graph starts from, and those that only name or mark another."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.dimensions import Dimension, Dimensions
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import (
    Constant,
    Distribution,
    Draw,
    Fields,
    Forward,
    Given,
    Identity,
    InUnit,
    Labels,
    Named,
    Node,
    Operand,
    Unknown,
)
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import PLAIN, Unit
from cbadsl.language.source import Span
from cbadsl.spec.meanings import Meaning


def constant(
    value: ArrayLike,
    dims: Dimensions = (),
    unit: Unit = PLAIN,
    *,
    written: str | None = None,
    hint: str | None = None,
) -> Node:
    """Numbers that are known before the fit. `Constant` explains the options, and has more."""
    array = np.asarray(value, dtype=float)
    node = Node(Constant(array, written=written, hint=hint), (), dims, unit)
    assert array.shape == node.shape
    return node


def as_node(value: Operand) -> Node:
    """A node as it is, or a plain number as a constant."""
    return value if isinstance(value, Node) else constant(value)


def labels(dim: Dimension) -> Node:
    """The years, ages or seasons themselves, as numbers."""
    assert not dim.has_words
    return Node(Labels(), (), (dim,))


def given(key: str, dims: Dimensions = (), unit: Unit = PLAIN) -> Node:
    """A value that the caller supplies under `key`, such as the F of a projection."""
    return Node(Given(key), (), dims, unit)


def draw(distribution: Distribution, dims: Dimensions = (), span: Span | None = None) -> Node:
    """A fresh random number for each cell and replicate."""
    return Node(Draw(distribution, span), (), dims, PLAIN)


def unknown(dims: Dimensions = (), unit: Unit = PLAIN) -> Node:
    """What a root solves for."""
    return Node(Unknown(), (), dims, unit)


def forward(
    name: str,
    dims: Dimensions,
    unit: Unit,
    define: Callable[[], Node],
    stated: Callable[[], Node] | None = None,
    *,
    meaning: Meaning | None = None,
) -> Node:
    """A node that can be used before it is defined. `define` is called once, when the graph is complete."""
    definition = Lazy(name, lambda: broadcast(define(), dims))
    return Node(Forward(name, definition.get, stated, meaning), (), dims, unit)


def marked(node: Node, identity: Identity, fields: Fields | None = None) -> Node:
    """The same numbers under a name or another mark. They keep their fields, unless others are given."""
    return Node(identity, (node,), node.dims, node.unit, node.fields if fields is None else fields)


def named(name: str, node: Node) -> Node:
    """The same numbers under a name. To say more of them, use `marked` with a `Named`."""
    return marked(node, Named(name))


def in_unit(node: Node, unit: Unit) -> Node:
    """The same numbers, taken to be in `unit`."""
    return Node(InUnit(), (node,), node.dims, unit, node.fields)


def settled(node: Node, *, is_advice: bool = False) -> Node:
    """A value that assumptions about the future leave as it is."""
    return marked(node, InUnit(is_settled=True, is_advice=is_advice))
