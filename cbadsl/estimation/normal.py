"""Draws from the normal approximation of a fit, within the parameters' bounds."""

from __future__ import annotations

import numpy as np

from cbadsl.estimation.fit import Fit

_TRAJECTORIES = 5
_MOST_BOUNCES = 10_000


def normal_draws(fit: Fit, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows of natural values, from the fit's normal in the search space, truncated at the bounds.

    Elements that are fixed or at a bound keep their values, and sums stay as they are.
    """
    if fit.root is None:
        raise ValueError("a fit that has not converged has no normal approximation")
    space, centre, root = fit.space, fit.local.point, fit.root
    offsets = random.standard_normal((count, root.shape[1])) @ root.T
    below, above = centre - space.lower, space.upper - centre
    # A draw that fell inside is already one from the truncated normal.
    outside = ((offsets < -below) | (offsets > above)).any(-1)
    moving = np.abs(root).sum(1) > 0
    if outside.any():
        again = _bounced(root[moving], below[moving], above[moving], int(outside.sum()), random)
        offsets[np.ix_(outside, moving)] = again
    return space.within_bounds(np.clip(centre + offsets, space.lower, space.upper))


def _bounced(
    root: np.ndarray, below: np.ndarray, above: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Hamiltonian motion in a normal density is an ellipse, so it can be followed exactly from wall to wall.

    Rejection would not do: with dozens of loosely determined deviations, almost every draw breaks a bound.
    """
    covariance = root @ root.T
    offsets = np.zeros((count, len(root)))
    for _ in range(_TRAJECTORIES):
        rows, time_left = np.arange(count), np.full(count, np.pi / 2)
        x, v = offsets.copy(), random.standard_normal((count, root.shape[1])) @ root.T
        for _ in range(_MOST_BOUNCES):
            halves = np.minimum(_tangent_of_half_time(x, v, above), _tangent_of_half_time(-x, -v, below))
            wall, every = halves.argmin(-1), np.arange(len(rows))
            time = np.minimum(2 * np.arctan(halves[every, wall]), time_left)
            cos, sin = np.cos(time)[:, None], np.sin(time)[:, None]
            x, v = x * cos + v * sin, v * cos - x * sin
            v -= (2 * v[every, wall] / covariance[wall, wall])[:, None] * covariance[wall]
            going = time < time_left
            offsets[rows[~going]] = x[~going]
            rows, x, v, time_left = rows[going], x[going], v[going], (time_left - time)[going]
            if not rows.size:
                break
    return offsets


def _tangent_of_half_time(x: np.ndarray, v: np.ndarray, wall: np.ndarray) -> np.ndarray:
    """tan(t/2) for the first t at which x cos t + v sin t rises to the wall; infinite if it never does."""
    gap = np.maximum(wall - x, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        denominator = v + np.sqrt(v * v - (x + wall) * gap)
        return np.where(denominator > 0, gap / denominator, np.inf)
