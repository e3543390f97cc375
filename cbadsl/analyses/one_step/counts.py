"""The chances of a smaller, an equal and a larger count of fish in one class of a sample.

An effective sample size gives counts that are not whole. They are not rounded, which would add noise. The
distributions are continued between the whole numbers by the gamma function, and are exact at them.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc, betaln, expit, gammaln

_TINY = 1e-300
# A chance that is found by subtraction from 1 is rounding error under this.
_ROUNDING = 1e-8
_CELLS_AT_ONCE = 1_000_000


def binomial_chances(count: float, others: float, logits: np.ndarray) -> np.ndarray:
    """Rows of the three chances, with a column for each logit of the class's share. `others` are the other fish."""
    share = expit(logits)
    rest = expit(-logits)
    fewer = betainc(others + 1, count, rest) if count else np.zeros_like(share)
    more = betainc(count + 1, others, share) if others else np.zeros_like(share)
    # Each is found from the nearer tail, which keeps its digits.
    at_most = betainc(others, count + 1, rest) if others else np.ones_like(share)
    at_least = betainc(count, others + 1, share) if count else np.ones_like(share)
    equal = np.where(fewer < more, at_most - fewer, at_least - more)
    return np.array([fewer, np.maximum(equal, 0.0), more])


def beta_binomial_chances(
    count: float, others: float, logits: np.ndarray, concentration: float
) -> np.ndarray:
    """The same, if the share itself has a beta distribution whose two parameters add up to `concentration`."""
    parts = np.array_split(logits, 1 + int(logits.size * (count + others)) // _CELLS_AT_ONCE)
    return np.hstack([_beta_binomial(count, others, part, concentration) for part in parts])


def _beta_binomial(count: float, others: float, logits: np.ndarray, concentration: float) -> np.ndarray:
    share = np.maximum(expit(logits), _TINY)
    rest = np.maximum(expit(-logits), _TINY)
    alpha = concentration * share
    beta = concentration * rest

    # Every count that differs from the observed one by whole fish.
    moves = np.arange(-int(count), int(others) + 1)
    inside = (count + moves)[:, None]
    outside = (others - moves)[:, None]
    orderings = gammaln(count + others + 1) - gammaln(inside + 1) - gammaln(outside + 1)
    chances = np.exp(orderings + betaln(inside + alpha, outside + beta) - betaln(alpha, beta))

    # A fraction of a fish is left at each end. They share the chance that is missing.
    missing = 1 - chances.sum(axis=0)
    missing[missing < _ROUNDING] = 0.0
    low_end = chances[0] * inside[0] * rest
    high_end = chances[-1] * outside[-1] * share
    ends = np.maximum(low_end + high_end, _TINY)
    fewer = chances[moves < 0].sum(axis=0) + missing * low_end / ends
    more = chances[moves > 0].sum(axis=0) + missing * high_end / ends
    return np.array([fewer, chances[int(count)], more])
