"""Standard errors of derived quantities, by the delta method."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from cbadsl.estimation.fit import Fit

# From parameter elements by replicates, to named arrays with the replicates on their last axis.
BatchedModel = Callable[[np.ndarray], Mapping[str, np.ndarray]]


def standard_errors(
    fit: Fit, function: BatchedModel, *, step: float = 1e-4, chunk: int = 128
) -> dict[str, np.ndarray]:
    """One array for each that `function` gives, less its last axis; none if the fit has no covariance.

    The differences are taken along the columns of the covariance's root, so they keep every fixed sum, and
    their squares add up to the variance. No element moves by more than `step` times its size, and
    `function` sees at most `chunk` replicates at once.
    """
    if fit.root is None:
        return {}
    space, point = fit.space, fit.local.point
    columns = fit.root.T if fit.root.size else np.zeros((1, space.size))
    reach = np.abs(columns / space.magnitude(point)).max(axis=1, initial=0)
    lengths = step / np.maximum(reach, 100 * step)
    variances: dict[str, np.ndarray] = {}
    for first in range(0, len(columns), chunk // 2):
        length = lengths[first : first + chunk // 2]
        moves = columns[first : first + chunk // 2] * length[:, None]
        thetas = space.to_natural(np.concatenate([point + moves, point - moves]))
        for name, result in function(np.ascontiguousarray(thetas.T)).items():
            values = np.broadcast_to(result, (*np.shape(result)[:-1], len(thetas)))
            with np.errstate(invalid="ignore"):
                slopes = (values[..., : length.size] - values[..., length.size :]) / (2 * length)
            variances[name] = variances.get(name, 0.0) + (slopes**2).sum(-1)
    return {name: np.sqrt(variance) for name, variance in variances.items()}
