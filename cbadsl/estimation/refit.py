"""Many fits that differ a little from one already made: in their observations, or in a fixed value."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.descent import Descender, Descent
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.minima import LOWER_BY, leaves_catch_untaken
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.restarts import fit_with_restarts
from cbadsl.estimation.search import Search, is_minimum
from cbadsl.estimation.space import NEAR_ZERO_DEPTH
from cbadsl.estimation.verdict import on_a_bound, running_away

# Well below CONVERGED, since the descent judges the distance left by an approximate Hessian.
_TOLERANCE = 1e-11
# Replicates descend together in groups that fill the widest SIMD register,
_GROUP_SIZE = 8
_MOST_GROUPS = 32
# and in as many groups as keep their Hessians within about this much memory.
_BYTES_OF_HESSIANS = 13e6


@dataclass(frozen=True)
class Refits:
    """The results of many refits, with one row for each replicate.

    Where `converged` is false, the rest is where the search stopped.
    """

    theta: np.ndarray
    objective: np.ndarray
    converged: np.ndarray
    at_bound: np.ndarray
    iterations: np.ndarray


class Refitter:
    """Fits replicates, starting each from a fit's estimates and Hessian. It can be sent to another process.

    `replicates` is the number in the whole job: it settles the back end once, for every worker. The
    elements where the mask `fixed` is true keep the values that they start with.
    """

    def __init__(
        self, objective: Objective, fit: Fit, replicates: int, fixed: np.ndarray | None = None
    ) -> None:
        self.objective = objective
        self.point = fit.local.point
        self.held = fit.local.held
        if fixed is not None:
            self.held = self.held | np.asarray(fixed, dtype=bool)
        self.metric = replace(fit.local, held=self.held).metric()
        gradients_per_refit = 20 + int((~self.held).sum())
        self.backend = objective.backend_for(replicates * gradients_per_refit, in_lanes=True)

    def __call__(self, observations: np.ndarray | None = None, starts: np.ndarray | None = None) -> Refits:
        """Fits one replicate for each row of `observations`, of `starts` (on the natural scale), or of both."""
        space = self.objective.space
        constants = self.objective.constants(observations)
        points = self._starting_points(starts)
        (count,) = np.broadcast_shapes((len(points),), (len(constants),))
        points = np.broadcast_to(points, (count, points.shape[1]))
        constants = np.broadcast_to(constants, (count, constants.shape[1]))

        kernel = self.objective.kernel(self.backend, in_lanes=True)
        ends = self._descend(kernel, points, constants)
        ends.settled &= space.keeps_sums(ends.point) & ~self._may_be_stuck_at_zero(ends)
        self._search_unsettled(kernel, ends, constants)
        ran_away = running_away(space, ends.point, ends.gradient).any(-1)
        return Refits(
            theta=space.within_bounds(ends.point),
            objective=ends.value,
            converged=ends.settled & ~ran_away,
            at_bound=on_a_bound(space, ends.point, self.held),
            iterations=ends.iterations,
        )

    def _starting_points(self, starts: np.ndarray | None) -> np.ndarray:
        """A feasible point for each start, or else the fit's own point as a single row."""
        if starts is None:
            return self.point[None]
        space = self.objective.space
        return np.array([space.feasible(point, self.held) for point in space.to_search(starts)])

    def _descend(self, kernel: Kernel, points: np.ndarray, constants: np.ndarray) -> Descent:
        """One descent for each replicate, with the fit's Hessian."""
        space = self.objective.space
        bytes_per_group = _GROUP_SIZE * 8 * space.size**2
        groups = int(np.clip(_BYTES_OF_HESSIANS / (bytes_per_group + 1), 1, _MOST_GROUPS))
        at_once = _GROUP_SIZE * groups
        evaluations = 200 + 4 * space.size

        descender = Descender(kernel, space, self.metric, self.held, _TOLERANCE)
        descents = []
        for first in range(0, len(points), at_once):
            rows = slice(first, first + at_once)
            descents.append(descender.run(points[rows], constants[rows], evaluations))
        return Descent.joined(descents)

    def _may_be_stuck_at_zero(self, ends: Descent) -> np.ndarray:
        """Whether each replicate has a logarithm that should rise from near zero, where it has almost no slope."""
        space = self.objective.space
        should_rise = space.near_zero(ends.point) & (ends.gradient < 0)
        far_under_the_fit = ends.point < self.point - NEAR_ZERO_DEPTH
        began_on_bound = self.point <= space.lower
        return np.asarray((should_rise & (far_under_the_fit | began_on_bound)).any(-1))

    def _search_unsettled(self, kernel: Kernel, ends: Descent, constants: np.ndarray) -> None:
        """Goes on with a full search for each replicate whose descent did not settle, and changes its row."""
        for row in np.flatnonzero(~ends.settled & np.isfinite(ends.value)):
            search = Search(kernel, constants[row : row + 1], self.objective.space, self.held)
            local, steps = search.minimise(ends.point[row], _TOLERANCE)
            ends.point[row] = local.point
            ends.value[row] = local.value
            ends.gradient[row] = local.gradient
            ends.iterations[row] += steps
            ends.settled[row] = is_minimum(local)

    def restart_failures(self, refits: Refits, observations: np.ndarray) -> None:
        """Fits each replicate that failed or collapsed again from the file's starts, and mends its row."""
        objective = copy.copy(self.objective)
        for row in np.flatnonzero(np.isfinite(refits.objective)):
            collapsed = self._has_collapsed(refits.theta[row], observations[row])
            if refits.converged[row] and not collapsed:
                continue
            objective.observations = observations[row]
            found = fit_with_restarts(objective, fixed=self.held, scatter=False)
            is_sound = found.converged and not leaves_catch_untaken(objective, found.components)
            # A minimum above the point at which the first search stopped is not this replicate's estimate.
            first_was_lower = not collapsed and refits.objective[row] < found.objective - LOWER_BY
            if is_sound and not first_was_lower:
                refits.theta[row] = found.theta
                refits.objective[row] = found.objective
                refits.converged[row] = True
                refits.at_bound[row] = found.at_bound
                refits.iterations[row] += found.iterations

    def _has_collapsed(self, theta: np.ndarray, observations: np.ndarray) -> bool:
        # Most models have no such penalty, and so need not compute their terms.
        if not self.objective.shortfalls.any():
            return False
        return leaves_catch_untaken(self.objective, self.objective.terms(theta, observations))
