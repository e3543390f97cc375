"""Many fits that differ a little from one already made: in their observations, or in a fixed value."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.estimation.descent import Descender
from cbadsl.estimation.fit import Fit
from cbadsl.estimation.minima import LOWER_BY, leaves_catch_untaken
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.restarts import fit_with_restarts
from cbadsl.estimation.search import Search, is_minimum
from cbadsl.estimation.verdict import on_bounds, running_away

# Well below CONVERGED, since the descent judges the distance left by an approximate Hessian.
_TOLERANCE = 1e-11
_BYTES_OF_HESSIANS = 6e6


@dataclass(frozen=True)
class Refits:
    """One row for each replicate. Where `converged` is false, the rest is where the search stopped."""

    theta: np.ndarray
    objective: np.ndarray
    converged: np.ndarray
    at_bound: np.ndarray
    iterations: np.ndarray


class Refitter:
    """Starts each replicate from the fit's estimates and Hessian; it can be sent to another process.

    `replicates` is the number in the whole job: it settles the back end once, for every worker. The
    elements where the mask `fixed` is true keep the values that they start with.
    """

    def __init__(self, objective: Objective, fit: Fit, replicates: int, fixed: np.ndarray | None = None):
        self.objective, self.point = objective, fit.local.point
        self.held = fit.local.held | (False if fixed is None else np.asarray(fixed, dtype=bool))
        self.metric = replace(fit.local, held=self.held).metric()
        self.backend = objective.backend_for(replicates * (20 + int((~self.held).sum())), in_lanes=True)

    def __call__(self, observations: np.ndarray | None = None, starts: np.ndarray | None = None) -> Refits:
        """Each replicate has a row of `observations`, of `starts` (on the natural scale), or of both."""
        objective, space = self.objective, self.objective.space
        constants = objective.constants(observations)
        points = self.point[None]
        if starts is not None:
            points = np.array([space.feasible(point, self.held) for point in space.to_search(starts)])
        (count,) = np.broadcast_shapes((len(points),), (len(constants),))
        points, constants = (np.broadcast_to(rows, (count, rows.shape[1])) for rows in (points, constants))

        kernel = objective.kernel(self.backend, in_lanes=True)
        descender = Descender(kernel, space, self.metric, self.held, _TOLERANCE)
        together = 8 * int(np.clip(_BYTES_OF_HESSIANS / (64 * space.size**2 + 1), 1, 32))
        descents = [
            descender.run(points[i : i + together], constants[i : i + together], 200 + 4 * space.size)
            for i in range(0, count, together)
        ]
        point, value, gradient, iterations, settled = (
            np.concatenate([getattr(descent, name) for descent in descents])
            for name in ("point", "value", "gradient", "iterations", "settled")
        )
        # A logarithm far under the fit's own, or as faded as it, may be stranded where it has no slope.
        stranded = (
            space.faded(point) & (gradient < 0) & ((point < self.point - 5) | (self.point <= space.lower))
        )
        settled &= space.keeps_sums(point) & ~stranded.any(-1)
        for row in np.flatnonzero(~settled & np.isfinite(value)):
            search = Search(kernel, constants[row : row + 1], space, self.held)
            local, steps = search.minimise(point[row], _TOLERANCE)
            point[row], value[row], gradient[row] = local.point, local.value, local.gradient
            iterations[row] += steps
            settled[row] = is_minimum(local)
        return Refits(
            theta=space.within_bounds(point),
            objective=value,
            converged=settled & ~running_away(space, point, gradient).any(-1),
            at_bound=np.logical_or(*on_bounds(space, point, self.held)),
            iterations=iterations,
        )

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
            is_bettered = not collapsed and refits.objective[row] < found.objective - LOWER_BY
            if is_sound and not is_bettered:
                refits.theta[row] = found.theta
                refits.objective[row] = found.objective
                refits.converged[row] = True
                refits.at_bound[row] = found.at_bound
                refits.iterations[row] += found.iterations

    def _has_collapsed(self, theta: np.ndarray, observations: np.ndarray) -> bool:
        if not any(name.endswith(".shortfall") for name in self.objective.names):
            return False
        return leaves_catch_untaken(self.objective, self.objective.terms(theta, observations))
