"""Scrambled Sobol points, in numpy alone. This text is copied into each compiled module that projects.

scipy has the same sequence, and a test compares the two. But a compiled module must give a run's numbers
without scipy, and importing `scipy.stats` takes longer than most projections do.
"""

from __future__ import annotations

import functools
import statistics

import numpy as np

# For each dimension after the first: a primitive polynomial, with its coefficients as binary digits,
# and the first direction numbers (Joe and Kuo 2008, SIAM J. Sci. Comput. 30: 2635-2654).
SOBOL_TABLE = """
    3: 1; 7: 1 3; 11: 1 3 1; 13: 1 1 1; 19: 1 1 3 3; 25: 1 3 5 13; 37: 1 1 5 5 17; 41: 1 1 5 5 5;
    47: 1 1 7 11 19; 55: 1 1 5 1 1; 59: 1 1 1 3 11; 61: 1 3 5 5 31; 67: 1 3 3 9 7 49; 91: 1 1 1 15 21 21;
    97: 1 3 1 13 27 49; 103: 1 1 1 15 7 5; 109: 1 3 1 15 13 25; 115: 1 1 5 5 19 61; 131: 1 3 7 11 23 15 103;
    137: 1 3 7 13 13 15 69; 143: 1 1 3 13 7 35 63; 145: 1 3 5 9 1 25 53; 157: 1 3 1 13 9 35 107;
    167: 1 3 1 5 27 61 31; 171: 1 1 5 11 19 41 61; 185: 1 3 5 3 3 13 69; 191: 1 1 7 13 1 19 1;
    193: 1 3 7 5 13 19 59; 203: 1 1 3 9 25 29 41; 211: 1 3 5 13 23 1 55; 213: 1 3 7 3 13 59 17
"""
SOBOL_DIMENSIONS = 32
SOBOL_DIGITS = 30
# The range and the step of the table of normal quantiles.
HIGHEST_LOG_ODDS = 22
LOG_ODDS_STEP = 1 / 256


@functools.cache
def sobol_directions() -> np.ndarray:
    """For each dimension, the number that each binary digit of a point's index adds to that point."""
    rows = [[1] * SOBOL_DIGITS]
    for entry in SOBOL_TABLE.split(";"):
        polynomial, *numbers = map(int, entry.replace(":", " ").split())
        degree = len(numbers)
        while len(numbers) < SOBOL_DIGITS:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    following ^= numbers[-back] << back
            numbers.append(following)
        rows.append(numbers)
    return np.array(rows, dtype=np.int64) << np.arange(SOBOL_DIGITS, dtype=np.int64)[::-1]


@functools.lru_cache(maxsize=8)
def scrambled_sequences(count: int, *seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The directions and the first point of independent sequences (Matoušek 1998, J. Complexity 14: 527-556)."""
    generator = np.random.default_rng(seed).spawn(1)[0]
    places = np.arange(SOBOL_DIGITS, dtype=np.int64)[::-1]
    digits = sobol_directions()[..., None] >> places & 1
    # Each digit gains a random sum of the digits before it.
    coins = generator.integers(2, size=(count, SOBOL_DIMENSIONS, SOBOL_DIGITS, SOBOL_DIGITS))
    mixing = np.triu(coins, 1) + np.eye(SOBOL_DIGITS, dtype=np.int64)
    # What each digit adds to a direction, as one number.
    added = mixing @ (1 << places)
    directions = np.bitwise_xor.reduce(digits * added[:, :, None, :], axis=-1)
    first_points = generator.integers(2**SOBOL_DIGITS, size=(count, SOBOL_DIMENSIONS))
    return directions, first_points


def sobol_points(
    directions: np.ndarray, first: np.ndarray, sequences: np.ndarray, indices: np.ndarray
) -> np.ndarray:
    """A column of uniform numbers for each pair of a sequence and an index within it."""
    # The indices of a block are few and close together, so every sequence is worked out at each of them.
    distinct, places = np.unique(indices, return_inverse=True)
    table = np.repeat(first[None], len(distinct), axis=0).astype(np.int32)
    for digit in range(int(distinct[-1]).bit_length()):
        has_digit = (distinct >> digit & 1).astype(np.int32)
        table ^= has_digit[:, None, None] * directions[:, :, digit].astype(np.int32)
    points = table[places, sequences]
    # Half a step keeps a point off 0, where the normal quantile is infinite.
    return np.asarray((points.T + 0.5) / 2**SOBOL_DIGITS)


@functools.cache
def normal_table() -> np.ndarray:
    """The normal quantile at each step of the log odds. The one is nearly a straight line in the other."""
    log_odds = np.arange(-HIGHEST_LOG_ODDS, HIGHEST_LOG_ODDS, LOG_ODDS_STEP)
    quantile = statistics.NormalDist().inv_cdf
    shares = 1 / (1 + np.exp(-log_odds))
    return np.array([quantile(share) for share in shares.tolist()])


def normal_quantiles(shares: np.ndarray) -> np.ndarray:
    """The standard normal quantile of each share, to a millionth of a standard deviation."""
    table = normal_table()
    steps = (np.log(shares / (1 - shares)) + HIGHEST_LOG_ODDS) / LOG_ODDS_STEP
    below = steps.astype(np.intp)
    quantiles = table.take(below)
    rise = table[1:].take(below) - quantiles
    return np.asarray(quantiles + (steps - below) * rise)
