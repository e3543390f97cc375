"""The numbers of a chart as arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cbadsl.report.charts import NumberRows, Numbers

Floats = NDArray[np.float64]


def floats(values: Numbers | NumberRows | float | None) -> Floats:
    """The values as an array of at least one dimension, with NaN for those that are missing."""
    return np.atleast_1d(np.array(values, dtype=np.float64))


def largest_finite(values: Floats) -> float:
    """The largest value that is neither missing nor infinite, or zero if none is above zero."""
    return float(values[np.isfinite(values)].max(initial=0))


def bar_width(positions: Numbers) -> float:
    """The width, in the axis's own units, of bars at these positions."""
    centres = floats(positions)
    steps = np.diff(np.unique(centres))
    step = float(steps.min()) if len(steps) else 1.0
    # A bar for a year is a year wide, however far apart the years are.
    if np.all(centres % 1 == 0):
        step = min(step, 1.0)
    return 0.78 * step
