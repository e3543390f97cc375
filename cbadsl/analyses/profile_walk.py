"""The walk along one quantity's profile, outward from its estimate.

A spring pulls the quantity towards each target while everything is refitted. Wherever it comes to rest,
no point with that value has a lower objective: so the value reached, not the target, is exactly on the
profile, and the spring need not be stiff.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.analyses.measures import Measures
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.minima import leaves_catch_untaken
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import Search, is_minimum
from cbadsl.replicates import Rows

_STIFFNESS = 20.0
_TOLERANCE = 1e-11
# The walk goes this many times as far as the interval's end, in standard errors.
_OVERSHOOT = 1.6
_REFINEMENTS = 6
_RELINEARISATIONS = 40
_TANGENT_SLACK = 3.0
_TANGENT_TOLERANCE = 1e-5
_SHARES_OF_A_MOVE = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1])
_MOST_FAILURES = 3


@dataclass(frozen=True)
class Walked:
    """A quantity is walked in its `position`: its logarithm if it is `logarithmic`, and else its value.

    `tape` gives its value from (parameters, observations). It is None for one that takes a search of its
    own, such as a reference point: the spring then pulls on a tangent, which is drawn again until it holds.
    """

    measures: Measures
    tape: casadi.Function | None
    logarithmic: bool
    scale: float

    def positions(self, thetas: np.ndarray) -> np.ndarray:
        values = self.measures(np.ascontiguousarray(thetas.T))["value"]
        with np.errstate(all="ignore"):
            return np.log(values) if self.logarithmic else values


@dataclass(frozen=True)
class _Stop:
    point: np.ndarray
    position: float
    components: np.ndarray
    rise: float
    converged: bool

    @property
    def distance(self) -> float:
        """From the estimate, in standard errors: for a normal likelihood it is linear in the position."""
        return math.sqrt(2 * max(self.rise, 0.0))


class _Spring:
    def __init__(self, objective: Objective, fit: Fit, walked: Walked, backend: str) -> None:
        self._base, self._fit, self._walked, space = objective, fit, walked, objective.space
        theta, observed = objective.symbols()
        setting = casadi.SX.sym("spring", 2 + (0 if walked.tape else space.size))
        if walked.tape:
            value = walked.tape(theta, observed) / walked.measures.factors["value"]
            position = casadi.log(value) if walked.logarithmic else value
        else:
            searched = [
                casadi.log(x) if log else x
                for x, log in zip(casadi.vertsplit(theta), space.logarithmic, strict=True)
            ]
            position = casadi.dot(setting[2:], casadi.vertcat(*searched) / casadi.DM(space.scale))
        pull = _STIFFNESS * ((position - setting[0]) / setting[1]) ** 2
        terms = casadi.vertcat(casadi.vec(objective.tape(theta, observed)), pull)
        tape = casadi.Function("pulled", [theta, casadi.vertcat(observed, setting)], [terms])
        self._pulled = Objective(tape, space.parameters, np.zeros(tape.numel_in(1)), backend)

    def stop_at(self, point: np.ndarray, converged: bool) -> _Stop:
        theta = self._base.space.within_bounds(point)
        components, position = self._base.terms(theta), float(self._walked.positions(theta[None])[0])
        rise = float(components.sum() - self._fit.objective)
        possible = math.isfinite(position + rise) and not leaves_catch_untaken(self._base, components)
        return _Stop(point, position, components, rise, converged and possible)

    def _minimise(self, point: np.ndarray, setting: Sequence[float]) -> tuple[np.ndarray, bool]:
        pulled = self._pulled
        pulled.observations = np.concatenate([self._base.observations, setting])
        search = Search(pulled.kernel(), pulled.constants(), pulled.space, self._fit.local.held)
        local, _ = search.minimise(point, _TOLERANCE)
        return local.point, is_minimum(local)

    def _tangent(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        space = self._base.space
        steps = np.diag(1e-5 * space.magnitude(point))
        ahead, behind = np.minimum(point + steps, space.upper), np.maximum(point - steps, space.lower)
        found = self._walked.positions(space.to_natural(np.vstack([point, ahead, behind])))
        widths, rises = np.diag(ahead - behind), found[1 : 1 + space.size] - found[1 + space.size :]
        return float(found[0]), np.divide(rises, widths, out=np.zeros(space.size), where=widths > 0)

    def pull(self, start: _Stop, target: float, step: float) -> _Stop:
        if self._walked.tape:
            return self.stop_at(*self._minimise(start.point, [target, step]))
        # A stiff spring on a tangent would allow only short moves along the curved surface.
        point, slack = start.point, _TANGENT_SLACK * step
        for _ in range(_RELINEARISATIONS):
            position, slope = self._tangent(point)
            if not np.isfinite(slope).all():
                break
            aim, converged = self._minimise(point, [target - position + slope @ point, slack, *slope])
            trials = point + _SHARES_OF_A_MOVE[:, None] * (aim - point)
            thetas = self._base.space.within_bounds(trials)
            totals = np.array([self._base.terms(theta).sum() for theta in thetas])
            totals += _STIFFNESS * ((self._walked.positions(thetas) - target) / slack) ** 2
            best = int(np.argmin(np.where(np.isnan(totals), np.inf, totals)))
            point = trials[best]
            if not totals[0] - totals[best] > _TANGENT_TOLERANCE:
                return self.stop_at(point, converged)
        return self.stop_at(point, False)


@dataclass(frozen=True)
class Walk:
    """Replicate `n` is the profile of quantity `n`. Its rows are padded to one length, and `made` says how far.

    `ends` are the positions at which the `distance` reaches `critical`; NaN where it does not.
    """

    objective: Objective
    fit: Fit
    quantities: Sequence[Walked]
    points: int
    critical: float

    def __call__(self, numbers: range) -> Rows:
        rows = [self._profile(self.quantities[number]) for number in numbers]
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def _profile(self, walked: Walked) -> Rows:
        backend = self.objective.backend_for(2 * self.points * 6 * self.objective.space.size)
        spring = _Spring(self.objective, self.fit, walked, backend)
        centre = spring.stop_at(self.fit.local.point, True)
        stops, ends, limited = [centre], [], []
        for direction in (-1, 1):
            side = [centre, *self._outward(spring, walked, centre, direction)]
            good = [stop for stop in side if stop.converged]
            further, end = self._interval_end(spring, good)
            stuck = len(good) > 1 and math.isnan(end) and _barely_moved(good[-2], good[-1], walked)
            stops += side[1:] + further
            ends.append(good[-1].position if stuck else end)
            limited.append(stuck)
        padded = stops + [centre] * (1 + 2 * (2 * self.points + _REFINEMENTS) - len(stops))
        return {
            **{
                key: np.array([getattr(stop, key) for stop in padded])
                for key in ("point", "position", "components", "converged")
            },
            "made": np.array(len(stops)),
            "ends": np.array(ends),
            "limited": np.array(limited),
        }

    def _outward(self, spring: _Spring, walked: Walked, last: _Stop, direction: int) -> Iterator[_Stop]:
        """Each step is sized to add the same distance, so a flat profile is crossed in strides."""
        farthest, failures = _OVERSHOOT * self.critical, 0
        gain = farthest / self.points
        step = gain * walked.scale
        for _ in range(2 * self.points):
            step = min(step, 1.0) if walked.logarithmic else step
            stop = spring.pull(last, last.position + direction * step, step)
            yield stop
            if not stop.converged:
                failures, step = failures + 1, step / 4
                if failures == _MOST_FAILURES:
                    return
                continue
            if stop.distance >= farthest or _barely_moved(last, stop, walked):
                return
            moved, gained = abs(stop.position - last.position), stop.distance - last.distance
            # Where the profile falls again there may be a lower minimum, which a stride would miss.
            step = (
                max(moved * gain / max(gained, gain / 2), step / 10)
                if gained > -1e-3
                else gain * walked.scale
            )
            last = stop

    def _interval_end(self, spring: _Spring, stops: list[_Stop]) -> tuple[list[_Stop], float]:
        """Closes in on the first crossing, by false position."""
        beyond = next((index for index, stop in enumerate(stops) if stop.distance >= self.critical), None)
        if beyond is None:
            return [], math.nan
        inner, outer, further = stops[beyond - 1], stops[beyond], list[_Stop]()
        while True:
            width, gain = outer.position - inner.position, outer.distance - inner.distance
            end = inner.position + width * (self.critical - inner.distance) / gain
            close = min(self.critical - inner.distance, outer.distance - self.critical) < 1e-3
            if close or not width or len(further) == _REFINEMENTS:
                return further, end
            further.append(stop := spring.pull(inner, end, abs(width) / 10))
            if not stop.converged:
                return further, end
            inner, outer = (stop, outer) if stop.distance < self.critical else (inner, stop)


def _barely_moved(before: _Stop, after: _Stop, walked: Walked) -> bool:
    """The quantity is at the end of the values that the bounds let it take."""
    return abs(after.position - before.position) < 1e-5 * walked.scale
