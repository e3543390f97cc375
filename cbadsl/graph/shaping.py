"""Operations that move cells, or work along a dimension."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cbadsl.dimensions import Dimension, Dimensions, ordered, spell_labels
from cbadsl.graph.node import Node
from cbadsl.graph.units import Unit
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


def lacks_labels(dim: Dimension, lacking: Iterable[int]) -> InputError:
    cause = msg(
        "this has no value for {dimension} {labels}", dimension=dim.name, labels=spell_labels(lacking)
    )
    return error("missing-labels", cause, None, msg("it covers {labels}", labels=str(dim)))


def others(node: Node, name: str) -> Dimensions:
    return tuple(dim for dim in node.dims if dim.name != name)


def take(node: Node, source: Dimension, into: Dimension | None) -> Node:
    """The cells at the labels of `source`, under the labels of `into`; with None, the one cell there."""
    own = node.dim(source.name)
    assert own is not None
    if lacking := own.lacks(source.labels):
        raise lacks_labels(own, lacking)
    dims = ordered((*others(node, own.name), *([into] if into else [])))
    return Node(
        "take", (node,), dims, node.unit, along=own.name, positions=own.positions(source.labels), into=into
    )


def narrow(node: Node, *dims: Dimension) -> Node:
    """Only the cells at these labels. A node that does not vary along a dimension is left so."""
    for dim in dims:
        if node.dim(dim.name) not in (None, dim):
            node = take(node, dim, dim)
    return node


def pick(node: Node, name: str, label: int) -> Node:
    own = node.dim(name)
    return take(node, own.only([label]), None) if own else node


def broadcast(node: Node, dims: Iterable[Dimension]) -> Node:
    """The node over exactly the labels of `dims`, and over any other dimension that it has."""
    dims = tuple(dims)
    node = narrow(node, *dims)
    added = [dim for dim in dims if node.dim(dim.name) is None]
    return Node("broadcast", (node,), ordered((*node.dims, *added)), node.unit) if added else node


def common_dims(nodes: Iterable[Node], apart_from: str | None = None) -> Dimensions:
    """Where one node covers only part of another's labels, the result covers that part."""
    found: dict[str, Dimension] = {}
    for dim in (dim for node in nodes for dim in node.dims if dim.name != apart_from):
        known = found.setdefault(dim.name, dim)
        if known == dim:
            continue
        small, large = sorted((known, dim), key=len)
        if large.lacks(small.labels):
            cause = msg("one side covers {left} and the other {right}", left=str(known), right=str(dim))
            raise error("dimension-mismatch", cause, None, msg("index both sides with the same range"))
        found[dim.name] = small
    return ordered(found.values())


def concat(parts: Sequence[Node], name: str, unit: Unit) -> Node:
    """Parts that each cover some labels of a dimension, in rising order, as one array."""
    shared = common_dims(parts, apart_from=name)
    joined = parts[0].dim(name).only(label for part in parts for label in part.dim(name).labels)  # type: ignore[union-attr]
    parts = [broadcast(part, shared) for part in parts]
    return Node("concat", tuple(parts), ordered((*shared, joined)), unit, along=name)


def reduce(op: str, node: Node, dim: Dimension) -> Node:
    """The "sum", "lowest" or "highest" over the labels of `dim`."""
    return Node(op, (broadcast(node, [dim]),), others(node, dim.name), node.unit, along=dim.name)


def total(node: Node, *dims: Dimension) -> Node:
    for dim in dims:
        node = reduce("sum", node, dim)
    return node


def mean(node: Node, *dims: Dimension) -> Node:
    for dim in dims:
        if node.dim(dim.name):
            node = pick(node, dim.name, dim.labels[0]) if len(dim) == 1 else total(node, dim) / len(dim)
    return node


def accumulate(times: Node, plus: Node, dim: Dimension) -> Node:
    """x[first] = plus[first], and then x[i] = times[i] x[i - 1] + plus[i]."""
    dims = ordered((*common_dims((times, plus), apart_from=dim.name), dim))
    return Node(
        "accumulate", (broadcast(times, dims), broadcast(plus, dims)), dims, plus.unit, along=dim.name
    )


def delay(node: Node, edge: Node, years: Dimension, by: int = 1) -> Node:
    """The value `by` years earlier (later, if negative); `edge` where that falls outside `years`."""
    dims = ordered((*common_dims((node, edge), apart_from="year"), years))
    return Node("delay", (broadcast(node, dims), broadcast(edge, dims)), dims, node.unit, by=by)


def root(unknown: Node, achieved: Node, target: Node, lower: Node, upper: Node, **attrs: object) -> Node:
    """The value of `unknown` at which `achieved` meets `target`, cell by cell; a bound where none does.

    `achieved` must rise with the unknown, unless `falling=True`. With `scan=n`, the first crossing
    among n steps is taken. Only `concave=True` roots, found by Newton's method, may enter a fit.
    """
    parts = [
        broadcast(part, unknown.dims) if part.dims else part for part in (achieved, target, lower, upper)
    ]
    if any(part.dims not in ((), unknown.dims) for part in parts):
        raise error("dimension-mismatch", msg("an equation needs one unknown for each of its cells"))
    return Node("root", (unknown, *parts), unknown.dims, unknown.unit, **attrs)
