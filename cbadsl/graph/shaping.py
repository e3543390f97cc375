"""Makes the nodes that move cells, or work along a dimension."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from cbadsl.dimensions import Dimension, Dimensions, Label, Role, ordered, spell_labels
from cbadsl.graph.node import (
    Accumulate,
    Broadcast,
    Concat,
    Constant,
    Delay,
    Node,
    Reduce,
    Root,
    Take,
    random_leaf,
)
from cbadsl.graph.operators import Reduction
from cbadsl.graph.units import Unit
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


def lacks_labels(dim: Dimension, lacking: Iterable[Label]) -> InputError:
    """The error for a value that covers too few labels."""
    cause = msg(
        "this has no value for {dimension} {labels}", dimension=dim.name, labels=spell_labels(lacking)
    )
    return error("missing-labels", cause, None, msg("it covers {labels}", labels=str(dim)))


def others(node: Node, name: str) -> Dimensions:
    """The node's dimensions, apart from one."""
    return tuple(dim for dim in node.dims if dim.name != name)


def take(node: Node, source: Dimension, into: Dimension | None) -> Node:
    """The cells at the labels of `source`, under the labels of `into`; with None, the one cell there."""
    own = node.required_dim(source.name)
    lacking = own.lacks(source.labels)
    if lacking:
        raise lacks_labels(own, lacking)
    dims = others(node, own.name)
    if into:
        dims = ordered((*dims, into))
    return Node(Take(own.name, own.positions(source.labels), into), (node,), dims, node.unit)


def narrow(node: Node, *dims: Dimension) -> Node:
    """Only the cells at these labels. A node that does not vary along a dimension is left so."""
    for dim in dims:
        if node.dim(dim.name) not in (None, dim):
            node = take(node, dim, dim)
    return node


def pick(node: Node, name: str, label: Label) -> Node:
    """The value at one label. A node that does not vary along the dimension is left so."""
    own = node.dim(name)
    if own is None:
        return node
    if label not in own.labels:
        raise lacks_labels(own, [label])
    return take(node, own.only([label]), None)


def broadcast(node: Node, dims: Iterable[Dimension]) -> Node:
    """The node over exactly the labels of `dims`, and over any other dimension that it has."""
    dims = tuple(dims)
    node = narrow(node, *dims)
    added = [dim for dim in dims if node.dim(dim.name) is None]
    if not added:
        return node
    return Node(Broadcast(), (node,), ordered((*node.dims, *added)), node.unit)


def common_dims(nodes: Iterable[Node], apart_from: str | None = None) -> Dimensions:
    """The dimensions of a result of these nodes. Where one covers only part of another's labels, so does the result."""
    found: dict[str, Dimension] = {}
    for node in nodes:
        for dim in node.dims:
            if dim.name == apart_from:
                continue
            known = found.setdefault(dim.name, dim)
            if known != dim:
                found[dim.name] = _narrower(known, dim)
    return ordered(found.values())


def _narrower(left: Dimension, right: Dimension) -> Dimension:
    """Of two parts of a dimension, the one that lies within the other."""
    small, large = sorted((left, right), key=len)
    if large.lacks(small.labels):
        cause = msg("one side covers {left} and the other {right}", left=str(left), right=str(right))
        raise error("dimension-mismatch", cause, None, msg("index both sides with the same range"))
    return small


def concat(parts: Sequence[Node], name: str, unit: Unit, *, of_pieces: bool = False) -> Node:
    """Parts that each cover some labels of a dimension, in its order, as one array."""
    shared = common_dims(parts, apart_from=name)
    along = Dimension.joined([part.required_dim(name) for part in parts])
    args = tuple(broadcast(part, shared) for part in parts)
    return Node(Concat(name, of_pieces), args, ordered((*shared, along)), unit)


def padded(node: Node, whole: Dimension, filler: float = 0.0) -> Node:
    """The node over all of `whole`, with `filler` at the labels that it lacks."""
    own = node.dim(whole.name)
    if own is None or own == whole:
        return node
    own_labels = set(own.labels)
    parts = []
    for is_own, run in groupby(whole.labels, own_labels.__contains__):
        values = node if is_own else Node(Constant(np.asarray(filler, dtype=float)))
        parts.append(broadcast(values, [whole.only(run)]))
    full = concat(parts, whole.name, node.unit)
    if whole.role is Role.YEAR and random_leaf(node):
        # A random effect that stops before the terminal year still goes on after it. The filler must not.
        return Node(Concat(whole.name, own_years=own), full.args, full.dims, full.unit)
    return full


def reduce(reduction: Reduction, node: Node, dim: Dimension) -> Node:
    """The sum, the lowest or the highest over the labels of `dim`."""
    return Node(Reduce(reduction, dim.name), (broadcast(node, [dim]),), others(node, dim.name), node.unit)


def total(node: Node, *dims: Dimension) -> Node:
    """The sum over the labels of each of `dims`."""
    for dim in dims:
        node = reduce(Reduction.SUM, node, dim)
    return node


def mean(node: Node, *dims: Dimension) -> Node:
    """The mean over the labels of each of `dims`."""
    for dim in dims:
        if not node.dim(dim.name):
            continue
        if len(dim) == 1:  # noqa: SIM108
            node = pick(node, dim.name, dim.labels[0])
        else:
            node = total(node, dim) / len(dim)
    return node


def accumulate(times: Node, plus: Node, dim: Dimension) -> Node:
    """A running value: x[first] = plus[first], and then x[i] = times[i] x[i - 1] + plus[i]."""
    dims = ordered((*common_dims((times, plus), apart_from=dim.name), dim))
    args = (broadcast(times, dims), broadcast(plus, dims))
    return Node(Accumulate(dim.name), args, dims, plus.unit)


def delay(node: Node, edge: Node, years: Dimension, by: int = 1) -> Node:
    """The value `by` years earlier (later, if negative); `edge` where that falls outside `years`."""
    dims = ordered((*common_dims((node, edge), apart_from=Role.YEAR), years))
    args = (broadcast(node, dims), broadcast(edge, dims))
    return Node(Delay(by), args, dims, node.unit)


def root(unknown: Node, achieved: Node, target: Node, lower: Node, upper: Node, how: Root) -> Node:
    """The value of `unknown` at which `achieved` meets `target`, cell by cell; a bound where none does."""
    parts = []
    for part in (achieved, target, lower, upper):
        parts.append(broadcast(part, unknown.dims) if part.dims else part)
    if any(part.dims not in ((), unknown.dims) for part in parts):
        raise error("dimension-mismatch", msg("an equation needs one unknown for each of its cells"))
    return Node(how, (unknown, *parts), unknown.dims, unknown.unit)
