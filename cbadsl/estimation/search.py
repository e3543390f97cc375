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

_MOST_ROUNDS = 30
# Close to the minimum, Newton's steps either finish the work at once or meet rounding error.
_POLISHING_STEPS = 10
# The steps tried from a saddle, as multiples of the size of the element that moves most.
_STEPS_FROM_A_SADDLE = (0.1, -0.1, 1e-3, -1e-3)


@dataclass(frozen=True)
class Search:
    """A search for the minimum of one objective, for one set of data, over the elements that are not `held`."""

    kernel: Kernel
    constants: np.ndarray
    space: Space
    held: np.ndarray

    def value(self, point: np.ndarray) -> float:
        """The objective at a point."""
        return float(self.kernel(np.hstack([point[None], self.constants]))[0, 0])

    def around(self, point: np.ndarray, *, roughly: bool = False) -> Local:
        """The objective at a point, with its gradient and Hessian."""
        return Local.at(self.kernel, self.constants, self.space, point, self.held, roughly=roughly)

    def minimise(
        self, point: np.ndarray, tolerance: float, report: Callable[[float], None] | None = None
    ) -> tuple[Local, int]:
        """The objective around the best point found, and the number of steps taken.

        `report` is given the objective after each round. A `ROUGH` search may end with a rough Hessian.
        """
        is_final = tolerance < ROUGH
        local = self.around(point, roughly=True)
        iterations = 0
        elements = int((~self.held).sum())
        # Far from the minimum the curvature changes fast, and a stale Hessian can throw a parameter onto
        # a plateau. So the first rounds are short, as far as the cost of a Hessian allows.
        first_round = 4 + elements**2 // 4000
        full_round = 200 + 3 * elements
        for round_number in range(_MOST_ROUNDS):
            is_polishing = distance_to_minimum(local) < CONVERGED
            evaluations = min(full_round, first_round * 2**round_number)
            if is_polishing:
                evaluations = _POLISHING_STEPS
            descender = Descender(self.kernel, self.space, local.metric(), self.held, tolerance)
            descent = descender.run(local.point[None], self.constants, evaluations)

            steps = int(descent.iterations[0])
            gain = local.value - descent.value[0]
            iterations += steps
            if steps:
                local = self.around(descent.point[0], roughly=not (is_final and descent.settled[0]))
            if report:
                report(local.value)

            was_cut_short = evaluations < full_round and not is_polishing and not descent.settled[0]
            if was_cut_short or gain > max(float(rounding_error(local.value)), tolerance):
                continue
            if is_final and local.is_rough:
                local = self.around(local.point)
                continue
            lower_point = self._back_from_zero(local)
            if lower_point is None:
                lower_point = self._off_saddle(local)
            if lower_point is None:
                break
            local = self.around(lower_point, roughly=True)
        if is_final and local.is_rough:
            local = self.around(local.point)
        return local, iterations

    def _back_from_zero(self, local: Local) -> np.ndarray | None:
        """A lower point, where a logarithm near zero should rise but its slope is too slight to lead there."""
        best_point = None
        best_value = _clearly_below(local.value)
        start = self.space.to_search(self.space.start)
        should_rise = self.space.near_zero(local.point) & (local.gradient < 0)
        for element in np.flatnonzero(should_rise):
            base = local.point if best_point is None else best_point
            for logarithm in np.arange(start[element], local.point[element], -2.0):
                trial = base.copy()
                trial[element] = logarithm
                value = self.value(trial)
                if -np.inf < value < best_value:
                    best_point = trial
                    best_value = value
        return best_point

    def _off_saddle(self, local: Local) -> np.ndarray | None:
        """A lower point along the most concave direction; a symmetric start can end on a saddle."""
        spectrum = local.spectrum(local.free)
        is_concave = spectrum.curvatures < -spectrum.flat_below
        if not is_concave.any():
            return None
        direction = spectrum.directions[:, 0]
        direction = direction / np.abs(direction / local.magnitude).max()
        for length in _STEPS_FROM_A_SADDLE:
            trial = self.space.feasible(local.point + length * direction, self.held)
            if -np.inf < self.value(trial) < _clearly_below(local.value):
                return trial
        return None


def _clearly_below(value: float) -> float:
    """The objective that a point must beat, for its gain to be far more than rounding error."""
    return float(value - 100 * rounding_error(value))


def unresolved_gradient(local: Local) -> np.ndarray:
    """The gradient, less what the bounds and the sums hold back."""
    space = local.space
    gradient = space.net_gradient(local.gradient, local.free)
    can_go_downhill = np.where(gradient < 0, local.point < space.upper, local.point > space.lower)
    return np.where(can_go_downhill & ~local.held, gradient, 0.0)


def relative_slopes(local: Local) -> np.ndarray:
    """The size of the unresolved gradient, for a change in each element of about its own size."""
    return np.asarray(np.abs(unresolved_gradient(local)) * local.magnitude)


def distance_to_minimum(local: Local) -> float:
    """The squared distance to the minimum of the local quadratic, in standard errors."""
    metric = local.metric(radius=np.inf)
    gradient = unresolved_gradient(local)
    on_the_face = ((gradient @ metric.root) ** 2).sum()
    off_the_bounds = (gradient**2 * metric.inverse_diagonal)[~metric.free].sum()
    return float(on_the_face + off_the_bounds)


def is_minimum(local: Local) -> bool:
    """Whether the search has converged here. The minimum may still be a ridge."""
    if not np.isfinite(local.hessian).all():
        return False
    if not local.space.keeps_sums(local.point):
        return False
    return distance_to_minimum(local) < CONVERGED
