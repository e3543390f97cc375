"""Predicts each observation from those before it, with the random effects integrated out (Thygesen et al. 2017).

The observations are in order of year, season, component and cell. A weight of 0 hides the later ones, so the
fit's own tapes serve. The work runs from the last observation to the first, and so stays with the fit's mode.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import casadi as ca
import numpy as np
from scipy.special import wrightomega

from cbadsl.analyses.one_step.components import Component, Kind
from cbadsl.analyses.one_step.samples import Prediction, residuals_of
from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.casadi.tape import sx_function
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.laplace.joint import Derivatives, Joint
from cbadsl.estimation.laplace.mode import Mode, find_mode
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.recording.flat_effects import flat_elements

# A state with no density is given a normal one, this many times wider than its uncertainty in the fit.
_WIDER = 100
# An observation that takes more than this share of one such state's variance is spent on finding that state.
_SPENT = 0.01
# The marginal's slope is found by moving an observation this many of its standard deviations each way.
_MOVE = 1e-3
_GRADIENTS_IN_A_STEP = 3


@dataclass(frozen=True)
class Anchors:
    """Wide normal densities for the variables of `u` that have none. Until data come, those have no mode otherwise."""

    positions: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    @staticmethod
    def around(mode: Mode, positions: np.ndarray) -> Anchors:
        return Anchors(positions, mode.u[positions], _WIDER**2 * _variances(mode, positions))

    def unknown(self, mode: Mode) -> float:
        """About how many of these variables the data so far leave undetermined."""
        return float((_variances(mode, self.positions) / self.variances).sum())


def _variances(mode: Mode, positions: np.ndarray) -> np.ndarray:
    if not positions.size:
        return np.zeros(0)
    columns = np.arange(positions.size)
    units = np.zeros((mode.u.size, positions.size))
    units[positions, columns] = 1
    return np.asarray(mode.factor.solve(units)[positions, columns])


class _Anchored:
    """A joint with the densities of some anchors added. It has as much of a `Joint` as `find_mode` needs."""

    def __init__(self, joint: Joint, anchors: Anchors) -> None:
        self._joint = joint
        self._anchors = anchors
        self.band = joint.band
        self.log_jacobian = joint.log_jacobian
        self.shares_tapes = joint.shares_tapes

    def _added(self, u: np.ndarray, value: float, gradient: np.ndarray) -> tuple[float, np.ndarray]:
        anchors = self._anchors
        offsets = u[anchors.positions] - anchors.means
        gradient = gradient.copy()
        gradient[anchors.positions] += offsets / anchors.variances
        return value + (offsets**2 / anchors.variances).sum() / 2, gradient

    def gradient(self, u: np.ndarray, cells: np.ndarray) -> tuple[float, np.ndarray]:
        return self._added(u, *self._joint.gradient(u, cells))

    def derivatives(self, u: np.ndarray, cells: np.ndarray) -> Derivatives:
        own = self._joint.derivatives(u, cells)
        hessian = own.hessian.copy(order="F")
        hessian[0, self.band.rank[self._anchors.positions]] += 1 / self._anchors.variances
        return Derivatives(*self._added(u, own.value, own.gradient), hessian)


class _Outcomes:
    """A component's `outcome` and its term's cells, as functions of `u`, the fixed effects and the observations."""

    def __init__(self, fitted: Fitted, integrand: Integrand, component: Component, size: int) -> None:
        model = fitted.model
        inputs = [*integrand.variables.values(), *model.fixed_nodes, *model.observed_nodes]
        function = sx_function([integrand(component.outcome), integrand(component.term.cells)], inputs)
        self._values = PortableKernel(function)
        self._slopes: ca.Function | None = None
        if component.kind is not Kind.NORMAL:
            symbols = ca.SX.sym("x", function.numel_in(0))
            slopes = ca.jacobian(function(symbols)[: component.weights.size], symbols[:size])
            self._slopes = ca.Function("slopes", [symbols], [slopes])

    def at(self, inputs: np.ndarray) -> np.ndarray:
        """Two rows: the outcome, and the cells."""
        return np.array(self._values(inputs[None])[0]).reshape(2, -1)

    def predicted(self, inputs: np.ndarray, mode: Mode, cells: np.ndarray) -> Prediction:
        assert self._slopes is not None
        slopes = np.array(self._slopes(inputs)[cells.tolist(), :])
        return Prediction(self.at(inputs)[0, cells], slopes @ mode.factor.solve(slopes.T))


@dataclass(frozen=True)
class Filtered:
    """By component: the residual of each cell or NaN, and how many steps gave none for each of two reasons."""

    residuals: Mapping[str, np.ndarray]
    spent: dict[str, int]
    failed: dict[str, int]


class Filter:
    """The one-step predictions of a model with random effects. Components that have no residuals count as known."""

    def __init__(
        self, fitted: Fitted, components: Sequence[Component], anchors: Anchors | None = None
    ) -> None:
        marginal = fitted.objective
        assert isinstance(marginal, Marginal) and fitted.fit is not None and fitted.fit.mode is not None
        self._components = components
        self._fixed = fitted.theta[~marginal.elements.is_random]
        self._observations = marginal.observations
        self._weights = marginal.weights.copy()
        self._u_of_the_fit = fitted.fit.mode

        marginal.kernel(marginal.backend_for(_GRADIENTS_IN_A_STEP * self._observations.size))
        mode = marginal.mode(self._fixed, self._u_of_the_fit)
        assert isinstance(mode, Mode)
        self._anchors = anchors or Anchors.around(mode, np.flatnonzero(flat_elements(fitted)))
        self._joint = marginal.joint
        self._anchored = cast("Joint", _Anchored(marginal.joint, self._anchors))
        integrand = marginal.integrand
        self._outcomes = {one: _Outcomes(fitted, integrand, one, mode.u.size) for one in components}

        # Where each term begins among the observations, and among the weights.
        self._starts: dict[str, tuple[int, int]] = {}
        observation = 0
        weight = 0
        for name, term in fitted.model.terms.items():
            if term.observed is not None:
                self._starts[name] = (observation, weight)
                observation += term.values.size
                weight += math.prod(term.cells.shape)

    def run(self, uniforms: Mapping[str, np.ndarray]) -> Filtered:
        """Every residual. `uniforms` has a random number for each cell of each component."""
        residuals = {one.term.name: np.full(one.weights.size, np.nan) for one in self._components}
        found = Filtered(residuals, dict.fromkeys(residuals, 0), dict.fromkeys(residuals, 0))
        steps = [(component, cells) for component in self._components for cells in component.steps()]
        steps.sort(key=lambda step: step[0].time_of(step[1][0]))

        after = self._mode(self._observations, None)
        for component, sample in reversed(steps):
            name = component.term.name
            cells = sample[component.weights[sample] > 0]
            is_normal = component.kind is Kind.NORMAL
            slope = self._slope(component, cells[0], after) if after and is_normal else np.nan
            self._weights[self._starts[name][1] + sample] = 0
            before = self._mode(self._observations, after)

            if before is None or after is None or (is_normal and np.isnan(slope)):
                found.failed[name] += 1
            elif self._anchors.unknown(before) - self._anchors.unknown(after) > _SPENT:
                found.spent[name] += 1
            elif is_normal:
                _, surplus = self._error(component, cells[0], after, self._observations)
                residuals[name][cells] = _normal_residual(after.marginal - before.marginal - surplus, slope)
            else:
                inputs = np.concatenate([before.u, self._fixed, self._observations])
                predicted = self._outcomes[component].predicted(inputs, before, cells)
                residuals[name][cells] = residuals_of(component, cells, predicted, uniforms[name][cells])
            after = before
        return found

    def _mode(self, observations: np.ndarray, near: Mode | None) -> Mode | None:
        """The mode with the present weights, from one nearby or else from the fit's."""
        starts = [near.u, self._u_of_the_fit] if near else [self._u_of_the_fit]
        with np.errstate(all="ignore"):
            cells = self._joint.cells(self._fixed, np.concatenate([observations, self._weights]))
            for start in starts:
                mode = find_mode(self._anchored, cells, start, near.factor if near else None)
                if isinstance(mode, Mode):
                    return mode
        return None

    def _error(
        self, component: Component, cell: int, mode: Mode, observations: np.ndarray
    ) -> tuple[float, float]:
        """A normal observation's standardised error at a mode, and what its term holds beside half its square."""
        inputs = np.concatenate([mode.u, self._fixed, observations])
        residual, value = self._outcomes[component].at(inputs)[:, cell]
        error = residual * math.sqrt(component.weights[cell])
        return error, value - error**2 / 2

    def _slope(self, component: Component, cell: int, mode: Mode) -> float:
        """The slope of the marginal by a normal observation, in units of its own standard deviation."""

        def moved_by(amount: float) -> np.ndarray:
            observations = self._observations.copy()
            observations[self._starts[component.term.name][0] + cell] += amount
            return observations

        trial = 1e-7 * (np.nanmax(np.abs(component.term.values)) or 1.0)
        here, _ = self._error(component, cell, mode, self._observations)
        there, _ = self._error(component, cell, mode, moved_by(trial))
        if there == here:
            return np.nan
        move = _MOVE * trial / (there - here)

        errors = []
        marginals = []
        for observations in (moved_by(-move), moved_by(move)):
            moved = self._mode(observations, mode)
            if moved is None:
                return np.nan
            error, surplus = self._error(component, cell, mode, observations)
            errors.append(error)
            marginals.append(moved.marginal - surplus)
        return (marginals[1] - marginals[0]) / (errors[1] - errors[0])


def _normal_residual(rise: float, slope: float) -> float:
    """The residual r of a normal prediction, from the rise in the marginal and its slope at the observation.

    With a standard deviation s, the rise is ln s + r²/2 and the slope is r / s. So r² exp(r²) = slope² exp(2 rise).
    """
    if slope == 0:
        return 0.0
    square = wrightomega(2 * (math.log(abs(slope)) + rise)).real
    return math.copysign(math.sqrt(square), slope)
