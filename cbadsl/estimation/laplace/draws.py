"""Draws of the fixed effects and the states together, from the normal approximation of a fit."""

from __future__ import annotations

import numpy as np

from cbadsl.estimation.fit import Fit
from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.normal import normal_draws


def with_drawn_states(
    marginal: Marginal, fixed: np.ndarray, near: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """All the elements, with the states drawn as the data and these fixed effects leave them; NaN with no mode."""
    mode = marginal.mode(fixed, near)
    if not isinstance(mode, Mode):
        return np.full(marginal.elements.space.size, np.nan)
    u = mode.u + mode.factor.correlated(random.standard_normal((mode.u.size, 1)))[:, 0]
    return marginal.elements.theta(u, fixed, marginal.observations)


def joint_draws(marginal: Marginal, fit: Fit, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows of all the elements. `fit` is that of the fixed effects.

    It is the states that are normal, as they are in the fit. Normal deviations would not do: their errors add up
    over the years, and lead to stocks that the data rule out.
    """
    assert fit.mode is not None
    mode = marginal.mode(fit.theta, fit.mode)
    assert isinstance(mode, Mode)
    us = mode.u[:, None] + mode.factor.correlated(random.standard_normal((count, mode.u.size)).T)
    fixed = normal_draws(fit, count, random)
    if fit.theta.size:
        # The mode moves with the fixed effects, in proportion to their change on the scale of the search.
        changes = (fit.space.to_search(fixed) - fit.point) * fit.space.slope(fit.point)
        mixed = marginal.joint.mixed_derivatives(mode.u, fit.theta, marginal.constants()[0])
        us -= mode.factor.solve(mixed) @ changes.T
    rows = zip(us.T, fixed, strict=True)
    return np.array([marginal.elements.theta(u, theta, marginal.observations) for u, theta in rows])
