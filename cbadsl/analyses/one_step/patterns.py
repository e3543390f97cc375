"""Tests of whether one component's residuals are independent and standard normal."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats

from cbadsl.dimensions import Dimensions, Role

FEWEST = 8


@dataclass(frozen=True)
class Pattern:
    """One test: what it measured, and the chance of so large a departure if the model is right."""

    name: str
    value: float
    p: float


def patterns_in(residuals: np.ndarray, dims: Dimensions) -> list[Pattern]:
    """Each test for which there are enough residuals. NaN marks a cell that has none."""
    values = residuals[np.isfinite(residuals)]
    if values.size < FEWEST or np.ptp(values) == 0:
        return []
    found = [_bias(values), _spread(values), _normality(values)]
    centred = residuals - values.mean()
    for axis, dim in enumerate(dims):
        if dim.role in (Role.YEAR, Role.AGE, Role.SIZE):
            name = "years" if dim.role is Role.YEAR else "ages" if dim.role is Role.AGE else "lengths"
            found += _autocorrelation(name, np.moveaxis(centred, axis, 0))
    return found


def _bias(values: np.ndarray) -> Pattern:
    """Student's test of a mean of 0."""
    return Pattern("bias", float(values.mean()), float(stats.ttest_1samp(values, 0).pvalue))


def _spread(values: np.ndarray) -> Pattern:
    """The chi-squared test of a standard deviation of 1, against a larger or a smaller one."""
    freedom = values.size - 1
    squares = freedom * values.var(ddof=1)
    tail = min(stats.chi2.cdf(squares, freedom), stats.chi2.sf(squares, freedom))
    return Pattern("spread", float(values.std(ddof=1)), float(2 * tail))


def _normality(values: np.ndarray) -> Pattern:
    """The Shapiro-Wilk test."""
    with warnings.catch_warnings():
        # Past 5,000 values SciPy warns that p is approximate.
        warnings.simplefilter("ignore", UserWarning)
        outcome = stats.shapiro(values)
    return Pattern("normality", float(outcome.statistic), float(outcome.pvalue))


def _autocorrelation(name: str, centred: np.ndarray) -> list[Pattern]:
    """The correlation of neighbours along the first axis, pooled over the others; none if they are too few."""
    products = centred[1:] * centred[:-1]
    products = products[np.isfinite(products)]
    if products.size < FEWEST:
        return []
    correlation = products.mean() / np.nanmean(centred**2)
    # Taking off the mean leaves independent residuals with a small negative correlation.
    by_chance = -1 / (np.isfinite(centred).sum() - 1)
    score = (correlation - by_chance) * np.sqrt(products.size)
    return [Pattern(name, float(np.clip(correlation, -1, 1)), float(2 * stats.norm.sf(abs(score))))]
