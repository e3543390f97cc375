"""Adds replicates until each CBA is as precise as its projection asks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.backends.numpy.random_numbers import BLOCK
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.rule_settings import Risk

# Under a `precision`, a risk limit must allow this many replicates before its error is believed.
_ENOUGH_EVENTS = 100
# One round multiplies the replicates by no more than this.
_MOST_GROWTH = 32
# Once each set of parameters is used this often, a round that leaves this share of the error is the last.
_USES_OF_EACH_SET = 16
_LITTLE_GAIN = 0.9


def decide_precisely(
    rules: Sequence[ControlRule], simulations: Mapping[Projection, Simulation], draws: Draws
) -> list[Decision]:
    """The advice of every rule, decided again with more replicates for as long as a `precision` needs them."""
    earlier_imprecision: dict[Projection, float] = {}
    while True:
        risks = Risks(rules, simulations)
        decisions = [decide(rule, risks) for rule in rules]
        grown = {}
        for projection, simulation in simulations.items():
            wanted = _replicates_wanted(simulation, decisions)
            earlier = earlier_imprecision.get(projection)
            if wanted > simulation.replicates and not _is_limited_by_sets(simulation, decisions, earlier):
                grown[projection] = Simulation(simulation.fitted, projection, draws, wanted)
            earlier_imprecision[projection] = _worst_imprecision(projection, decisions)
        if not grown:
            return decisions
        simulations = {**simulations, **grown}


def precision_asked(rule: ControlRule) -> float | None:
    """The finest `precision` of the rule's projections, as a share of the CBA."""
    asked = [projection.precision for projection in rule.projections if projection.precision]
    return min(asked, default=None)


def imprecision(decision: Decision) -> float:
    """How many times too wide the range of the CBA is. It is 0 if no precision is asked."""
    precision = precision_asked(decision.rule)
    catch = decision.catch_range
    assert catch is not None
    if precision is None or catch.margin == 0:
        return 0.0
    if not catch.value:
        return math.inf
    return catch.margin / (precision * catch.value)


def rarer_share(risk: Risk) -> float:
    """The share of the replicates that are on the rarer side of a risk limit, when it is just met."""
    return min(risk.allowed, 1 - risk.allowed)


def _decided_with(projection: Projection, decisions: Sequence[Decision]) -> list[Decision]:
    return [decision for decision in decisions if projection in decision.rule.projections]


def _worst_imprecision(projection: Projection, decisions: Sequence[Decision]) -> float:
    return max(map(imprecision, _decided_with(projection, decisions)), default=0.0)


def _is_limited_by_sets(
    simulation: Simulation, decisions: Sequence[Decision], earlier_imprecision: float | None
) -> bool:
    """Whether the error that is left comes from the sets of parameters, which more replicates only repeat."""
    if simulation.sets is None or earlier_imprecision is None:
        return False
    if simulation.replicates < _USES_OF_EACH_SET * simulation.sets.drawn:
        return False
    return _worst_imprecision(simulation.projection, decisions) > max(1, _LITTLE_GAIN * earlier_imprecision)


def _replicates_wanted(simulation: Simulation, decisions: Sequence[Decision]) -> int:
    """The replicates for the next round; the present number if they are enough."""
    projection = simulation.projection
    count = simulation.replicates
    decisions = _decided_with(projection, decisions)
    if projection.precision is None or not projection.is_random or not decisions:
        return count

    wanted = float(max(count, BLOCK))
    worst = _worst_imprecision(projection, decisions)
    if worst > 1:
        # Error falls as the square root of the replicates, or faster.
        wanted = max(wanted, count * min(worst**2, _MOST_GROWTH))
    for decision in decisions:
        for risk in decision.rule.risks:
            if rarer_share(risk):
                wanted = max(wanted, _ENOUGH_EVENTS / rarer_share(risk))
    if wanted <= count:
        return count

    # Sobol points are most even in powers of two.
    blocks: int = 2 ** round(math.log2(max(wanted, 1.5 * count) / BLOCK))
    return min(BLOCK * blocks, max(count, projection.block.max_replicates))
