"""Pools the oldest ages of a table into one plus group. Every array here has age as its last axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def past_oldest_group(values: np.ndarray) -> np.ndarray:
    """The empty cells that end a row: in that year, the oldest group was a younger one and held these fish."""
    present = ~np.isnan(values)
    has_value_from_here = np.flip(np.logical_or.accumulate(np.flip(present, -1), axis=-1), -1)
    return ~has_value_from_here & present.any(axis=-1, keepdims=True)


def pooled_sum(values: np.ndarray) -> np.ndarray:
    """The sum over ages. It is missing where an empty cell comes before a value."""
    return np.where(past_oldest_group(values), 0, values).sum(axis=-1)


def pooled_mean(values: np.ndarray, fish: np.ndarray) -> np.ndarray:
    """The mean over the ages that have a value, weighted by their `fish`. It is missing where there are none."""
    values = values.copy()
    past = past_oldest_group(values)
    for age in range(1, values.shape[-1]):
        values[..., age] = np.where(past[..., age], values[..., age - 1], values[..., age])
    fish = np.where(np.isnan(values), 0, fish)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values * fish, axis=-1) / fish.sum(axis=-1)
    # Rounding must not take a maturity past 1.
    return np.minimum(mean, np.fmax.reduce(values, axis=-1))


def survivors(ages: Sequence[int], natural_mortality: float, *, ends_in_plus_group: bool) -> np.ndarray:
    """The fish at each age of an unfished stock, for one fish at the first."""
    fish = np.exp(-natural_mortality * (np.array(ages) - ages[0]))
    if ends_in_plus_group:
        fish[-1] /= -np.expm1(-natural_mortality)
    return fish
