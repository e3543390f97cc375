"""Searches along a function of one value, as nodes. `estimation/solvers.py` judges whether each succeeded."""

from __future__ import annotations

from collections.abc import Callable

from cbadsl.graph.arithmetic import apply, common_unit, where
from cbadsl.graph.leaves import constant, given, in_unit, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import root
from cbadsl.graph.units import PLAIN
from cbadsl.language.source import Span

Function = Callable[[Node], Node]

# A search looks for the first crossing among this many steps before it closes in.
SCAN_STEPS = 40
# A peak is found from slopes over this share of the range.
_SLOPE_STEP = 2e-6
# A curve that only levels off has no peak. So the slope must fall below zero by this share of the first
# slope, which is more than rounding can give.
_FLAT = 1e-8


def crossing(
    function: Function,
    target: Node,
    lower: Node,
    upper: Node,
    *,
    falling: bool = False,
    or_passes: bool = False,
) -> Node:
    """Where the function first rises to `target`; or falls, with `falling`. `or_passes` accepts a jump."""
    how = Root(is_falling=falling, or_passes=or_passes, scan=SCAN_STEPS, is_searched=True)
    return _solution(function, target, lower, upper, how)


def highest_point(
    function: Function, lower: Node, upper: Node, *, span: Span | None = None, searched: bool = True
) -> Node:
    """Where the function first stops rising. With `searched=False`, it is no failure if that is `upper`."""
    step = _SLOPE_STEP * (upper - lower)

    def rise_and_height(x: Node) -> tuple[Node, Node]:
        """A forward difference of the second order, so that nothing below `lower` is needed."""
        here, near, far = (in_unit(function(at), PLAIN) for at in (x, x + step, x + 2 * step))
        return 4 * near - 3 * here - far, far

    def relative_slope(x: Node) -> Node:
        rise, height = rise_and_height(x)
        has_collapsed = apply(Operator.EQUAL, height, 0)
        first_rise, _ = rise_and_height(lower)
        # A curve that has dropped to nothing is past its peak, though it is flat there.
        return where(has_collapsed, -1, rise / apply(Operator.ABS, first_rise))

    heights = function(given("trial grid", (), common_unit([lower, upper])))
    how = Root(
        is_falling=True, or_passes=True, scan=SCAN_STEPS, is_searched=searched, peak_of=heights, span=span
    )
    return _solution(relative_slope, constant(-_FLAT), lower, upper, how)


def _solution(function: Function, target: Node, lower: Node, upper: Node, how: Root) -> Node:
    sought = unknown((), common_unit([lower, upper]))
    achieved = function(sought)
    # Refuses a target of another kind than the function's value.
    common_unit([achieved, target])
    return root(sought, achieved, target, lower, upper, how)
