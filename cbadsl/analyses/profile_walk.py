"""The walk along a quantity's profile: outward from its estimate, and then in on the ends of its interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.profile_refit import PenalisedRefit, ProfiledQuantity, ProfilePoint
from cbadsl.analyses.rows import stacked
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.objective import Objective
from cbadsl.replicates import Rows

if TYPE_CHECKING:
    from cbadsl.estimation.laplace.objective import Marginal

# The walk goes this many times as far as the interval's end, in standard errors.
_OVERSHOOT = 1.6
_MOST_FAILURES = 3
_MOST_REFINEMENTS = 6
# Distances, in standard errors, that differ by less than this count as the same.
_SAME_DISTANCE = 1e-3
# About how many gradients a refit takes for each element of the parameters. It decides the back end.
_GRADIENTS_PER_ELEMENT = 6


@dataclass(frozen=True)
class _Side:
    """One side of a profile."""

    points: list[ProfilePoint]
    # The position at which the interval ends; NaN if none was found.
    end: float
    # The quantity can go no further, though the data would allow it.
    end_is_bound: bool = False


@dataclass(frozen=True)
class Walk:
    """The work of the replicates: replicate `n` is the profile of quantity `n`.

    Its points are padded to one length, and `count` says how many are real.
    """

    objective: Objective
    fit: Fit
    quantities: Sequence[ProfiledQuantity]
    # About how many points to find on each side.
    points: int
    # The distance from the estimate, in standard errors, at which an interval ends.
    critical: float
    # For a model with random effects, whose `objective` is then the joint.
    marginal: Marginal | None = None

    def __call__(self, numbers: range) -> Rows:
        return stacked([self._profile(self.quantities[number]) for number in numbers])

    @property
    def _most_steps(self) -> int:
        """The most steps outward on one side."""
        return 2 * self.points

    def _refit(self, quantity: ProfiledQuantity) -> PenalisedRefit:
        gradients = 2 * self.points * _GRADIENTS_PER_ELEMENT * self.fit.searched.space.size
        backend = self.objective.backend_for(gradients)
        if self.marginal is None:
            return PenalisedRefit(self.objective, self.fit, quantity, backend)
        from cbadsl.analyses.profile_states import StatesRefit

        return StatesRefit(self.objective, self.marginal, self.fit, quantity, backend)

    def _profile(self, quantity: ProfiledQuantity) -> Rows:
        refit = self._refit(quantity)
        centre = refit.at_estimates()
        below = self._side(refit, centre, direction=-1)
        above = self._side(refit, centre, direction=1)

        points = [centre, *below.points, *above.points]
        if not refit.confirms(points):
            return self._profile(replace(quantity, tape=None))
        most_points = 1 + 2 * (self._most_steps + _MOST_REFINEMENTS)
        padded = points + [centre] * (most_points - len(points))
        return {
            "point": np.array([point.point for point in padded]),
            "position": np.array([point.position for point in padded]),
            "components": np.array([point.components for point in padded]),
            "converged": np.array([point.converged for point in padded]),
            "count": np.array(len(points)),
            "ends": np.array([below.end, above.end]),
            "end_is_bound": np.array([below.end_is_bound, above.end_is_bound]),
        }

    def _side(self, refit: PenalisedRefit, centre: ProfilePoint, direction: int) -> _Side:
        outward = self._walk_outward(refit, centre, direction)
        converged = [point for point in [centre, *outward] if point.converged]
        refinements, end = self._interval_end(refit, converged)
        points = outward + refinements
        is_stuck = len(converged) > 1 and _barely_moved(converged[-2], converged[-1], refit.quantity)
        if math.isnan(end) and is_stuck:
            return _Side(points, converged[-1].position, end_is_bound=True)
        return _Side(points, end)

    def _walk_outward(
        self, refit: PenalisedRefit, centre: ProfilePoint, direction: int
    ) -> list[ProfilePoint]:
        """Steps away from the estimate. Each is sized to add the same distance, so a flat profile takes long ones."""
        quantity = refit.quantity
        farthest = _OVERSHOOT * self.critical
        wanted_gain = farthest / self.points
        first_step = wanted_gain * quantity.scale

        points = []
        last = centre
        step = first_step
        failures = 0
        for _ in range(self._most_steps):
            if quantity.is_logarithmic:
                step = min(step, 1.0)
            point = refit.towards(last.position + direction * step, last, step)
            points.append(point)
            if not point.converged:
                failures += 1
                if failures == _MOST_FAILURES:
                    break
                step /= 4
                continue
            if point.distance >= farthest or _barely_moved(last, point, quantity):
                break

            gain = point.distance - last.distance
            if gain > -_SAME_DISTANCE:
                # At most twice the last move, and at least a tenth of the last step.
                moved = abs(point.position - last.position)
                step = max(moved * wanted_gain / max(gain, wanted_gain / 2), step / 10)
            else:
                # Where the profile falls again there may be a lower minimum, which a long step would miss.
                step = first_step
            last = point
        return points

    def _interval_end(
        self, refit: PenalisedRefit, points: list[ProfilePoint]
    ) -> tuple[list[ProfilePoint], float]:
        """Closes in, by false position, on where the distance first reaches `critical`.

        It gives the further points that this took, and the position of the end.
        """
        beyond = [index for index, point in enumerate(points) if point.distance >= self.critical]
        if not beyond:
            return [], math.nan
        inner = points[beyond[0] - 1]
        outer = points[beyond[0]]
        refinements: list[ProfilePoint] = []
        while True:
            width = outer.position - inner.position
            still_to_go = self.critical - inner.distance
            end = inner.position + width * still_to_go / (outer.distance - inner.distance)
            is_close = min(still_to_go, outer.distance - self.critical) < _SAME_DISTANCE
            if is_close or not width or len(refinements) == _MOST_REFINEMENTS:
                return refinements, end

            point = refit.towards(end, inner, abs(width) / 10)
            refinements.append(point)
            if not point.converged:
                return refinements, end
            if point.distance < self.critical:
                inner = point
            else:
                outer = point


def _barely_moved(before: ProfilePoint, after: ProfilePoint, quantity: ProfiledQuantity) -> bool:
    """Whether the quantity is at the end of the values that the bounds let it take."""
    return abs(after.position - before.position) < 1e-5 * quantity.scale
