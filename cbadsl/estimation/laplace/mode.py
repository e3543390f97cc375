"""The inner problem: Newton's method for the mode of the random effects."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cbadsl.estimation.laplace.banded import Band, Factor
from cbadsl.estimation.laplace.joint import Derivatives, Joint

# The marginal is wrong in proportion to the error of the mode, through ln det H. So the solve must be tight.
_LAST_STEP = 1e-9
# A step this short is taken without a look at the joint, whose gain would be lost in rounding.
_TRUSTED_STEP = 1e-5
# No variable moves by more than this at first. The limit grows while whole steps succeed.
_FIRST_REACH = 3.0
_SUFFICIENT_DECREASE = 1e-4
_SHRINKING = 0.7
_MOST_STEPS = 200
_MOST_SADDLES = 2
_MOST_HALVINGS = 30
_LEAST_DAMPING = 1e-4
_MOST_DAMPING = 1e12


@dataclass(frozen=True, eq=False)
class Mode:
    """The `u` at which the joint is least, the joint there, and the factor of H."""

    u: np.ndarray
    joint: float
    factor: Factor
    # What the Laplace approximation adds to the joint.
    integral: float

    @property
    def marginal(self) -> float:
        return self.joint + self.integral


@dataclass(frozen=True, eq=False)
class NoMode:
    """A failed inner solve. `u` is where it stopped."""

    u: np.ndarray


def find_mode(joint: Joint, cells: np.ndarray, u: np.ndarray, nearby: Factor | None = None) -> Mode | NoMode:
    """The mode that is reached from `u`, for the fixed effects that `cells` hold. `nearby` is an earlier H's factor."""
    # A start that is nearly right still gets a step, or differences of the gradient would miss the mode's move.
    tolerance = _LAST_STEP / 1000
    if nearby is not None and not joint.shares_tapes:
        u = _with_an_old_hessian(joint, cells, u, nearby)
        tolerance = _LAST_STEP
    here = joint.derivatives(u, cells)
    if not here.is_finite:
        return NoMode(u)
    reach = _FIRST_REACH
    damping = 0.0
    saddles = 0
    for _ in range(_MOST_STEPS):
        factor, damping = _positive_factor(joint.band, here, damping)
        if factor is None:
            break
        step = -factor.solve(here.gradient)
        if (np.abs(step) <= tolerance * np.maximum(1.0, np.abs(u) / 100)).all():
            if not damping:
                integral = (factor.log_determinant - u.size * math.log(2 * math.pi)) / 2 + joint.log_jacobian
                return Mode(u, here.value, factor, integral)
            saddles += 1
            if saddles > _MOST_SADDLES:
                break
            step = _off_a_saddle(factor)
        tolerance = _LAST_STEP

        longest = float(np.abs(step).max())
        is_trusted = longest < _TRUSTED_STEP and not damping
        moved = _line_search(joint, cells, u, here, step * min(1.0, reach / longest), is_trusted)
        if moved is None:
            break
        step, here = moved
        u = u + step
        reach = max(_FIRST_REACH, 2 * float(np.abs(step).max()))
    return NoMode(u)


def _with_an_old_hessian(joint: Joint, cells: np.ndarray, u: np.ndarray, factor: Factor) -> np.ndarray:
    """Newton's steps with one H, for as long as they lower the joint and shrink fast. They need only gradients."""
    value, gradient = joint.gradient(u, cells)
    limit = _FIRST_REACH
    while True:
        step = -factor.solve(gradient)
        longest = float(np.abs(step).max())
        if not _LAST_STEP / 10_000 < longest < limit:
            return u
        new_value, gradient = joint.gradient(u + step, cells)
        if not (new_value < value or longest < _TRUSTED_STEP):
            return u
        u = u + step
        value = new_value
        limit = _SHRINKING * longest


def _line_search(
    joint: Joint, cells: np.ndarray, u: np.ndarray, here: Derivatives, step: np.ndarray, is_trusted: bool
) -> tuple[np.ndarray, Derivatives] | None:
    """The step, halved until it lowers the joint, and the joint at its end; None if no part of it does."""
    for _ in range(_MOST_HALVINGS):
        there = joint.derivatives(u + step, cells)
        is_lower = there.value < here.value + _SUFFICIENT_DECREASE * float(here.gradient @ step)
        if there.is_finite and (is_lower or is_trusted):
            return step, there
        step = step / 2
    return None


def _off_a_saddle(damped: Factor) -> np.ndarray:
    """A step along which H curves least, by inverse iteration. A symmetric start can lie on a saddle."""
    direction = np.random.default_rng(0).standard_normal(damped.band.size)
    for _ in range(10):
        direction = damped.solve(direction)
        direction /= np.abs(direction).max()
    return direction


def _positive_factor(band: Band, here: Derivatives, last_damping: float) -> tuple[Factor | None, float]:
    """The factor of H, with about the least damping that makes it positive; and that damping."""
    factor = band.factor(here.hessian)
    damping = 0.0
    while factor is None and damping < _MOST_DAMPING:
        damping = 4 * damping or max(last_damping / 16, _LEAST_DAMPING)
        factor = band.factor(here.hessian, damping)
    return factor, damping
