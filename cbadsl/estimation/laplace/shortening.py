"""Forms of a node that have the same value, and shorter or safer second and third derivatives."""

from __future__ import annotations

import math
from collections.abc import Mapping

from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node, Varying, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.values import start_value

# A divisor is often kept from being 0 by a number no larger than this.
_GUARD = 1e-30
# A smaller guard than this is raised to it, or the third derivative of its logarithm would overflow.
_LEAST_GUARD = 1e-70
# In the new graph, whatever a random effect changes rests on one of these.
_RANDOM = {Varying.GIVEN, Varying.STATE}


def shortened(node: Node, new: Mapping[Node, Node]) -> Node:
    """The node in a new graph, which `new` gives for all that lies beneath it."""
    same = _cancelled(node)
    if same is not None:
        return in_unit(shaping.broadcast(new[same], node.dims), node.unit)
    args = [new[arg] for arg in node.args]
    if node.operator is Operator.MAX and 0 < _guard_of(node) < _LEAST_GUARD:
        args[1] = constant(_LEAST_GUARD)
    if (
        node.operator is Operator.DIVIDE
        and args[0].varies_with & _RANDOM
        and not args[1].varies_with & _RANDOM
    ):
        # A product has the shorter derivatives, and the reciprocal is computed once for all the inner steps.
        return in_unit(args[0] * (1 / args[1]), node.unit)
    return rebuild(node, args)


def _cancelled(node: Node) -> Node | None:
    """The x of a node that is total * (x / total), as F times a selectivity that was made from F at age is.

    Left as it is, that would tie together all that the total holds.
    """
    if node.operator is not Operator.MULTIPLY:
        return None
    total, share = map(unwrapped, node.args)
    if share.operator is not Operator.DIVIDE:
        return None
    divisor = unwrapped(share.args[1])
    if divisor.operator is Operator.MAX and 0 < _guard_of(divisor) <= _GUARD:
        divisor = unwrapped(divisor.args[0])
    return share.args[0] if divisor is total else None


def _guard_of(larger: Node) -> float:
    """The c of a node that is max(x, c); NaN unless that is one known number."""
    least = larger.args[1]
    return float(start_value(least)) if least.is_constant and not least.dims else math.nan
