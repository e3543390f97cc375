"""From a start to a minimum: rounds of quasi-Newton descent, each begun with the true Hessian."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.curvature import Local
from cbadsl.estimation.descent import Descender, rounding_error
from cbadsl.estimation.space import Space

# Tolerances are on twice the gain that a Newton step promises, which is also the squared distance to the
# minimum in standard errors; unlike a gradient, that does not depend on units.
POLISHED = 1e-18
CONVERGED = 1e-8
ROUGH = 1e-4
_ROUNDS = 30


@dataclass(frozen=True)
class Search:
    kernel: Kernel
    constants: np.ndarray
    space: Space
    held: np.ndarray

    def value(self, point: np.ndarray) -> float:
        return float(self.kernel(np.hstack([point[None], self.constants]))[0, 0])

    def around(self, point: np.ndarray) -> Local:
        return Local.at(self.kernel, self.constants, self.space, point, self.held)

    def minimise(
        self, point: np.ndarray, tolerance: float, report: Callable[[float], None] | None = None
    ) -> tuple[Local, int]:
        """The objective around the best point found, and the number of steps taken."""
        local, iterations = self.around(point), 0
        size = int((~self.held).sum())
        longest = 200 + 3 * size
        for round_number in range(_ROUNDS):
            # Far from the minimum the curvature changes fast, and a stale Hessian can throw a parameter onto
            # a plateau. So the first rounds are short, as far as the cost of a Hessian allows.
            evaluations = min(longest, (4 + size**2 // 4000) * 2**round_number)
            descender = Descender(self.kernel, self.space, local.metric(), self.held, tolerance)
            # Close to the minimum, Newton's steps either finish the work at once or meet rounding error.
            polishing = distance_to_minimum(local) < CONVERGED
            descent = descender.run(local.point[None], self.constants, 10 if polishing else evaluations)
            iterations += int(descent.iterations[0])
            gain = local.value - descent.value[0]
            if descent.iterations[0]:
                local = self.around(descent.point[0])
            if report:
                report(local.value)
            cut_short = evaluations < longest and not (polishing or descent.settled[0])
            if not (cut_short or gain > max(rounding_error(local.value), tolerance)):
                lower = self._back_from_zero(local)
                lower = self._off_saddle(local) if lower is None else lower
                if lower is None:
                    break
                local = self.around(lower)
        return local, iterations

    def _back_from_zero(self, local: Local) -> np.ndarray | None:
        """A lower point, where a faded logarithm wants to rise but its slope is too slight to lead there."""
        best, least = None, local.value - 100 * rounding_error(local.value)
        start = self.space.to_search(self.space.start)
        for element in np.flatnonzero(self.space.faded(local.point) & (local.gradient < 0)):
            base = local.point if best is None else best
            for logarithm in np.arange(start[element], local.point[element], -2.0):
                trial = np.where(np.arange(base.size) == element, logarithm, base)
                if -np.inf < (value := self.value(trial)) < least:
                    best, least = trial, np.asarray(value)
        return best

    def _off_saddle(self, local: Local) -> np.ndarray | None:
        """A lower point along the most concave direction; a symmetric start can end on a saddle."""
        spectrum = local.spectrum(self.space.off_bounds(local.point, self.held))
        if not (spectrum.curvatures < -spectrum.flat_below).any():
            return None
        direction = spectrum.directions[:, 0]
        direction = direction / np.abs(direction / self.space.magnitude(local.point)).max()
        for length in (0.1, -0.1, 1e-3, -1e-3):
            trial = self.space.feasible(local.point + length * direction, self.held)
            if -np.inf < self.value(trial) < local.value - 100 * rounding_error(local.value):
                return trial
        return None


def unresolved_gradient(local: Local) -> np.ndarray:
    """The gradient, less what the bounds and the sums hold back."""
    space, point = local.space, local.point
    pull = space.balanced(local.gradient, space.off_bounds(point, local.held))
    can_follow = np.where(pull < 0, point < space.upper, point > space.lower)
    return np.where(can_follow & ~local.held, pull, 0.0)


def distance_to_minimum(local: Local) -> float:
    """In squared standard errors, by the local quadratic."""
    metric, pull = local.metric(np.inf), unresolved_gradient(local)
    return float(pull @ metric.inverse @ pull + (pull**2 * metric.spread)[~metric.free].sum())


def is_minimum(local: Local) -> bool:
    sound = np.isfinite(local.hessian).all() and local.space.keeps_sums(local.point)
    return bool(sound and distance_to_minimum(local) < CONVERGED)
