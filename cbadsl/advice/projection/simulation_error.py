"""Simulation error: how far another seed could move a result, from the differences among independent batches."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SimulatedValue:
    """A value from the replicates, and the 95% range in which another seed could put it."""

    value: float
    lower: float
    upper: float

    @staticmethod
    def exact(value: float) -> SimulatedValue:
        """A value with no simulation error."""
        return SimulatedValue(value, value, value)

    @property
    def margin(self) -> float:
        """The distance to the further end of the range."""
        return max(self.value - self.lower, self.upper - self.value)

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def widened(self, margin: float) -> SimulatedValue:
        """With a further error. The two add up, since larger stocks raise both an F and its yield."""
        return SimulatedValue(self.value, max(self.lower - margin, 0), self.upper + margin)

    def times(self, factor: float) -> SimulatedValue:
        return SimulatedValue(self.value * factor, self.lower * factor, self.upper * factor)

    def at_most(self, other: SimulatedValue) -> SimulatedValue:
        return SimulatedValue(
            min(self.value, other.value), min(self.lower, other.lower), min(self.upper, other.upper)
        )

    def at_least(self, other: SimulatedValue) -> SimulatedValue:
        return SimulatedValue(
            max(self.value, other.value), max(self.lower, other.lower), max(self.upper, other.upper)
        )


def margin_of_error(totals: np.ndarray, sizes: np.ndarray) -> float:
    """Half the width of the 95% range of a mean, from each batch's total and size (Student's t)."""
    is_filled = sizes > 0
    means = totals[is_filled] / sizes[is_filled]
    if len(means) < 2 or np.ptp(means) <= 1e-12 * np.abs(means).max():
        return 0.0
    return float(_students_t(len(means) - 1) * means.std(ddof=1) / math.sqrt(len(means)))


def _students_t(degrees_of_freedom: int) -> float:
    """The 97.5% quantile of Student's t distribution."""
    # The usual 16 batches need not wait for scipy to load.
    if degrees_of_freedom == 15:
        return 2.131449545559776
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.975))


def quantile(sample: np.ndarray, probability: float, batches: np.ndarray) -> SimulatedValue:
    """A quantile of a sample. Its range runs between the quantiles that chance could have put in its place."""
    value = float(np.quantile(sample, probability))
    at_or_under = np.bincount(batches, sample <= value)
    margin = margin_of_error(at_or_under, np.bincount(batches))
    lower, upper = np.quantile(sample, np.clip([probability - margin, probability + margin], 0, 1))
    return SimulatedValue(value, float(lower), float(upper))
