"""The same equations with some of their parts replaced."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import assert_never

from cbadsl.dimensions import Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.node import (
    Accumulate,
    Ahead,
    Broadcast,
    Call,
    Concat,
    Constant,
    Delay,
    Draw,
    Elementwise,
    Estimate,
    Forward,
    Given,
    InUnit,
    Labels,
    Named,
    Node,
    Observed,
    Reduce,
    Root,
    Take,
    Unknown,
    WeightedSum,
    postorder,
)


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """`node`'s operation on other arguments. Its dimensions follow theirs."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    operation = node.operation
    first = args[0]
    match operation:
        case Elementwise():
            return combine(operation.operator, args, node.unit)
        case Named() | Call() | InUnit():
            return Node(replace(operation, is_copy=True), (first,), first.dims, node.unit)
        case Broadcast():
            added = [dim for dim in node.dims if node.args[0].dim(dim.name) is None]
            return shaping.broadcast(first, added)
        case Reduce():
            (cells,) = _running_along(node, args, operation.along)
            return shaping.reduce(operation.reduction, cells, cells.required_dim(operation.along))
        case WeightedSum():
            cells, weight = _running_along(node, args, operation.along)
            return shaping.total(cells * weight, cells.required_dim(operation.along))
        case Take():
            (cells,) = _running_along(node, args, operation.along)
            along = cells.required_dim(operation.along)
            taken = along.only(along.labels[position] for position in operation.positions)
            return shaping.take(cells, taken, operation.into)
        case Concat():
            return shaping.concat(_running_along(node, args, operation.along), operation.along, node.unit)
        case Accumulate():
            times, plus = _running_along(node, args, operation.along)
            return shaping.accumulate(times, plus, times.required_dim(operation.along))
        case Delay():
            delayed, edge = _running_along(node, args, Role.YEAR)
            return shaping.delay(delayed, edge, delayed.required_dim(Role.YEAR), operation.by)
        case Root():
            unknown, achieved, target, lower, upper = args
            return shaping.root(unknown, achieved, target, lower, upper, operation)
        case Ahead():
            return Node(operation, (first,), node.dims, node.unit)
        case Constant() | Labels() | Estimate() | Observed() | Given() | Draw() | Unknown() | Forward():
            raise AssertionError(f"{node!r} has no arguments")
        case _:
            assert_never(operation)


def _running_along(node: Node, args: Sequence[Node], along: str) -> list[Node]:
    """The new arguments. One that does not vary along the dimension is repeated over the old one's labels."""
    found = []
    for new, old in zip(args, node.args, strict=True):
        if new.dim(along):
            found.append(new)
        else:
            found.append(shaping.broadcast(new, [old.required_dim(along)]))
    return found


def substitute(node: Node, replacements: Mapping[Node, Node]) -> Node:
    """The node with some of its parts replaced.

    It stops at `Forward` nodes: the state of the stock is replaced whole or not at all.
    """
    new = dict(replacements)
    for part in postorder([node], seen=set(replacements)):
        new[part] = rebuild(part, [new[arg] for arg in part.args])
    return new[node]


def depends_on(node: Node, part: Node) -> bool:
    """Whether `part` lies beneath `node`, short of the definitions of `Forward` nodes."""
    return part in postorder([node])
