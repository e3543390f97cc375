import numpy as np
import pytest
from scipy.stats import norm, qmc

from cbadsl.backends.numpy.sobol import (
    SOBOL_DIMENSIONS,
    normal_quantiles,
    scrambled_sequences,
    sobol_directions,
    sobol_points,
)


@pytest.mark.parametrize("skipped", [0, 2**20])
def test_the_plain_sequence_is_scipys(skipped):
    theirs = qmc.Sobol(SOBOL_DIMENSIONS, scramble=False)
    if skipped:
        theirs.fast_forward(skipped)
    order = skipped + np.arange(1024)
    # scipy visits the points in the order of their Gray code.
    indices = order ^ (order >> 1)
    first = np.zeros((1, SOBOL_DIMENSIONS), dtype=np.int64)
    ours = sobol_points(sobol_directions()[None], first, np.zeros(1024, dtype=int), indices)
    assert pytest.approx(theirs.random(1024), abs=1e-9) == ours.T


def test_scrambling_keeps_one_point_in_each_cell():
    x, y, *_, last = sobol_points(*scrambled_sequences(4, 7), np.full(256, 2), np.arange(256))
    assert sorted((last * 256).astype(int)) == list(range(256))
    assert sorted((x * 16).astype(int) * 16 + (y * 16).astype(int)) == list(range(256))


def test_each_point_is_uniform_and_independent_over_the_sequences():
    points = sobol_points(*scrambled_sequences(400, 1), np.arange(400), np.full(400, 5))
    assert points.mean(axis=1) == pytest.approx(0.5, abs=4 * (1 / 12 / 400) ** 0.5)
    assert np.corrcoef(points) == pytest.approx(np.eye(SOBOL_DIMENSIONS), abs=4 / 400**0.5)


def test_normal_quantiles():
    shares = np.array([2.0**-31, 1e-6, *np.linspace(0.001, 0.999, 999), 1 - 2.0**-31])
    assert normal_quantiles(shares) == pytest.approx(norm.ppf(shares), abs=1e-6)
