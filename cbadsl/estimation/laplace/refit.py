"""Many refits of the fixed effects, each with a warm start of its own."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from cbadsl.estimation.fit import Fit
from cbadsl.estimation.laplace.objective import Marginal
from cbadsl.estimation.refit import Refits, Refitter


class MarginalRefitter(Refitter):
    """Its starts and its results run over the fixed effects alone."""

    def __init__(self, marginal: Marginal, fit: Fit, replicates: int) -> None:
        super().__init__(marginal, fit, replicates)
        self._marginal = marginal
        self._fit = fit

    def __call__(self, observations: np.ndarray | None = None, starts: np.ndarray | None = None) -> Refits:
        """Each replicate begins at the fit's mode, so that none depends on those before it."""
        assert self._fit.mode is not None
        data_sets = self._marginal.observations[None] if observations is None else observations
        starts = self._fit.theta[None] if starts is None else starts
        refits = []
        for row in range(max(len(data_sets), len(starts))):
            self._marginal.kernel(self.backend).begin(self._fit.mode)
            refits.append(super().__call__(data_sets[[row % len(data_sets)]], starts[[row % len(starts)]]))
        names = [field.name for field in fields(Refits)]
        return Refits(*(np.concatenate([getattr(refit, name) for refit in refits]) for name in names))
