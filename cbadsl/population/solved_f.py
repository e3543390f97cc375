"""The F with which each fleet takes just the catch that it is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, in_unit, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.units import PLAIN

# The equations below are nearly straight lines: six steps meet them to rounding, and a run checks that they did.
_STEPS = 6
_SLOPE_STEP = 1e-6
_TINY = 1e-30
# A shortfall of 5% costs as much as a residual of one standard deviation.
_SHORTFALL_SD = 0.05


@dataclass(frozen=True, eq=False)
class Taker:
    """A fleet whose F is solved. `deadly` and `landed` are by age, for an F of 1 and before any fish die."""

    target: Node
    max_f: Node
    deadly: Node
    landed: Node


def solved_f(
    takers: Sequence[Taker], other_f: Node, caught: Callable[[Node], Node], years: Dimension, ages: Dimension
) -> list[Node]:
    """Each fleet's F, or its `max_f` in a year in which even that takes too little.

    `caught` gives the share of each age that all fleets kill at a total F, of which `other_f` is not solved.
    """

    def per_f(total: Node) -> Node:
        floored = apply("max", total, _TINY)
        return caught(floored) / floored

    if len(takers) > 1:
        return _together(takers, other_f, per_f, ages)
    (only,), f = takers, unknown((years,))
    taken = f * shaping.total(only.landed * per_f(other_f + f * only.deadly), ages)
    found = shaping.root(f, taken, only.target, constant(0.0), only.max_f, Root(is_concave=True))
    return [where(apply(">", only.target, 0), found, 0)]


def _together(
    takers: Sequence[Taker], other_f: Node, per_f: Callable[[Node], Node], ages: Dimension
) -> list[Node]:
    """Newton's method on F = catch / (the catch that a unit of F takes), from F = 0.

    The right side rises with every fleet's F, so the steps climb to the least solution.
    """
    fs = [constant(0.0) for _ in takers]
    for _ in range(_STEPS):
        total = sum((f * taker.deadly for f, taker in zip(fs, takers, strict=True)), other_f + _TINY)
        # A catch equation may lose its digits near F = 0.
        near = apply("max", total, _SLOPE_STEP)
        share, slope = per_f(total), (per_f(near + _SLOPE_STEP) - per_f(near)) / _SLOPE_STEP
        rows = []
        for own, (f, taker) in enumerate(zip(fs, takers, strict=True)):
            available = apply("max", in_unit(shaping.total(taker.landed * share, ages), PLAIN), _TINY)
            wanted = in_unit(taker.target, PLAIN) / available
            scale = where(apply("<", wanted, taker.max_f), wanted / available, 0)
            change = in_unit(taker.landed * slope, PLAIN)
            row = [scale * shaping.total(change * other.deadly, ages) for other in takers]
            row[own] = row[own] + 1
            rows.append([*row, apply("min", wanted, taker.max_f) - f])
        fs = [
            where(apply(">", taker.target, 0), apply("min", apply("max", f + step, 0), taker.max_f), 0)
            for f, step, taker in zip(fs, _eliminated(rows), takers, strict=True)
        ]
    return fs


def _eliminated(rows: list[list[Node]]) -> list[Node]:
    """The solution of linear equations, each a row that ends in its right side.

    A pivot falls to zero where the catches cannot be taken. Its floor sends F to the limit there.
    """
    if not rows:
        return []
    (pivot, *first), *rest = rows
    pivot = apply("max", pivot, 1e-3)
    first = [cell / pivot for cell in first]
    later = _eliminated(
        [[cell - lead * top for cell, top in zip(row, first, strict=True)] for lead, *row in rest]
    )
    return [sum((-cell * x for cell, x in zip(first, later, strict=False)), first[-1]), *later]


def shortfall_penalty(target: Node, taken: Node) -> Node:
    """Zero in each year whose catch is taken. Elsewhere it leads the fit toward a larger stock."""
    wanted, got = (apply("ln", apply("max", in_unit(side, PLAIN), 1e-100)) for side in (target, taken))
    return where(apply(">", target, 0), (apply("max", wanted - got, 0) / _SHORTFALL_SD) ** 2 / 2, 0)
