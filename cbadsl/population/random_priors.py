"""The `prior` of a random effect, which must be a whole density on the scale over which it is integrated."""

from __future__ import annotations

import math

from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Fields, Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import start_value


def on_its_own_scale(cells: Node, estimate: Node, leaf: Node, fields: Fields | None) -> Node:
    """Minus the log density of a random effect, with the Jacobian from its distribution's scale to its own.

    A distribution is that of the value in base units, unless it defines `of_logarithm`.
    """
    is_of_logarithm = fields is not None and "of_logarithm" in fields
    if is_of_logarithm:
        return cells if leaf.parameter.logarithmic else cells + apply(Operator.LN, leaf)
    if leaf.parameter.logarithmic:
        return cells - apply(Operator.LN, in_unit(estimate, PLAIN))
    scaled = estimate.args[0]
    if scaled is leaf:
        return cells
    return cells - math.log(float(start_value(scaled.args[1])))
