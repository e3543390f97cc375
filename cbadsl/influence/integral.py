"""What the Laplace approximation adds to an effect: a change also moves the integral over the random effects.

The integral is half of ln det H, at the mode. A small further term changes that in two ways: by half its curvature
along each column of a root of the inverse of H, and by moving the mode. The estimates answer to the slope of this
change in the fixed effects. Without it, they would miss how an observation bears on the variances.
"""

from __future__ import annotations

import numpy as np

from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.settings import RunFailure
from cbadsl.influence.neighbourhood import Field, Neighbourhood, Step

# The differences here are of the fourth order, so their steps are long: this many standard errors of the states,
_STANDARD_ERRORS = 0.05
# and this many of the neighbourhood's steps in the fixed effects.
_STEPS = 10.0


class IntegralSlope:
    """Gives the slope, along one step, of the change that a field of terms makes in the integral.

    That is a weighted sum of the field at some points of the search space.
    """

    def __init__(self, around: Neighbourhood, step: Step) -> None:
        marginal = around.fitted.objective
        fit = around.fitted.fit
        assert isinstance(marginal, Marginal) and fit is not None and fit.mode is not None
        self._size = around.space.size
        points = []
        weights = []
        for steps in (_STEPS, -_STEPS):
            theta = around.space.to_natural(around.point + steps * step.move[: self._size])
            thetas, own_weights = _differences(marginal, marginal.own_elements(theta), fit.mode)
            points.append(around.space.to_search(thetas))
            weights.append(own_weights / (2 * steps * step.length))
        self._points = np.concatenate(points)
        self._weights = np.concatenate(weights)

    def __call__(self, terms: Field) -> Field:
        """Of each place, the new field reads only the factors on the fixed values."""

        def weighted_sum(places: np.ndarray) -> np.ndarray:
            sums = []
            for factors in places[:, self._size :]:
                every_factor = np.tile(factors, (len(self._points), 1))
                found = terms(np.hstack([self._points, every_factor]))
                # The weights add up to 0, so this only spares the rounding.
                sums.append((found - found[..., :1]) @ self._weights)
            return np.stack(sums, axis=-1)

        return weighted_sum


def _differences(marginal: Marginal, fixed: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of all the elements around the mode, and the weights that give a term's change in the integral there."""
    mode = marginal.mode(fixed, near)
    if not isinstance(mode, Mode):
        raise RunFailure(mode)
    joint = marginal.joint
    cells = joint.cells(fixed, marginal.constants()[0])
    by_state = joint.marginal_slopes(mode.u, cells, mode.factor)[: joint.size]
    direction = mode.factor.solve(by_state)
    length = _STANDARD_ERRORS / max(np.sqrt(abs(direction @ by_state)), 1.0)

    across = _STANDARD_ERRORS * mode.factor.root_of_inverse().T
    moves = np.vstack([np.zeros(joint.size), length * direction, -length * direction, across, -across])
    of_curvature = 1 / (2 * _STANDARD_ERRORS**2)
    weights = np.full(len(moves), of_curvature)
    weights[:3] = -2 * joint.size * of_curvature, -1 / (2 * length), 1 / (2 * length)
    thetas = [marginal.elements.theta(mode.u + move, fixed, marginal.observations) for move in moves]
    return np.array(thetas), weights
