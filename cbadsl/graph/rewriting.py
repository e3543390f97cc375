"""The same equations with some of their parts replaced."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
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
    Varying,
    WeightedSum,
    postorder,
    through_forwards,
)


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """`node`'s operation on other arguments. Its dimensions follow theirs."""
    if tuple(args) == node.args:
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
    # A node varies with all that its parts do, so there is no need to look beneath one that varies with less.
    kinds = [replaced.varies_with for replaced in replacements]
    in_common = frozenset.intersection(*kinds) if kinds else frozenset(Varying)

    def parts(part: Node) -> tuple[Node, ...]:
        return part.args if in_common <= part.varies_with else ()

    for part in postorder([node], parts, seen=set(replacements)):
        new[part] = rebuild(part, [new[arg] for arg in part.args]) if parts(part) else part
    return new[node]


def depends_on(node: Node, part: Node) -> bool:
    """Whether `part` lies beneath `node`, short of the definitions of `Forward` nodes."""
    return part in postorder([node])


# Gives a node's replacement, or None to keep its operation. The mapping gives what earlier nodes have become.
Rule = Callable[[Node, Mapping[Node, Node]], Node | None]


def beneath(outputs: Collection[Node], known: Collection[Node] = ()) -> list[Node]:
    """The outputs and every node that they use. It goes into the state, but not beneath `known` nodes."""
    return postorder(outputs, lambda node: () if node in known else through_forwards(node))


def in_order(outputs: Collection[Node], known: Collection[Node] = ()) -> list[Node]:
    """The same nodes, each after its arguments."""
    return postorder(beneath(outputs, known), lambda node: () if node in known else node.args)


def rewritten(outputs: Sequence[Node], rule: Rule, known: Collection[Node] = ()) -> list[Node]:
    """The outputs with a rule applied throughout, the state included. A replacement keeps its node's dimensions."""
    new: dict[Node, Node] = {}
    for node in in_order(outputs, known):
        if node in known:
            new[node] = node
        elif isinstance(node.operation, Forward):
            state = replace(node.operation, define=partial(new.__getitem__, node.definition))
            new[node] = Node(state, (), node.dims, node.unit)
        else:
            new[node] = rule(node, new) or with_arguments(node, [new[arg] for arg in node.args])
    return [new[node] for node in outputs]


def with_arguments(node: Node, args: Sequence[Node]) -> Node:
    """`node`'s operation on arguments that leave its dimensions as they are."""
    if tuple(args) == node.args:
        return node
    return Node(node.operation, tuple(args), node.dims, node.unit, node.fields)
