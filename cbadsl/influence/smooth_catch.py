"""The CBA as a smooth function of the parameters near a fit, at fixed random numbers.

Two parts of a simulated CBA move in steps, and so have no derivative: the count of replicates in which a risk's event
holds, and the starts that are impossible and drawn again. Each is a share of replicates on one side of a boundary. Its
derivative is the density of the replicates at that boundary, times how fast those near it move.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.moved import MovedRisks, MovedSimulation
from cbadsl.advice.projection.risk_search import Risks, scaled
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Broadcast, Node, Reduce, Take, unwrapped
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import PLAIN
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.rule_settings import Risk
from cbadsl.management.trajectory import Plan

# A density comes from the replicates that are nearest to the boundary: at most this share, and at least this many.
_MOST_NEAR = 0.15
_FEWEST_NEAR = 20
_LEVEL_STEP = 1e-4


class NotSmooth(Exception):
    """The CBA has no derivative here."""


def margin(event: Node) -> Node:
    """A number that is positive where an event holds, and passes through 0 as it ceases to."""
    event = unwrapped(event)
    operation = event.operation
    match event.operator:
        case Operator.GREATER | Operator.GREATER_OR_EQUAL:
            return in_unit(event.args[0] - event.args[1], PLAIN)
        case Operator.LESS | Operator.LESS_OR_EQUAL:
            return in_unit(event.args[1] - event.args[0], PLAIN)
        case Operator.AND:
            return apply(Operator.MIN, *map(margin, event.args))
        case Operator.OR:
            return apply(Operator.MAX, *map(margin, event.args))
        case Operator.NOT:
            return -margin(event.args[0])
        case Operator.ADD if (guard := event.args[1]).operator is Operator.MULTIPLY and guard.args[
            0
        ].is_constant:
            # A projection adds 0 times what an event compares, so that a NaN shows.
            return margin(event.args[0])
    is_any_or_all = isinstance(operation, Reduce) and operation.reduction is not Reduction.SUM
    if is_any_or_all or isinstance(operation, Take | Broadcast):
        return rebuild(event, [margin(event.args[0])])
    raise NotSmooth


def _reach(distances: np.ndarray, share: float) -> float:
    """The distance from a boundary within which this share of the replicates lie."""
    share = max(min(share, _MOST_NEAR), _FEWEST_NEAR / len(distances))
    reach = float(np.quantile(distances, min(share, 1)))
    if not reach > 0:
        raise NotSmooth
    return reach


def _stands_for(values: np.ndarray, all_values: np.ndarray) -> np.ndarray:
    """Weights of mean 1 that give a sample the distribution of a larger one, and so the same density everywhere."""
    order = np.argsort(values)
    between = (values[order][1:] + values[order][:-1]) / 2
    below = np.searchsorted(np.sort(all_values), between) / len(all_values)
    weights = np.empty(len(values))
    weights[order] = np.diff(below, prepend=0, append=1) * len(values)
    return weights


class _Sample:
    """Each replicate's value of one projected number, and how the boundary of the possible starts moves."""

    def __init__(
        self, simulation: Simulation, node: Node, plan: Plan, levels: Levels, larger: Simulation | None = None
    ) -> None:
        """`larger` has more replicates. It is run once, for the densities."""
        self._projection = simulation.projection
        outputs = {"value": node}
        if simulation.redrawn:
            outputs["room"] = margin(self._projection.feasible)
        self._trial = simulation.trial(outputs, plan, keep=outputs, keep_all=True)
        samples = self._trial(*levels).samples
        of_all = (
            larger.trial(outputs, plan, keep=outputs, keep_all=True)(*levels).samples if larger else samples
        )
        self.original = samples["value"]
        self.stands_for = _stands_for(self.original, of_all["value"])
        self._room = samples.get("room")
        if self._room is not None:
            # No replicate lies beyond this boundary, so these weights carry a parabola out to it.
            reach = _reach(self._room, 2 * simulation.redrawn / simulation.replicates)
            distance = self._room / reach
            kernel = np.where(distance < 1, 9 - 36 * distance + 30 * distance**2, 0) / reach
            self._weights = kernel * _stands_for(self._room, of_all["room"])

    def moved(
        self, simulations: Mapping[Projection, MovedSimulation], levels: Levels
    ) -> tuple[np.ndarray, float]:
        """The values, and the share of starts that were impossible and are not now."""
        samples = simulations[self._projection].same_trial(self._trial)(*levels).samples
        if self._room is None:
            return samples["value"], 0.0
        return samples["value"], float(np.mean(self._weights * (samples["room"] - self._room)))

    def excess_at_boundary(self, values: np.ndarray) -> float:
        """By how much the barely possible replicates differ from the mean of all."""
        if self._room is None:
            return 0.0
        return float(values[np.argsort(self._room)[:_FEWEST_NEAR]].mean() - values.mean())


class SmoothCatch:
    """The CBA of one rule near the advice that it gave, which was `levels`, set by the risk `binding` if any."""

    def __init__(
        self,
        rule: ControlRule,
        simulations: Mapping[Projection, Simulation],
        levels: Levels,
        binding: Risk | None,
        larger: Simulation | None,
    ) -> None:
        """`larger` is the binding risk's projection with more replicates, if the advice had more."""
        self._rule = rule if binding else replace(rule, risks=())
        self._simulations = simulations
        self._risks = Risks([self._rule], simulations)
        self._levels = levels
        self._binding = binding
        decision = Decision(rule, self._risks, levels) if binding else decide(self._rule, self._risks)

        # These run the replicates, which shows whether any start is drawn again.
        self._risks.catch(self._rule, decision.levels)
        if binding:
            self._risks.risk(rule, binding, levels)

        # The yields matter only where the catch follows from an F, and some starts are impossible.
        self._yields = None
        own = simulations[rule.projection]
        follows_f = not decision.sets_catch if binding else decision.is_mean_yield
        if follows_f and decision.catch() and own.redrawn:
            trajectory = rule.projection.trajectory(self._rule.plans.advised, rule.year)
            yields = pick(trajectory.series(own.fitted.model.get("yield")), Role.YEAR, rule.year)
            self._yields = _Sample(own, yields, self._rule.plans.advised, levels)
            self._yield_at_boundary = self._yields.excess_at_boundary(self._yields.original)
        if binding:
            self._follow(binding, larger)

    def _follow(self, risk: Risk, larger: Simulation | None) -> None:
        """Finds how much catch is given up for each unit of this risk."""
        rule = self._rule
        plan = rule.plans.quota if rule.as_quota else rule.plans.advised
        assert plan is not None
        event = margin(risk.projection.resolve(risk.event, plan))
        levels = self._counted(self._risks, self._levels)
        self._margins = _Sample(self._simulations[risk.projection], event, plan, levels, larger)
        margins = self._margins.original
        self._risk_at_boundary = self._margins.excess_at_boundary(margins > 0)
        reach = _reach(np.abs(margins), min(risk.allowed, 1 - risk.allowed))
        self._at_limit = 0.75 * np.maximum(1 - (margins / reach) ** 2, 0) / reach * self._margins.stands_for

        unmoved = self._moved(self._simulations[rule.projection].fitted, {})
        catch, risk_here = self._catch_and_risk(unmoved, self._levels)
        lower_catch, lower_risk = self._catch_and_risk(unmoved, scaled(self._levels, 1 - _LEVEL_STEP))
        if not lower_risk < risk_here:
            raise NotSmooth
        self._catch_per_risk = (catch - lower_catch) / (risk_here - lower_risk)

    def __call__(self, fitted: Fitted, thetas: Mapping[Projection, np.ndarray]) -> float:
        """The CBA at the values of `fitted`. `thetas` are the sets of parameters of projections that have some."""
        catch, risk = self._catch_and_risk(self._moved(fitted, thetas), self._levels)
        return catch - self._catch_per_risk * risk if self._binding else catch

    def _moved(
        self, fitted: Fitted, thetas: Mapping[Projection, np.ndarray]
    ) -> dict[Projection, MovedSimulation]:
        moved = {}
        for projection, original in self._simulations.items():
            own = thetas.get(projection, original.sets.thetas) if original.sets else None
            moved[projection] = MovedSimulation(original, fitted, own)
        return moved

    def _counted(self, risks: Risks, levels: Levels) -> Levels:
        return risks.quota_levels(self._rule, levels) if self._rule.as_quota else levels

    def _catch_and_risk(
        self, simulations: Mapping[Projection, MovedSimulation], levels: Levels
    ) -> tuple[float, float]:
        """The catch, and the rise in the binding risk. With no such risk, the rule sets its own levels."""
        risks = MovedRisks(self._risks, simulations)
        decision = Decision(self._rule, risks, levels) if self._binding else decide(self._rule, risks)
        catch = decision.catch()
        gain = 0.0
        if self._yields:
            _, let_in = self._yields.moved(simulations, levels)
            gain = let_in * self._yield_at_boundary
        if not self._binding:
            return catch + gain, 0.0

        counted = self._counted(risks, levels)
        if self._rule.as_quota and gain:
            # The quota is the mean yield, and moves with it.
            counted = (*levels, *scaled(counted[len(levels) :], 1 + gain / catch))
        margins, let_in = self._margins.moved(simulations, counted)
        crossed = float(np.mean(self._at_limit * (margins - self._margins.original)))
        return catch + gain, crossed + let_in * self._risk_at_boundary
