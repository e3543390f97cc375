"""How the final biomass and the CBA answer to the weight of each observation and to each fixed value.

If the objective gains a small term, the estimates move by minus the inverse Hessian times that term's gradient. So the
effect on a result is minus the term's slope along one direction: the inverse Hessian times the result's gradient.
A closed-form q or sd follows the parameters inside each term, and so is allowed for.

A CBA also rests on the uncertainty of the estimates, which a term changes through its curvature.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbadsl.advice.projection.parameter_sets import Draws, standard_error_requests
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Given, Node, postorder, through_forwards
from cbadsl.influence.neighbourhood import Field, Neighbourhood, Step, curvature, slope
from cbadsl.influence.smooth_catch import NotSmooth, SmoothCatch
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection

MOST_REPLICATES = 4096
_MOST_FOR_DENSITIES = 131_072
# The CBA is differenced on one side only, over this share of a step.
_SHORTER = 0.03
_STRETCH = 1e-4


@dataclass(frozen=True)
class Spread:
    """A standard error on which a result rests."""

    # One standard error of the parameters, in the direction that changes the quantity most.
    step: Step
    # The relative change in the result for a relative change in this error.
    elasticity: float
    # The quantity over its standard error; None if it is a straight line in the parameters.
    quantity: Field | None = None


@dataclass(frozen=True)
class Gradient:
    """The relative change in a result while the Hessian stays as it is, and how it rests on the Hessian."""

    by_parameter: np.ndarray
    by_value: np.ndarray
    spreads: tuple[Spread, ...] = ()


@dataclass(frozen=True)
class Derivatives:
    """The relative change in a result, per unit of each cell's weight, and per relative change in each value."""

    by_cell: np.ndarray
    by_value: np.ndarray


def derivatives(around: Neighbourhood, gradient: Gradient, cells: Field) -> Derivatives:
    """The derivatives of a result once the model is refitted. `cells` gives terms of the objective."""
    objective = around.objective
    by_parameter = gradient.by_parameter
    by_value = gradient.by_value
    by_cell = np.zeros_like(around.at_centre(cells))
    for spread in gradient.spreads:
        log_error = _log_error(spread, objective)
        by_parameter = by_parameter + spread.elasticity * around.slopes(log_error, around.parameter_steps)[0]
        by_value = by_value + spread.elasticity * around.slopes(log_error, around.value_steps)[0]
        by_cell -= spread.elasticity * around.at_centre(curvature(cells, spread.step)) / 2

    step = around.step(by_parameter)
    by_cell -= around.at_centre(slope(cells, step))
    by_value = by_value - around.slopes(slope(objective, step), around.value_steps)[0]
    if around.model.random_nodes:
        from cbadsl.influence.integral import IntegralSlope

        through_integral = IntegralSlope(around, step)
        by_cell -= around.at_centre(through_integral(cells))
        by_value = by_value - around.slopes(through_integral(objective), around.value_steps)[0]
    return Derivatives(by_cell, by_value)


def _log_error(spread: Spread, objective: Field) -> Field:
    """A field with the same first derivatives as the logarithm of a standard error.

    The variance is the greatest value of 2 a'u - u'Hu over u, where a is the quantity's gradient and H the Hessian. At
    that maximum u may be held still, so no Hessian need be inverted again.
    """

    def log_error(places: np.ndarray) -> np.ndarray:
        found = -curvature(objective, spread.step)(places) / 2
        if spread.quantity:
            found += slope(spread.quantity, spread.step)(places)
        return found

    return log_error


def gradient_of(around: Neighbourhood, node: Node) -> Gradient:
    """That of one number of the fitted years."""
    field = around.field({"value": node})
    value = around.at_centre(field)[0]
    by_parameter = around.slopes(field, around.parameter_steps)[0]
    return Gradient(by_parameter / value, around.slopes(field, around.value_steps)[0] / value)


def read_by(rule: ControlRule) -> list[Node]:
    """All that a rule and its projections compute."""
    projected = [node for projection in rule.projections for node in projection.results()]
    return [*rule.formulas_and_events, *projected]


class CatchGradient:
    """Finds the gradient of the CBA that a decision gave. It raises `NotSmooth` if that has none."""

    def __init__(self, around: Neighbourhood, decision: Decision, draws: Draws) -> None:
        self._around = around
        self._rule = around.model.rules[decision.fitted.model.rules.index(decision.rule)]
        binding = None
        if decision.binding_risk:
            binding = self._rule.risks[decision.rule.risks.index(decision.binding_risk)]
        (self._fitted,) = around.fitted_at(around.centre[None])
        self._fitted.theta = decision.fitted.theta

        simulations = {}
        # The sets of parameters, in the search space.
        self._sets = {}
        for own, original in zip(self._rule.projections, decision.rule.projections, strict=True):
            count = min(decision.risks.simulations[original].replicates, MOST_REPLICATES)
            simulation = simulations[own] = Simulation(self._fitted, own, draws, count)
            if simulation.sets:
                self._sets[own] = np.maximum(
                    around.space.to_search(simulation.sets.thetas), around.space.lower
                )
        larger = None
        if binding and decision.binding_risk:
            count = decision.risks.simulations[decision.binding_risk.projection].replicates
            if count > MOST_REPLICATES and binding.projection not in self._sets:
                larger = Simulation(self._fitted, binding.projection, draws, min(count, _MOST_FOR_DENSITIES))
        self._catch = SmoothCatch(self._rule, simulations, decision.levels, binding, larger)
        self._at_centre = self._catch(self._fitted, self._shifted(0.0))
        if not self._at_centre > 0:
            raise NotSmooth

    def gradient(self) -> Gradient:
        by_parameter = self._slopes(self._around.parameter_steps)
        spreads = [*self._spreads_of_errors(), *self._spread_of_sets(by_parameter)]
        return Gradient(by_parameter, self._slopes(self._around.value_steps), tuple(spreads))

    def _change(self, fitted: Fitted, sets: Mapping[Projection, np.ndarray]) -> float:
        return self._catch(fitted, sets) / self._at_centre - 1

    def _shifted(self, shift: np.ndarray | float) -> dict[Projection, np.ndarray]:
        return {projection: self._natural(points + shift) for projection, points in self._sets.items()}

    def _natural(self, points: np.ndarray) -> np.ndarray:
        space = self._around.space
        return space.to_natural(np.clip(points, space.lower, space.upper))

    def _slopes(self, steps: list[Step], share: float = _SHORTER) -> np.ndarray:
        around = self._around
        places = np.array([around.centre + share * step.move for step in steps])
        slopes = []
        for step, fitted in zip(steps, around.fitted_at(places), strict=True):
            try:
                change = self._change(fitted, self._shifted(share * step.move[: around.space.size]))
                slopes.append(change / (share * step.length))
            except RunFailure:
                # One replicate's start was barely possible, and is not any more.
                if share < 0:
                    raise
                slopes.append(self._slopes([step], -share)[0])
        return np.array(slopes)

    def _spreads_of_errors(self) -> list[Spread]:
        """One for each cell of each `se(…)` that the rule or its projections read."""
        around = self._around
        keys = {
            node.operation.key
            for node in postorder(read_by(self._rule), through_forwards)
            if isinstance(node.operation, Given)
        }
        spreads = []
        for key, request in standard_error_requests(around.model):
            if key not in keys:
                continue
            field = around.field({"value": request.of})
            for cell, direction in enumerate(around.slopes(field, around.parameter_steps)):
                error = float(np.linalg.norm(direction))
                if error > 0:
                    step = around.step(direction / error)
                    spreads.append(Spread(step, self._elasticity(key, cell), _one_cell(field, cell, error)))
        return [spread for spread in spreads if spread.elasticity]

    def _elasticity(self, key: str, cell: int) -> float:
        narrower = self._around.errors[key].copy()
        narrower.flat[cell] *= 1 - _STRETCH
        (fitted,) = self._around.fitted_at(self._around.centre[None], {key: narrower})
        return -self._change(fitted, self._shifted(0.0)) / _STRETCH

    def _spread_of_sets(self, by_parameter: np.ndarray) -> list[Spread]:
        """That of drawn parameters, in the direction in which they change the CBA. The other directions are left out."""
        around = self._around
        size = np.linalg.norm(by_parameter)
        if not self._sets or not size:
            return []
        direction = by_parameter / size
        along = direction @ np.linalg.pinv(around.root)
        narrower = {}
        for projection, points in self._sets.items():
            distances = (points - around.point) @ along
            narrower[projection] = self._natural(
                points - _STRETCH * np.outer(distances, around.root @ direction)
            )
        return [Spread(around.step(direction), -self._change(self._fitted, narrower) / _STRETCH)]


def _one_cell(field: Field, cell: int, unit: float) -> Field:
    return lambda places: field(places)[cell : cell + 1] / unit
