"""The arithmetic of pooling the oldest ages into one plus group. Every array here has age as its last axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def past_oldest_group(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The empty cells that end a row: in that year, the oldest group was a younger one and held these fish."""
    has_value = ~np.isnan(values)
    oldest_first = np.flip(has_value, axis=-1)
    has_value_from_here = np.flip(np.logical_or.accumulate(oldest_first, axis=-1), axis=-1)
    row_has_value = has_value.any(axis=-1, keepdims=True)
    return np.asarray(~has_value_from_here & row_has_value)


def pooled_sum(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sum over ages. It is missing where an empty cell comes before a value."""
    return np.asarray(np.where(past_oldest_group(values), 0, values).sum(axis=-1))


def pooled_mean(values: NDArray[np.float64], fish: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean over the ages that have a value, weighted by their `fish`. It is missing where there are none."""
    values = values.copy()
    # The value of a row's oldest group also stands for the ages after it.
    past = past_oldest_group(values)
    for age in range(1, values.shape[-1]):
        values[..., age] = np.where(past[..., age], values[..., age - 1], values[..., age])
    fish = np.where(np.isnan(values), 0, fish)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values * fish, axis=-1) / fish.sum(axis=-1)
    # Rounding must not take a maturity past 1.
    largest = np.fmax.reduce(values, axis=-1)
    return np.asarray(np.minimum(mean, largest))


def survivors(
    ages: Sequence[int], natural_mortality: float, *, ends_in_plus_group: bool
) -> NDArray[np.float64]:
    """The fish at each age of an unfished stock, for one fish at the first."""
    fish: NDArray[np.float64] = np.exp(-natural_mortality * (np.array(ages) - ages[0]))
    if ends_in_plus_group:
        fish[-1] /= -np.expm1(-natural_mortality)
    return fish
