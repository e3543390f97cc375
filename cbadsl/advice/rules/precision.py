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
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection

# A range of chance wider than this share of the catch is warned of.
_WIDE = 0.2
_FEWEST_EVENTS = 5
# Under a `precision`, a risk limit must allow this many replicates before its error is believed.
_ENOUGH_EVENTS = 100
_MOST_GROWTH = 32
# Once each set of parameters is used this often, a round that leaves this share of the error is the last.
_TURNS = 16
_LITTLE_GAIN = 0.9


def decide_precisely(
    rules: Sequence[ControlRule], simulations: Mapping[Projection, Simulation], draws: Draws
) -> list[Decision]:
    simulations = dict(simulations)
    shortfalls: dict[Projection, float] = {}
    while True:
        risks = Risks(rules, simulations)
        decisions = [decide(rule, risks) for rule in rules]
        wanted = {projection: _replicates_wanted(own, decisions) for projection, own in simulations.items()}
        grown = {
            projection: Simulation(own.fitted, projection, draws, wanted[projection])
            for projection, own in simulations.items()
            if wanted[projection] > own.replicates and not _is_held_by_sets(own, decisions, shortfalls)
        }
        shortfalls = {projection: _worst_shortfall(projection, decisions) for projection in simulations}
        if not grown:
            return decisions
        simulations = simulations | grown


def _precision(rule: ControlRule) -> float | None:
    return min((own.precision for own in rule.projections if own.precision), default=None)


def _shortfall(decision: Decision) -> float:
    """How many times too wide the range of the CBA is."""
    precision, chance = _precision(decision.rule), decision.chance
    assert chance is not None
    if precision is None or chance.margin == 0:
        return 0.0
    return chance.margin / (precision * chance.value) if chance.value else math.inf


def _worst_shortfall(projection: Projection, decisions: Sequence[Decision]) -> float:
    return max((_shortfall(own) for own in decisions if projection in own.rule.projections), default=0.0)


def _is_held_by_sets(
    simulation: Simulation, decisions: Sequence[Decision], before: Mapping[Projection, float]
) -> bool:
    """Whether the error that is left comes from the sets of parameters, which more replicates only repeat."""
    projection, sets = simulation.projection, simulation.sets
    if sets is None or projection not in before or simulation.replicates < _TURNS * sets.drawn:
        return False
    return _worst_shortfall(projection, decisions) > max(1, _LITTLE_GAIN * before[projection])


def _replicates_wanted(simulation: Simulation, decisions: Sequence[Decision]) -> int:
    projection, count = simulation.projection, simulation.replicates
    own = [decision for decision in decisions if projection in decision.rule.projections]
    if projection.precision is None or not projection.is_random or not own:
        return count
    shortfall = _worst_shortfall(projection, decisions)
    # Error falls as the square root of the replicates, or faster.
    wanted = count * min(shortfall**2, _MOST_GROWTH) if shortfall > 1 else count
    shares = [min(risk.allowed, 1 - risk.allowed) for decision in own for risk in decision.rule.risks]
    wanted = max([wanted, BLOCK, *(_ENOUGH_EVENTS / share for share in shares if share)])
    if wanted <= count:
        return count
    # Sobol points are most even in powers of two.
    blocks = 2 ** round(math.log2(max(wanted, 1.5 * count) / BLOCK))
    return min(BLOCK * blocks, max(count, projection.block.max_replicates))


def simulation_error(decision: Decision) -> dict[str, float] | None:
    """The 95% range of the first year's CBA, if chance can move it. It adds the step that says so, and any warning."""
    decision.warnings += _too_few(decision)
    chance, block = decision.chance, decision.rule.projection.block
    assert chance is not None
    if chance.upper - chance.lower <= 1e-6 * chance.value:
        return None
    sentence = msg(
        "With {count:,} replicates, chance alone could put this catch anywhere from about {lower:,.0f} to "
        "{upper:,.0f} t (95%). More replicates narrow that range.",
        count=decision.simulation.replicates,
        lower=chance.lower,
        upper=chance.upper,
    )
    if decision.simulation.sets:
        sentence = msg(
            "With {count:,} replicates and {sets:,} sets of parameters, chance alone could put this catch anywhere "
            "from about {lower:,.0f} to {upper:,.0f} t (95%).",
            count=decision.simulation.replicates,
            sets=len(decision.simulation.sets.thetas),
            lower=chance.lower,
            upper=chance.upper,
        )
    decision.steps.append(sentence)
    if _shortfall(decision) > 1:
        hint = msg(
            "raise `max_replicates`, or the number of draws of the parameters, or ask for less precision"
        )
        cause = msg("The precision asked for was not reached. {range}", range=sentence)
        decision.warnings.append(Problem("imprecise-catch", cause, block.span_of("precision"), hint))
    elif _precision(decision.rule) is None and chance.upper - chance.lower > _WIDE * chance.value:
        hint = msg("`precision = 5%` in the projection adds as many as are needed")
        decision.warnings.append(Problem("imprecise-catch", sentence, block.span_of("replicates"), hint))
    return {"lower": chance.lower, "upper": chance.upper}


def _too_few(decision: Decision) -> list[Problem]:
    problems = []
    for risk in decision.rule.risks:
        count = decision.risks.simulations[risk.projection].replicates
        if risk.projection.is_random and 0 < min(risk.allowed, 1 - risk.allowed) * count < _FEWEST_EVENTS:
            cause = msg(
                "a risk of {allowed:.1%} cannot be measured with so few replicates: {count:,}",
                allowed=risk.allowed,
                count=count,
            )
            problems.append(Problem("few-replicates", cause, risk.projection.block.span_of("replicates")))
    return problems
