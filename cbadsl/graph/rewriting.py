"""The same equations with some of their parts replaced."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.elementwise import ELEMENTWISE, REDUCTIONS
from cbadsl.graph.node import Node, postorder


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """`node`'s operation on other arguments. Its dimensions follow theirs."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    op, attrs, first = node.op, node.attrs, args[0]
    if op in ELEMENTWISE:
        return combine(op, args, node.unit)
    if op in ("name", "call"):
        return Node(op, (first,), first.dims, node.unit, **attrs | {"copy": True})
    if op == "root":
        return shaping.root(*args, **attrs)
    if op == "ahead":
        return Node(op, (first,), node.dims, node.unit, **attrs)
    if op == "broadcast":
        return shaping.broadcast(first, [dim for dim in node.dims if node.args[0].dim(dim.name) is None])
    along = attrs.get("along", "year")
    dims = [old.dim(along) for old in node.args]
    args = [
        new if new.dim(along) else shaping.broadcast(new, [dim])
        for new, dim in zip(args, dims, strict=True)
        if dim
    ]
    dim = args[0].dim(along)
    assert dim is not None
    if op in REDUCTIONS:
        return shaping.reduce(op, args[0], dim)
    if op == "concat":
        return shaping.concat(args, along, node.unit)
    if op == "accumulate":
        return shaping.accumulate(args[0], args[1], dim)
    if op == "delay":
        return shaping.delay(args[0], args[1], dim, attrs["by"])
    return shaping.take(args[0], dim.only(dim.labels[index] for index in attrs["positions"]), attrs["into"])


def substitute(node: Node, replacements: Mapping[Node, Node]) -> Node:
    """It stops at forward nodes: the state of the stock is replaced whole or not at all."""
    new = dict(replacements)
    for part in postorder([node], seen=set(replacements)):
        new[part] = rebuild(part, [new[arg] for arg in part.args])
    return new[node]


def depends_on(node: Node, part: Node) -> bool:
    return part in postorder([node])
