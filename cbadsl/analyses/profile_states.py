"""One point of a profile, in a model with random effects.

A quantity such as the last year's biomass is uncertain even when the fixed effects are known, so the states must move
too. What is minimised, over all the elements, is the joint plus the Laplace approximation's integral, which depends on
the fixed effects alone. Its minimum is the fit, its Hessian gives the fit's standard errors, and for a fixed effect
its profile is that of the marginal.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.analyses.profile_refit import PenalisedRefit, ProfiledQuantity
from cbadsl.backends.kernel import Call
from cbadsl.estimation.descent import Descender, Metric
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.objective import Objective

_TOLERANCE = 1e-8
_MOST_GRADIENTS = 400


class _WithIntegral:
    """The kernel of the `penalised` joint, with the integral added. Each inner solve begins where the last ended."""

    name = "portable"

    def __init__(self, penalised: Objective, joint: Objective, marginal: Marginal, u: np.ndarray) -> None:
        self._penalised = penalised
        self._joint = joint
        self._marginal = marginal
        self._u = u

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        space = self._joint.space
        found = np.array(self._penalised.kernel()(rows))
        for row, point in zip(found, rows[:, : space.size], strict=True):
            integral, slopes = self._integral_and_slopes(space.to_natural(point))
            row[0] += integral
            row[1:] += slopes * space.slope(point)
        return found

    def bind(self) -> Call:
        raise NotImplementedError("the integral is computed in Python, so it has no buffers")

    def mode(self, theta: np.ndarray) -> Mode | None:
        """The mode for the fixed effects among these elements."""
        mode = self._marginal.mode(self._marginal.own_elements(theta), self._u)
        if not isinstance(mode, Mode):
            return None
        self._u = mode.u
        return mode

    def _integral_and_slopes(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The integral is the marginal less the joint at the mode, where the joint has no slope in the states."""
        marginal = self._marginal
        mode = self.mode(theta)
        if mode is None:
            return np.nan, np.full(theta.size, np.nan)
        fixed = marginal.own_elements(theta)
        marginal.kernel().begin(mode.u)
        _, of_marginal = marginal.value_and_gradient(fixed)
        _, of_joint = self._joint.value_and_gradient(
            marginal.elements.theta(mode.u, fixed, marginal.observations)
        )
        slopes = np.zeros(theta.size)
        slopes[~marginal.elements.is_random] = of_marginal - marginal.own_elements(of_joint)
        return mode.integral, slopes


class StatesRefit(PenalisedRefit):
    """Finds the points of one quantity's profile. The last of a point's `components` is the integral."""

    def __init__(
        self, joint: Objective, marginal: Marginal, fit: Fit, quantity: ProfiledQuantity, backend: str
    ) -> None:
        super().__init__(joint, fit, quantity, backend)
        assert fit.mode is not None and fit.root is not None
        self._kernel = _WithIntegral(self._penalised, joint, marginal, fit.mode)
        variances = (fit.root**2).sum(axis=1)
        variances[~marginal.elements.is_random] = fit.local.metric().inverse_diagonal
        # A Hessian of all the elements would take a gradient for each, so every descent begins with the fit's.
        self._metric = Metric(fit.root, variances, free=np.asarray(fit.root.any(axis=1)))

    def _terms(self, theta: np.ndarray) -> np.ndarray:
        mode = self._kernel.mode(theta)
        return np.append(super()._terms(theta), mode.integral if mode else np.nan)

    def _minimise(self, start: np.ndarray, settings: Sequence[float]) -> tuple[np.ndarray, bool]:
        penalised = self._penalised
        penalised.observations = np.concatenate([self._objective.observations, settings])
        descender = Descender(self._kernel, penalised.space, self._metric, self._fit.held, _TOLERANCE)
        with np.errstate(all="ignore"):
            end = descender.run(start[None], penalised.constants(), _MOST_GRADIENTS)
        return end.point[0], bool(end.settled[0])
