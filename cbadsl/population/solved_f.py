"""The F with which each fleet takes just the catch that it is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, marked, unknown
from cbadsl.graph.node import InUnit, Node, Root
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN

# The equations below are nearly straight lines: six steps meet them to rounding, and a run checks that they did.
_NEWTON_STEPS = 6
# From the solution, the last two steps give its first, second and third derivatives.
_STEPS_WITH_DERIVATIVES = 2
_SLOPE_STEP = 1e-6
_TINY = 1e-30
_LEAST_PIVOT = 1e-3
# A shortfall of 5% costs as much as a residual of one standard deviation.
_SHORTFALL_SD = 0.05

# Something by age, as a function of the total F at age.
OfTotalF = Callable[[Node], Node]


@dataclass(frozen=True, eq=False)
class FleetWithCatch:
    """A fleet whose F is solved from its catch."""

    catch: Node
    max_f: Node
    # The F at age that a unit of its F causes.
    mortality_per_f: Node
    # What it would land of each age with a unit of F, before any fish die.
    available: Node


def solved_f(
    fleets: Sequence[FleetWithCatch],
    other_f: Node,
    share_caught: OfTotalF,
    years: Dimension,
    cells: Sequence[Dimension],
) -> list[Node]:
    """Each fleet's F, or its `max_f` in a year in which even that takes too little.

    `share_caught` gives the share of each age that all fleets kill at a total F, of which `other_f` is not solved.
    A catch is summed over `cells`: the ages, and any sexes or areas.
    """

    def caught_per_f(total_f: Node) -> Node:
        floored = apply(Operator.MAX, total_f, _TINY)
        return share_caught(floored) / floored

    if len(fleets) > 1:
        return _solved_together(fleets, other_f, caught_per_f, cells)
    fleet = fleets[0]
    f = unknown((years,))
    total_f = other_f + f * fleet.mortality_per_f
    taken = f * shaping.total(fleet.available * caught_per_f(total_f), *cells)
    found = shaping.root(f, taken, fleet.catch, constant(0.0), fleet.max_f, Root(is_concave=True))
    return [_zero_without_catch(fleet.catch, found)]


def _zero_without_catch(catch: Node, value: Node) -> Node:
    return where(apply(Operator.GREATER, catch, 0), value, 0)


def _solved_together(
    fleets: Sequence[FleetWithCatch], other_f: Node, caught_per_f: OfTotalF, cells: Sequence[Dimension]
) -> list[Node]:
    """Newton's method on F = catch / (the catch that a unit of F takes), from F = 0.

    The right side rises with every fleet's F, so the steps climb to the least solution.
    """
    fs = [constant(0.0) for _ in fleets]
    for steps_left in range(_NEWTON_STEPS, 0, -1):
        if steps_left == _STEPS_WITH_DERIVATIVES:
            fs = [marked(f, InUnit(has_no_derivative=True)) for f in fs]
        steps = _eliminated(_newton_equations(fleets, fs, other_f, caught_per_f, cells))
        moved = []
        for f, step, fleet in zip(fs, steps, fleets, strict=True):
            bounded = apply(Operator.MIN, apply(Operator.MAX, f + step, 0), fleet.max_f)
            moved.append(_zero_without_catch(fleet.catch, bounded))
        fs = moved
    return fs


def _newton_equations(
    fleets: Sequence[FleetWithCatch],
    fs: list[Node],
    other_f: Node,
    caught_per_f: OfTotalF,
    cells: Sequence[Dimension],
) -> list[list[Node]]:
    """The linear equations of one step: a row for each fleet, which ends in its right side."""
    total_f = other_f + _TINY
    for f, fleet in zip(fs, fleets, strict=True):
        total_f = total_f + f * fleet.mortality_per_f
    share = caught_per_f(total_f)
    # A catch equation may lose its digits near F = 0.
    near = apply(Operator.MAX, total_f, 2 * _SLOPE_STEP)
    slope = (caught_per_f(near + _SLOPE_STEP) - caught_per_f(near - _SLOPE_STEP)) / (2 * _SLOPE_STEP)

    rows = []
    for own, fleet in enumerate(fleets):
        catch_per_f = in_unit(shaping.total(fleet.available * share, *cells), PLAIN)
        catch_per_f = apply(Operator.MAX, catch_per_f, _TINY)
        wanted_f = in_unit(fleet.catch, PLAIN) / catch_per_f
        # At its limit, a fleet's F no longer answers to the others'.
        scale = where(apply(Operator.LESS, wanted_f, fleet.max_f), wanted_f / catch_per_f, 0)
        change = in_unit(fleet.available * slope, PLAIN)
        row = [scale * shaping.total(change * other.mortality_per_f, *cells) for other in fleets]
        row[own] = row[own] + 1
        row.append(apply(Operator.MIN, wanted_f, fleet.max_f) - fs[own])
        rows.append(row)
    return rows


def _eliminated(rows: list[list[Node]]) -> list[Node]:
    """The solution of linear equations by Gaussian elimination. Each is a row that ends in its right side."""
    if not rows:
        return []
    # A pivot falls to zero where the catches cannot be taken. Its floor sends F to the limit there.
    pivot = apply(Operator.MAX, rows[0][0], _LEAST_PIVOT)
    first = [cell / pivot for cell in rows[0][1:]]
    rest = []
    for lead, *row in rows[1:]:
        rest.append([cell - lead * above for cell, above in zip(row, first, strict=True)])
    later = _eliminated(rest)
    solution = first[-1]
    for coefficient, known in zip(first[:-1], later, strict=True):
        solution = solution + -coefficient * known
    return [solution, *later]


def shortfall_penalty(catch: Node, taken: Node) -> Node:
    """Zero in each year whose catch is taken. Elsewhere it leads the fit toward a larger stock."""

    def logarithm(amount: Node) -> Node:
        return apply(Operator.LN, apply(Operator.MAX, in_unit(amount, PLAIN), 1e-100))

    shortfall = apply(Operator.MAX, logarithm(catch) - logarithm(taken), 0)
    return _zero_without_catch(catch, (shortfall / _SHORTFALL_SD) ** 2 / 2)
