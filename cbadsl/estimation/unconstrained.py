"""The posterior density over numbers that have no bounds, for a sampler to move in."""

from __future__ import annotations

import casadi
import numpy as np

from cbadsl.estimation.fit import Fit
from cbadsl.estimation.space import FixedSum
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_ROOT_STEPS = 9
_ROOT_TOLERANCE = 1e-8
# How far inside its bound an estimate that rests on one is put, as a share of its size or range.
_INSET = 0.01


def _logistic(z: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
    """The function, and the logarithm of its slope."""
    share = 1 / (1 + casadi.exp(-z))
    return share, 2 * casadi.log(share) - z


def _logit(share: np.ndarray) -> np.ndarray:
    share = np.clip(share, _INSET, 1 - _INSET)
    return np.asarray(np.log(share / (1 - share)))


class Unconstrained:
    """`point` (in the search space) and `log_jacobian` as expressions in `free`, which is near `start`.

    The Jacobian makes the density flat in the search space, and flat on the plane of each fixed sum.
    They also depend on `shifts`, one for each sum with bounds, whose values are the `roots`. The expressions
    end in a Newton step, so their derivatives are exact with the shifts held constant.
    """

    def __init__(self, fit: Fit) -> None:
        space, local = fit.space, fit.local
        self._estimate, self._size = local.point, space.magnitude(local.point)
        self._lower = np.where(space.has_lower, space.lower, -np.inf)
        self._upper = np.where(space.has_upper, space.upper, np.inf)
        self._curvature = np.abs(np.diag(local.hessian))
        self.elements = np.flatnonzero(~local.held)
        self.free = casadi.SX.sym("z", self.elements.size)
        self.start = np.zeros(self.elements.size)
        self.point, self.log_jacobian = casadi.SX(casadi.DM(local.point)), casadi.SX(0)
        self.shifts: list[casadi.SX] = []
        self.roots: list[casadi.SX] = []

        alone = np.ones(self.elements.size, dtype=bool)
        for fixed in space.sums:
            members = (self.elements >= fixed.elements.start) & (self.elements < fixed.elements.stop)
            alone &= ~members
            if members.any():
                self._add_sum(fixed, np.flatnonzero(members))
        for place in np.flatnonzero(alone):
            self._add_element(int(place))

    def _add_element(self, place: int) -> None:
        element, z = int(self.elements[place]), self.free[place]
        lower, upper, estimate = (float(a[element]) for a in (self._lower, self._upper, self._estimate))
        if np.isfinite(lower) and np.isfinite(upper):
            share, log_slope = _logistic(z)
            value, start = (
                lower + (upper - lower) * share,
                _logit(np.array((estimate - lower) / (upper - lower))),
            )
        elif np.isfinite(lower) or np.isfinite(upper):
            bound, side = (lower, 1) if np.isfinite(lower) else (upper, -1)
            value, log_slope = bound + side * casadi.exp(z), z
            start = np.log(max(abs(estimate - bound), _INSET * self._size[element]))
        else:
            value, log_slope, start = z, 0, np.array(estimate)
        self.point[element], self.start[place] = value, start
        self.log_jacobian += log_slope

    def _add_sum(self, fixed: FixedSum, places: np.ndarray) -> None:
        elements, z = self.elements[places], self.free[places.tolist()]
        estimate, lower, upper = self._estimate[elements], self._lower[elements], self._upper[elements]
        total, count = float(estimate.sum()), places.size
        # Lower bounds on the others cap each element, and the other way round.
        if np.isfinite(lower).all():
            upper = np.minimum(upper, total - (lower.sum() - lower))
        if np.isfinite(upper).all():
            lower = np.maximum(lower, total - (upper.sum() - upper))
        width = upper - lower
        if count == 1 or not (width > 0).all():
            values, start, sharpness = casadi.DM(estimate), np.zeros(count), np.ones(count)
            self.log_jacobian -= casadi.sumsqr(z) / 2
        elif np.isfinite(width).all():
            start = _logit((estimate - lower) / width)
            shares = self._shares_that_sum(z, width, total - lower.sum())
            values = casadi.DM(lower) + casadi.DM(width) * shares
            sharpness = self._curvature[elements] * (width / (2 + 2 * np.cosh(start))) ** 2 + 0.3
        elif not np.isfinite(np.concatenate([lower, upper])).any():
            values, start, sharpness = (
                z + (total - casadi.sum1(z)) / count,
                estimate,
                self._curvature[elements],
            )
        else:
            message = msg(
                "to be sampled, `{name}` needs a lower bound on all its elements, or an upper bound on all",
                name=fixed.parameter.address,
            )
            raise error("sum-partly-bounded", message, fixed.parameter.span)
        self.point[elements.tolist()], self.start[places] = values, start - start.mean()
        # Adding one number to all of z changes nothing; a normal density on that direction keeps it in place.
        self.log_jacobian -= float(np.median(sharpness)) * casadi.sum1(z) ** 2 / (2 * count)

    def _shares_that_sum(self, z: casadi.SX, width: np.ndarray, wanted: float) -> casadi.SX:
        """logistic(z + t), with t such that these shares of the widths add up to what is wanted."""
        weights, mean_share, odds = casadi.DM(width / width.sum()), wanted / width.sum(), casadi.exp(-z)
        target = float(np.log(mean_share / (1 - mean_share)))

        def newton(shift: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
            shares = 1 / (1 + odds * casadi.exp(-shift))
            mean = casadi.dot(weights, shares)
            excess = casadi.log(mean / (1 - mean)) - target
            return shift - excess * mean * (1 - mean) / (mean - casadi.dot(weights, shares**2)), excess

        low, high = target - casadi.mmax(z) - 1, target - casadi.mmin(z) + 1
        root = target - casadi.dot(weights, z)
        for _ in range(_ROOT_STEPS):
            step, excess = newton(root)
            low, high = casadi.if_else(excess < 0, root, low), casadi.if_else(excess < 0, high, root)
            inside = casadi.logic_and(step >= low - _ROOT_TOLERANCE, step <= high + _ROOT_TOLERANCE)
            root = casadi.if_else(inside, step, (low + high) / 2)
        # A root that was not found makes the density NaN, which the sampler reports as a divergence.
        self.roots.append(casadi.if_else(casadi.fabs(excess) < _ROOT_TOLERANCE**0.5, root, np.nan))
        self.shifts.append(casadi.SX.sym("t"))

        shift = newton(self.shifts[-1])[0]
        shares = 1 / (1 + odds * casadi.exp(-shift))
        self.log_jacobian += casadi.sum1(2 * casadi.log(shares) - z - shift)
        self.log_jacobian -= casadi.log(casadi.dot(weights, shares * (1 - shares)))
        return shares

    def solved(self, expression: casadi.SX) -> casadi.SX:
        """The expression in `free` alone."""
        if not self.shifts:
            return expression
        return casadi.substitute(expression, casadi.vertcat(*self.shifts), casadi.vertcat(*self.roots))
