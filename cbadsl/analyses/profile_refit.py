"""One point of a likelihood profile: a refit with a penalty that pulls the quantity towards a target.

Wherever the quantity comes to rest, no point with that value has a lower objective. So the value that is
reached, and not the target, is exactly on the profile, and the penalty need not be stiff.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.minima import leaves_catch_untaken
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import Search, is_minimum

# The penalty for ending one step from the target.
_STIFFNESS = 20.0
_TOLERANCE = 1e-11

# For a quantity that is followed along its tangents:
_MOST_TANGENTS = 40
_TANGENT_SLACK = 3.0
_TANGENT_TOLERANCE = 1e-5
_DIFFERENCE_STEP = 1e-5
_SHARES_OF_A_MOVE = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1])


@dataclass(frozen=True)
class ProfiledQuantity:
    """A quantity, as a worker needs it. Its "position" is its logarithm if it is logarithmic, and else its value."""

    # It gives the quantity under the key "value".
    measures: Measures
    # It gives the quantity from the parameters and the observations. It is None for a quantity that takes a search
    # of its own, such as a reference point: the penalty then pulls on a tangent, which is drawn until it holds.
    tape: casadi.Function | None
    is_logarithmic: bool
    # About one standard error of the position.
    scale: float

    def positions(self, thetas: np.ndarray) -> np.ndarray:
        """The position for each row of parameters."""
        values = self.measures(np.ascontiguousarray(thetas.T))["value"]
        with np.errstate(all="ignore"):
            return np.log(values) if self.is_logarithmic else values


@dataclass(frozen=True)
class ProfilePoint:
    """Where one refit ended."""

    # The parameters, on the scale of the search.
    point: np.ndarray
    position: float
    # The terms of the objective, without the penalty.
    components: np.ndarray
    # Their sum, above that of the fit.
    rise: float
    converged: bool

    @property
    def distance(self) -> float:
        """How far it is from the estimate, in standard errors. For a normal likelihood it is linear in the position."""
        return math.sqrt(2 * max(self.rise, 0.0))


def _with_penalty(objective: Objective, quantity: ProfiledQuantity, backend: str) -> Objective:
    """The objective with the penalty as a further term.

    The penalty's settings follow the observations: the target, the step and, for a tangent, its slopes.
    """
    space = objective.space
    theta, observed = objective.symbols()
    if quantity.tape is not None:
        settings = objective.symbol("penalty", 2)
        value = quantity.tape(theta, observed) / quantity.measures.factors["value"]
        position = casadi.log(value) if quantity.is_logarithmic else value
    else:
        settings = objective.symbol("penalty", 2 + space.size)
        elements = zip(casadi.vertsplit(theta), space.logarithmic, strict=True)
        searched = [
            casadi.log(element) if is_logarithmic else element for element, is_logarithmic in elements
        ]
        point = casadi.vertcat(*searched) / casadi.DM(space.scale)
        position = casadi.dot(settings[2:], point)

    target = settings[0]
    step = settings[1]
    penalty = _STIFFNESS * ((position - target) / step) ** 2
    terms = casadi.vertcat(casadi.vec(objective.tape(theta, observed)), penalty)
    tape = casadi.Function("penalised", [theta, casadi.vertcat(observed, settings)], [terms])
    return Objective(tape, space.parameters, np.zeros(tape.numel_in(1)), backend)


class PenalisedRefit:
    """Finds the points of one quantity's profile."""

    def __init__(self, objective: Objective, fit: Fit, quantity: ProfiledQuantity, backend: str) -> None:
        self.quantity = quantity
        self._objective = objective
        self._fit = fit
        self._penalised = _with_penalty(objective, quantity, backend)

    def at_estimates(self) -> ProfilePoint:
        """The lowest point of the profile."""
        return self._profile_point(self._fit.local.point, converged=True)

    def towards(self, target: float, start: ProfilePoint, step: float) -> ProfilePoint:
        """The point whose position is near `target`. It misses by a small part of `step`."""
        if self.quantity.tape is None:
            return self._along_tangents(target, start.point, step)
        point, converged = self._minimise(start.point, [target, step])
        return self._profile_point(point, converged)

    def _profile_point(self, point: np.ndarray, converged: bool) -> ProfilePoint:
        theta = self._objective.space.within_bounds(point)
        components = self._objective.terms(theta)
        position = float(self.quantity.positions(theta[None])[0])
        rise = float(components.sum() - self._fit.objective)
        is_possible = math.isfinite(position + rise) and not leaves_catch_untaken(self._objective, components)
        return ProfilePoint(point, position, components, rise, converged and is_possible)

    def _minimise(self, start: np.ndarray, settings: Sequence[float]) -> tuple[np.ndarray, bool]:
        """Where the search ends with these settings of the penalty, and whether that is a minimum."""
        penalised = self._penalised
        penalised.observations = np.concatenate([self._objective.observations, settings])
        search = Search(penalised.kernel(), penalised.constants(), penalised.space, self._fit.local.held)
        end, _ = search.minimise(start, _TOLERANCE)
        return end.point, is_minimum(end)

    def _along_tangents(self, target: float, point: np.ndarray, step: float) -> ProfilePoint:
        """Refits with the quantity's tangent in its place, again and again until that gains nothing."""
        # A stiff penalty on a tangent would allow only short moves along the curved surface.
        slack = _TANGENT_SLACK * step
        for _ in range(_MOST_TANGENTS):
            position, slopes = self._tangent(point)
            if not np.isfinite(slopes).all():
                break
            target_on_tangent = target - position + slopes @ point
            aim, converged = self._minimise(point, [target_on_tangent, slack, *slopes])

            # The tangent holds only nearby, so go as far towards its minimum as the real quantity bears out.
            trials = point + _SHARES_OF_A_MOVE[:, None] * (aim - point)
            totals = self._penalised_totals(trials, target, slack)
            best = int(np.argmin(np.where(np.isnan(totals), np.inf, totals)))
            point = trials[best]
            gain = totals[0] - totals[best]
            if not gain > _TANGENT_TOLERANCE:
                return self._profile_point(point, converged)
        return self._profile_point(point, converged=False)

    def _penalised_totals(self, points: np.ndarray, target: float, step: float) -> np.ndarray:
        """The objective at each point, with the penalty on the real quantity."""
        thetas = self._objective.space.within_bounds(points)
        totals = np.array([self._objective.terms(theta).sum() for theta in thetas])
        totals += _STIFFNESS * ((self.quantity.positions(thetas) - target) / step) ** 2
        return totals

    def _tangent(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The quantity's position at a point, and its slopes by central differences that keep within the bounds."""
        space = self._objective.space
        steps = np.diag(_DIFFERENCE_STEP * space.magnitude(point))
        ahead = np.minimum(point + steps, space.upper)
        behind = np.maximum(point - steps, space.lower)
        positions = self.quantity.positions(space.to_natural(np.vstack([point, ahead, behind])))
        at_ahead, at_behind = np.split(positions[1:], 2)
        widths = np.diag(ahead - behind)
        slopes = np.divide(at_ahead - at_behind, widths, out=np.zeros(space.size), where=widths > 0)
        return float(positions[0]), slopes
