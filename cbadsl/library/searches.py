"""Searches along a function of one value, as nodes. `advice/solvers.py` judges whether each succeeded."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from cbadsl.graph.arithmetic import apply, common_unit, where
from cbadsl.graph.leaves import constant, given, in_unit, unknown
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import root
from cbadsl.graph.units import PLAIN

Function = Callable[[Node], Node]

# A search looks for the first crossing among this many steps before it closes in.
SCAN_STEPS = 40
# A peak is found from slopes over this share of the range. A curve that only levels off has none, so
# the slope must fall below this share of the first one, which is more than rounding can give.
_SLOPE_STEP, _FLAT = 2e-6, 1e-8


def crossing(function: Function, target: Node, lower: Node, upper: Node, **attrs: Any) -> Node:
    """Where the function first rises to `target`; or falls, with `falling`. `or_passes` accepts a jump."""
    sought = unknown((), common_unit([lower, upper]))
    reached = function(sought)
    common_unit([reached, target])
    return root(sought, reached, target, lower, upper, **{"scan": SCAN_STEPS, "searched": True} | attrs)


def highest_point(function: Function, lower: Node, upper: Node, **attrs: Any) -> Node:
    """Where the function first stops rising. With `searched=False`, it is no failure if that is `upper`."""
    step = _SLOPE_STEP * (upper - lower)

    def rise(x: Node) -> tuple[Node, Node]:
        here, near, far = (in_unit(function(at), PLAIN) for at in (x, x + step, x + 2 * step))
        return 4 * near - 3 * here - far, far

    def relative_slope(x: Node) -> Node:
        change, height = rise(x)
        # A curve that has dropped to nothing is past its peak, though it is flat there.
        return where(apply("==", height, 0), -1, change / apply("abs", rise(lower)[0]))

    heights = function(given("trial grid", (), common_unit([lower, upper])))
    attrs |= {"falling": True, "or_passes": True, "peak_of": heights}
    return crossing(relative_slope, constant(-_FLAT), lower, upper, **attrs)
