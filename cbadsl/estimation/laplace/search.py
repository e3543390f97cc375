"""The search for the fixed effects. Each gradient needs an inner solve, so it spends few on Hessians."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.estimation.curvature import Local
from cbadsl.estimation.descent import Descender, Metric
from cbadsl.estimation.search import CONVERGED, Search, is_minimum

# The inner solve leaves an error in the marginal, so the search cannot be polished as far as others are.
_TIGHTEST = 1e-13
# Before any step, each element is taken to have this second derivative, for a change of its own size.
_FIRST_CURVATURE = 200.0
# The most steps of each round of descent. A quasi-Newton matrix goes bad far from the minimum, so each round
# after the first begins with a rough Hessian.
_ROUNDS = (25, 40, 40, 60, 100)
_POLISHING_STEPS = 4
# A spread is put on its floor if that raises the marginal by less than this.
_NO_WORSE = 1e-6


@dataclass(frozen=True)
class MarginalSearch(Search):
    """Descends with no Hessian, and computes one at the end. `floored` marks the spreads that have a floor."""

    floored: np.ndarray

    def minimise(
        self, point: np.ndarray, tolerance: float, report: Callable[[float], None] | None = None
    ) -> tuple[Local, int]:
        tolerance = max(tolerance, _TIGHTEST)
        metric = self._first_metric(point)
        steps = 0
        for number, evaluations in enumerate(_ROUNDS):
            if number:
                metric = self.around(point, roughly=True).metric()
            descender = Descender(self.kernel, self.space, metric, self.held, tolerance * 100)
            descent = descender.run(point[None], self.constants, evaluations)
            point = descent.point[0]
            steps += int(descent.iterations[0])
            if report:
                report(float(descent.value[0]))
            if descent.settled[0] or not descent.iterations[0]:
                break

        point = self._onto_floors(point, float(descent.value[0]))
        local = self.around(point, roughly=tolerance > CONVERGED)
        if tolerance > CONVERGED:
            return local, steps
        if not is_minimum(local) or local.spectrum(local.free).flat.any():
            local, more_steps = super().minimise(local.point, tolerance, report)
            return self.around(self._onto_floors(local.point, local.value)), steps + more_steps

        # These last steps are far too short to change the Hessian.
        descender = Descender(self.kernel, self.space, local.metric(), self.held, tolerance)
        last = descender.run(local.point[None], self.constants, _POLISHING_STEPS)
        local = replace(local, point=last.point[0], value=float(last.value[0]), gradient=last.gradient[0])
        return local, steps + int(last.iterations[0])

    def _first_metric(self, point: np.ndarray) -> Metric:
        free = self.space.free_elements(point, self.held)
        basis = self.space.basis(point, free)
        sizes = self.space.magnitude(point)
        return Metric(basis / np.sqrt(_FIRST_CURVATURE), sizes**2 / _FIRST_CURVATURE, free)

    def _onto_floors(self, point: np.ndarray, value: float) -> np.ndarray:
        """The point, with each spread that has all but vanished on its floor. Near zero its slope is too slight."""
        is_small = self.space.to_natural(point) < self.space.start / 10
        for element in np.flatnonzero(self.floored & is_small & ~self.held & (point > self.space.lower)):
            trial = point.copy()
            trial[element] = self.space.lower[element]
            if self.value(trial) <= value + _NO_WORSE:
                point = trial
        return point
