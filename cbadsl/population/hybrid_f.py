"""The equations of `ss3_hybrid(…)`. Its small constants are those of Stock Synthesis, in tonnes and thousands."""

from __future__ import annotations

from collections.abc import Sequence

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added, apply, where
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import FISH, PLAIN
from cbadsl.population.solved_f import FleetWithCatch

_HIGHEST_HARVEST_RATE = 0.95
_SMALL_CATCH = 1e-4
_STEEPNESS_OF_JOIN = 30


def hybrid_f(
    fleets: Sequence[FleetWithCatch],
    in_area: Sequence[Node],
    other_f: Node,
    m: Node,
    duration: float,
    cells: Sequence[Dimension],
    steps: int,
) -> list[Node]:
    """Each fleet's F in a step that lasts `duration` years. `other_f` and `m` are that step's part of a year's."""
    catches = [_in_ss3_units(fleet.catch, fleet) for fleet in fleets]

    def landed_per_f(fleet: FleetWithCatch, share_left: Node) -> Node:
        return _in_ss3_units(shaping.total(fleet.available * share_left, *cells), fleet)

    def by_area(of_fleets: Sequence[Node]) -> Node:
        return added([value * inside for value, inside in zip(of_fleets, in_area, strict=True)])

    fs = []
    after_half_of_m = apply(Operator.EXP, -m / 2)
    for fleet, catch in zip(fleets, catches, strict=True):
        rate = catch / (landed_per_f(fleet, after_half_of_m) / duration + 0.1 * catch + 1e-100)
        rate = _held_under(rate, _HIGHEST_HARVEST_RATE, _HIGHEST_HARVEST_RATE)
        fs.append(_zero_without(catch, -apply(Operator.LN, 1 - rate) / duration))

    for _ in range(steps - 1):
        fishing = other_f + added([f * fleet.mortality_per_f for f, fleet in zip(fs, fleets, strict=True)])
        mean_left = _mean_left(m + fishing)
        predicted = [f * landed_per_f(fleet, mean_left) for f, fleet in zip(fs, fleets, strict=True)]
        mean_left = _mean_left(m + fishing * (by_area(catches) / (by_area(predicted) + _SMALL_CATCH)))
        fs = []
        for fleet, catch in zip(fleets, catches, strict=True):
            f = catch / (landed_per_f(fleet, mean_left) + _SMALL_CATCH)
            fs.append(_zero_without(catch, _held_under(f, 0.95 * fleet.max_f, fleet.max_f)))
    return fs


def _in_ss3_units(amount: Node, fleet: FleetWithCatch) -> Node:
    plain = in_unit(amount, PLAIN)
    return plain / 1000 if fleet.catch.unit == FISH else plain


def _mean_left(z: Node) -> Node:
    """The mean share alive during a step with the total mortality `z`."""
    z = apply(Operator.MAX, z, 1e-30)
    return -apply(Operator.EXPM1, -z) / z


def _held_under(value: Node, turn: Node | float, limit: Node | float) -> Node:
    """The value, turning smoothly into `limit` about `turn`. The logistic is a tanh, which cannot overflow."""
    weight = (1 - apply(Operator.TANH, _STEEPNESS_OF_JOIN / 2 * (value - turn))) / 2
    return weight * value + (1 - weight) * limit


def _zero_without(catch: Node, f: Node) -> Node:
    return where(apply(Operator.GREATER, catch, 0), f, 0)
