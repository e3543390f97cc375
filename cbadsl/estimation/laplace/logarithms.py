"""Cancels each logarithm against the exponentials beneath it.

A state is exp(u), and most terms take the logarithm of a product of states. Written as a sum, such a term is
linear in `u` or nearly so, and its second and third derivatives all but vanish from the tapes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Broadcast, Concat, Identity, Node, Take, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import PLAIN


class _Factors(NamedTuple):
    """A node as exp(`exponent`) times `rest`. The first is positive, so `rest` has the node's own sign."""

    exponent: Node
    rest: Node


def with_logarithms_cancelled(outputs: Sequence[Node], inputs: Sequence[Node]) -> list[Node]:
    """The same outputs, in which ln(exp(a) b) has become a + ln(b). Nothing beneath an input is changed."""
    new = {node: node for node in inputs}
    factored: dict[Node, _Factors] = {}

    def factors_of(node: Node) -> _Factors:
        return factored.get(node) or _Factors(_filled(0.0, node), new[node])

    for node in postorder(outputs, seen=set(inputs)):
        new[node] = rebuild(node, [new[arg] for arg in node.args])
        if node.operator is Operator.EXP:
            factored[node] = _Factors(new[node.args[0]], _filled(1.0, node))
        elif any(arg in factored for arg in node.args):
            parts = [factors_of(arg) for arg in node.args]
            if node.operator is Operator.LN:
                new[node] = _plain(Operator.ADD, parts[0].exponent, _plain(Operator.LN, parts[0].rest))
            elif (found := _carried_through(node, parts)) is not None:
                factored[node] = found
    return [new[node] for node in outputs]


def _carried_through(node: Node, parts: Sequence[_Factors]) -> _Factors | None:
    """The factors of a node from those of its arguments, if it only multiplies, divides or moves their cells."""
    exponents = [part.exponent for part in parts]
    rests = [part.rest for part in parts]
    if node.operator is Operator.MULTIPLY:
        return _Factors(_plain(Operator.ADD, *exponents), _plain(Operator.MULTIPLY, *rests))
    if node.operator is Operator.DIVIDE:
        return _Factors(_plain(Operator.SUBTRACT, *exponents), _plain(Operator.DIVIDE, *rests))
    if isinstance(node.operation, Identity):
        return parts[0]
    if node.operator is Operator.WHERE and node.args[0].is_constant:
        exponents[0] = node.args[0]
        rests[0] = node.args[0]
    elif not isinstance(node.operation, Take | Concat | Broadcast):
        return None
    return _Factors(rebuild(node, exponents), rebuild(node, rests))


def _plain(operator: Operator, *args: Node) -> Node:
    return combine(operator, args, PLAIN)


def _filled(value: float, like: Node) -> Node:
    return broadcast(constant(value), like.dims)
