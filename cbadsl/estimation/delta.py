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
    """The standard errors of each array that `function` gives; none if the fit has no covariance.

    The differences are taken along the columns of the covariance's root, so they keep every fixed sum, and
    their squares add up to the variance. No element moves by more than `step` times its size, and
    `function` sees at most `chunk` replicates at once.
    """
    if fit.root is None:
        return {}
    space = fit.space
    point = fit.point
    # Where nothing is free, one direction of no length gives errors of zero in the right shapes.
    directions = fit.root.T if fit.root.size else np.zeros((1, space.size))
    relative_sizes = np.abs(directions / space.magnitude(point)).max(axis=1, initial=0)
    # No move is longer than a hundredth of a standard error.
    all_lengths = step / np.maximum(relative_sizes, 100 * step)

    variances: dict[str, np.ndarray] = {}
    directions_at_once = chunk // 2
    for first in range(0, len(directions), directions_at_once):
        chosen = slice(first, first + directions_at_once)
        lengths = all_lengths[chosen]
        moves = directions[chosen] * lengths[:, None]
        thetas = space.to_natural(np.concatenate([point + moves, point - moves]))
        for name, values in function(np.ascontiguousarray(thetas.T)).items():
            slopes = _central_differences(values, lengths)
            variances[name] = variances.get(name, 0.0) + (slopes**2).sum(-1)
    return {name: np.sqrt(variance) for name, variance in variances.items()}


def _central_differences(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The slopes, from a last axis that holds all the forward moves and then all the backward ones."""
    count = lengths.size
    # A quantity that no parameter changes comes with a single replicate.
    values = np.broadcast_to(values, (*np.shape(values)[:-1], 2 * count))
    with np.errstate(invalid="ignore"):
        return np.asarray((values[..., :count] - values[..., count:]) / (2 * lengths))
