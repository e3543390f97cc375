"""A change from the bounded search space to variables that have no bounds, for a sampler to move in.

In the equations, `z` is the unconstrained variable of an element.
"""

from __future__ import annotations

from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.backends.casadi.columns import frozen
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.space import FixedSum
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_ROOT_STEPS = 9
_ROOT_TOLERANCE = 1e-8
# How far inside its bound an estimate that rests on one is put, as a share of its size or range.
_INSET = 0.01


class Unconstrained:
    """A `point` of the search space and its `log_jacobian`, as expressions in unbounded `variables`.

    There is one variable for each element that is not held, and their `start` is near the estimates.
    The Jacobian makes the density flat in the search space, and flat on the plane of each fixed sum.
    """

    def __init__(self, fit: Fit) -> None:
        space = fit.space
        local = fit.local
        self._estimate = local.point
        self._magnitude = local.magnitude
        self._curvature = local.own_curvature
        self._lower = np.where(space.has_lower, space.lower, -np.inf)
        self._upper = np.where(space.has_upper, space.upper, np.inf)
        # The element of each variable. A variable's index is called its `place`.
        self._elements = np.flatnonzero(~local.held)

        count = self._elements.size
        self.variables = casadi.SX.sym("z", count)
        self.start = np.zeros(count)
        self.point = casadi.SX(casadi.DM(local.point))
        self.log_jacobian = casadi.SX(0)

        in_no_sum = np.ones(count, dtype=bool)
        for fixed in space.sums:
            members = (self._elements >= fixed.elements.start) & (self._elements < fixed.elements.stop)
            in_no_sum &= ~members
            if members.any():
                self._add_sum(fixed, np.flatnonzero(members))
        for place in np.flatnonzero(in_no_sum):
            self._add_element(int(place))

    def _add_element(self, place: int) -> None:
        """Maps one variable to its element: by a logistic between two bounds, or an exponential beside one."""
        element = int(self._elements[place])
        z = self.variables[place]
        lower = float(self._lower[element])
        upper = float(self._upper[element])
        estimate = float(self._estimate[element])
        if np.isfinite(lower) and np.isfinite(upper):
            share = 1 / (1 + casadi.exp(-z))
            self.point[element] = lower + (upper - lower) * share
            self.start[place] = _logit(np.array((estimate - lower) / (upper - lower)))
            self.log_jacobian += 2 * casadi.log(share) - z
        elif np.isfinite(lower) or np.isfinite(upper):
            bound = lower if np.isfinite(lower) else upper
            inward = 1 if np.isfinite(lower) else -1
            self.point[element] = bound + inward * casadi.exp(z)
            self.start[place] = np.log(max(abs(estimate - bound), _INSET * self._magnitude[element]))
            self.log_jacobian += z
        else:
            self.point[element] = z
            self.start[place] = estimate

    def _add_sum(self, fixed: FixedSum, places: np.ndarray) -> None:
        """Maps several variables to elements that keep both their sum and their bounds."""
        elements = self._elements[places]
        z = self.variables[places.tolist()]
        count = places.size
        estimate = self._estimate[elements]
        total = float(estimate.sum())
        lower, upper = _bounds_within_a_sum(self._lower[elements], self._upper[elements], total)
        width = upper - lower

        if count == 1 or not (width > 0).all():
            # The elements cannot move, so their variables only need some proper density.
            values = casadi.DM(estimate)
            start = np.zeros(count)
            curvature = np.ones(count)
            self.log_jacobian -= casadi.sumsqr(z) / 2
        elif np.isfinite(width).all():
            start = _logit((estimate - lower) / width)
            shares = self._shares_that_sum(z, width, total - lower.sum())
            values = casadi.DM(lower) + casadi.DM(width) * shares
            slope = width / (2 + 2 * np.cosh(start))
            # The Jacobian of the logistic has a curvature of about 0.3 of its own.
            curvature = self._curvature[elements] * slope**2 + 0.3
        elif not np.isfinite(lower).any() and not np.isfinite(upper).any():
            values = z + (total - casadi.sum1(z)) / count
            start = estimate
            curvature = self._curvature[elements]
        else:
            cause = msg(
                "to be sampled, `{name}` needs a lower bound on all its elements, or an upper bound on all",
                name=fixed.parameter.address,
            )
            raise error("sum-partly-bounded", cause, fixed.parameter.span)

        self.point[elements.tolist()] = values
        self.start[places] = start - start.mean()
        # Adding one number to all of z changes nothing; a normal density on that direction keeps it in place.
        self.log_jacobian -= float(np.median(curvature)) * casadi.sum1(z) ** 2 / (2 * count)

    def _shares_that_sum(self, z: casadi.SX, width: np.ndarray, wanted: float) -> casadi.SX:
        """logistic(z + shift), with the shift at which these shares of the widths add up to what is wanted."""
        mean_share = wanted / width.sum()
        equation = _ShiftEquation(
            z=z,
            odds_against=casadi.exp(-z),
            weights=casadi.DM(width / width.sum()),
            target=float(np.log(mean_share / (1 - mean_share))),
        )
        # A last Newton step from the root gives the exact gradient, so the search for the root needs none.
        shift, _ = equation.newton_step(frozen(equation.root()))
        shares = equation.shares(shift)
        self.log_jacobian += casadi.sum1(2 * casadi.log(shares) - z - shift)
        self.log_jacobian -= casadi.log(casadi.dot(equation.weights, shares * (1 - shares)))
        return shares


@dataclass(frozen=True)
class _ShiftEquation:
    """The equation for a shift: the logit of the weighted mean of logistic(z + shift) must be `target`."""

    z: casadi.SX
    odds_against: casadi.SX
    weights: casadi.DM
    target: float

    def shares(self, shift: casadi.SX) -> casadi.SX:
        return 1 / (1 + self.odds_against * casadi.exp(-shift))

    def newton_step(self, shift: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
        """A better shift, and how far the given one is over the target."""
        shares = self.shares(shift)
        mean = casadi.dot(self.weights, shares)
        excess = casadi.log(mean / (1 - mean)) - self.target
        slope_of_mean = mean - casadi.dot(self.weights, shares**2)
        return shift - excess * mean * (1 - mean) / slope_of_mean, excess

    def root(self) -> casadi.SX:
        """The shift, by Newton's steps. A step that leaves the bracket gives way to a bisection."""
        low = self.target - casadi.mmax(self.z) - 1
        high = self.target - casadi.mmin(self.z) + 1
        shift = self.target - casadi.dot(self.weights, self.z)
        for _ in range(_ROOT_STEPS):
            better, excess = self.newton_step(shift)
            low = casadi.if_else(excess < 0, shift, low)
            high = casadi.if_else(excess < 0, high, shift)
            inside = casadi.logic_and(better >= low - _ROOT_TOLERANCE, better <= high + _ROOT_TOLERANCE)
            shift = casadi.if_else(inside, better, (low + high) / 2)
        # A root that was not found makes the density NaN, which the sampler reports as a divergence.
        return casadi.if_else(casadi.fabs(excess) < _ROOT_TOLERANCE**0.5, shift, np.nan)


def _bounds_within_a_sum(lower: np.ndarray, upper: np.ndarray, total: float) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, narrowed by the sum: lower bounds on the others cap each element, and the other way round."""
    if np.isfinite(lower).all():
        upper = np.minimum(upper, total - (lower.sum() - lower))
    if np.isfinite(upper).all():
        lower = np.maximum(lower, total - (upper.sum() - upper))
    return lower, upper


def _logit(share: np.ndarray) -> np.ndarray:
    """The logit of a share that is first moved a little away from 0 and 1."""
    share = np.clip(share, _INSET, 1 - _INSET)
    return np.asarray(np.log(share / (1 - share)))
