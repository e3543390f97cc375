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
    space = fit.space
    centre = fit.point
    offsets = _untruncated_offsets(fit.root, count, random)
    room_below = centre - space.lower
    room_above = space.upper - centre
    # A draw that fell inside is already one from the truncated normal.
    outside = ((offsets < -room_below) | (offsets > room_above)).any(-1)
    if outside.any():
        varies = np.abs(fit.root).sum(1) > 0
        offsets[np.ix_(outside, varies)] = _truncated_offsets(
            fit.root[varies], room_below[varies], room_above[varies], int(outside.sum()), random
        )
    return space.within_bounds(np.clip(centre + offsets, space.lower, space.upper))


def _untruncated_offsets(root: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows from the normal with a mean of zero and the covariance `root` times its transpose."""
    return np.asarray(random.standard_normal((count, root.shape[1])) @ root.T)


def _truncated_offsets(
    root: np.ndarray, room_below: np.ndarray, room_above: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Rows from that normal within the bounds, by exact Hamiltonian Monte Carlo.

    Hamiltonian motion in a normal density is an ellipse, so it can be followed exactly from bound to bound.
    Rejection would not do: with dozens of loosely determined deviations, almost every draw breaks a bound.
    """
    covariance = root @ root.T
    offsets = np.zeros((count, len(root)))
    for _ in range(_TRAJECTORIES):
        velocity = _untruncated_offsets(root, count, random)
        offsets = _follow_trajectory(offsets, velocity, covariance, room_below, room_above)
    return offsets


def _follow_trajectory(
    position: np.ndarray,
    velocity: np.ndarray,
    covariance: np.ndarray,
    room_below: np.ndarray,
    room_above: np.ndarray,
) -> np.ndarray:
    """Where each row is after a quarter of an orbit, bouncing off each bound that it meets."""
    ends = position.copy()
    rows = np.arange(len(position))
    time_left = np.full(len(position), np.pi / 2)
    for _ in range(_MOST_BOUNCES):
        to_upper = _tangent_of_half_time(position, velocity, room_above)
        to_lower = _tangent_of_half_time(-position, -velocity, room_below)
        tangents = np.minimum(to_upper, to_lower)
        first_hit = tangents.argmin(-1)
        each_row = np.arange(len(rows))
        time = np.minimum(2 * np.arctan(tangents[each_row, first_hit]), time_left)

        cos = np.cos(time)[:, None]
        sin = np.sin(time)[:, None]
        previous = position
        position = previous * cos + velocity * sin
        velocity = velocity * cos - previous * sin
        # The bounce reverses the element that hit its bound, and the others change as they are correlated with it.
        rebound = 2 * velocity[each_row, first_hit] / covariance[first_hit, first_hit]
        velocity -= rebound[:, None] * covariance[first_hit]

        moving = time < time_left
        ends[rows[~moving]] = position[~moving]
        rows = rows[moving]
        position = position[moving]
        velocity = velocity[moving]
        time_left = (time_left - time)[moving]
        if not rows.size:
            break
    return ends


def _tangent_of_half_time(x: np.ndarray, v: np.ndarray, bound: np.ndarray) -> np.ndarray:
    """tan(t/2) for the first t at which x cos t + v sin t rises to the bound; infinite if it never does."""
    gap = np.maximum(bound - x, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        denominator = v + np.sqrt(v * v - (x + bound) * gap)
        return np.where(denominator > 0, gap / denominator, np.inf)
