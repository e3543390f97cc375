"""How close two numbers must be to count as the same. Every tolerance is relative."""

from __future__ import annotations

import numpy as np

# For the numbers of identical models: a change of unit moves the last binary digits.
ROUNDING = 1e-14
# For data and bounds, which may come from formulas that round differently.
DECLARED = 1e-12
# For the results of plain arithmetic.
EXACT = 1e-9
# For results that rest on a search for a root or a peak.
SEARCHED = 1e-6


def same_numbers(first: np.ndarray, second: np.ndarray, within: float = ROUNDING) -> np.ndarray:
    """Cell by cell, whether two arrays agree. Two missing values do."""
    with np.errstate(all="ignore"):
        both_missing = np.isnan(first) & np.isnan(second)
        close = np.abs(first - second) <= within * np.minimum(np.abs(first), np.abs(second))
        return np.asarray((first == second) | both_missing | close)
