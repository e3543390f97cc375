"""The median and the distinct values of an array. numpy's own import `numpy.ma`, which takes as long as the audits."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def median(values: ArrayLike) -> float:
    """It is NaN if any value is, or if there are none."""
    ordered = np.sort(values, axis=None)
    if not ordered.size or np.isnan(ordered[-1]):
        return np.nan
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def distinct(values: np.ndarray) -> np.ndarray:
    """Each value once, in rising order, without those that are missing."""
    return np.array(sorted(set(values[~np.isnan(values)].tolist())))
