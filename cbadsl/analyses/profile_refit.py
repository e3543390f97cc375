"""One point of a likelihood profile: a refit with a penalty that pulls the quantity towards a target.

Wherever the quantity comes to rest, no point with that value has a lower objective. So the value that is
reached, and not the target, is exactly on the profile, and the penalty need not be stiff.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi
import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.analyses.profile_tape import QuantityTape
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.minima import leaves_catch_untaken
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import Search, is_minimum

# The penalty for ending one step from the target.
_STIFFNESS = 20.0
_TOLERANCE = 1e-11

# For a quantity that rests on a search. Its tape must hold to this share of a standard error.
_MOST_ANCHORS = 3
_TAPE_TOLERANCE = 1e-4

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
    # Where there is none, the penalty pulls on a tangent, which is drawn again until that holds.
    tape: QuantityTape | None
    is_logarithmic: bool
    # About one standard error of the position.
    scale: float

    def positions(self, thetas: np.ndarray) -> np.ndarray:
        """The position for each row of parameters."""
        return self.position_of(self.measures(np.ascontiguousarray(thetas.T))["value"])

    def position_of(self, values: np.ndarray) -> np.ndarray:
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
    # That of the quantity's tape, at this point. It is empty if there is none.
    anchor: np.ndarray

    @property
    def distance(self) -> float:
        """How far it is from the estimate, in standard errors. For a normal likelihood it is linear in the position."""
        return math.sqrt(2 * max(self.rise, 0.0))


def _with_penalty(objective: Objective, quantity: ProfiledQuantity, backend: str) -> Objective:
    """The objective with the penalty as a further term, on the quantity's tape or else on a tangent.

    The penalty's settings follow the observations: the target, the step, and the tape's anchor or the tangent's slopes.
    """
    space = objective.space
    theta, observed = objective.symbols()
    tape = quantity.tape
    if tape is not None:
        settings = objective.symbol("penalty", 2 + tape.anchor_size)
        value = tape(theta, observed, settings[2:, 0]) / quantity.measures.factors["value"]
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
    penalised = casadi.Function("penalised", [theta, casadi.vertcat(observed, settings)], [terms])
    return Objective(penalised, space.parameters, np.zeros(penalised.numel_in(1)), backend)


class PenalisedRefit:
    """Finds the points of one quantity's profile."""

    def __init__(self, objective: Objective, fit: Fit, quantity: ProfiledQuantity, backend: str) -> None:
        self.quantity = quantity
        self._objective = objective
        self._fit = fit
        self._penalised = _with_penalty(objective, quantity, backend)

    def at_estimates(self) -> ProfilePoint:
        """The lowest point of the profile."""
        return self._profile_point(self._fit.point, converged=True)

    def towards(self, target: float, start: ProfilePoint, step: float) -> ProfilePoint:
        """The point whose position is near `target`. It misses by a small part of `step`."""
        if self.quantity.tape is None:
            return self._along_tangents(target, start.point, step)
        for _ in range(_MOST_ANCHORS):
            point, converged = self._minimise(start.point, [target, step, *start.anchor])
            found = self._profile_point(point, converged, start.anchor)
            # The tape holds only near its anchor. Otherwise the refit goes on from a new one.
            if not found.anchor.size or self._is_the_same(self._on_tape(point, start.anchor), found.position):
                return found
            start = found
        return replace(found, converged=False)

    def confirms(self, points: Sequence[ProfilePoint]) -> bool:
        """Whether a tape followed the real searches all the way. They may end at a bound, or at another solution."""
        if not points[0].anchor.size:
            return True
        thetas = self._objective.space.within_bounds(np.array([point.point for point in points]))
        pairs = zip(points, self.quantity.positions(thetas), strict=True)
        return all(point.converged and self._is_the_same(point.position, real) for point, real in pairs)

    def _is_the_same(self, position: float, other: float) -> bool:
        return abs(position - other) < _TAPE_TOLERANCE * self.quantity.scale

    def _on_tape(self, point: np.ndarray, anchor: np.ndarray) -> float:
        """The position that the tape gives."""
        assert self.quantity.tape is not None
        value = self.quantity.tape(
            self._objective.space.within_bounds(point), self._objective.observations, anchor
        )
        return float(
            self.quantity.position_of(np.array(float(value) / self.quantity.measures.factors["value"]))
        )

    def _profile_point(
        self, point: np.ndarray, converged: bool, earlier_anchor: np.ndarray | None = None
    ) -> ProfilePoint:
        theta = self._objective.space.within_bounds(point)
        components = self._terms(theta)
        tape = self.quantity.tape
        anchor = tape.anchor_at(theta, self._objective.observations, earlier_anchor) if tape else np.zeros(0)
        position = (
            self._on_tape(point, anchor) if anchor.size else float(self.quantity.positions(theta[None])[0])
        )
        rise = float(components.sum() - self._fit.objective)
        of_model = components[: len(self._objective.names)]
        is_possible = math.isfinite(position + rise) and not leaves_catch_untaken(self._objective, of_model)
        return ProfilePoint(point, position, components, rise, converged and is_possible, anchor)

    def _terms(self, theta: np.ndarray) -> np.ndarray:
        """The parts of what is profiled."""
        return self._objective.terms(theta)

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
        totals = np.array([self._terms(theta).sum() for theta in thetas])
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
