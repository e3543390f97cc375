"""The search for a zero that generated models call, against zeros known in closed form."""

import numpy as np
import pytest

from cbadsl.backends.numpy.runtime import solve

ZEROS = np.geomspace(1e-6, 4.9, 400)
GAPS = {
    "straight": lambda x, zero: 3 * (x - zero),
    "saturating": lambda x, zero: np.expm1(-zero) - np.expm1(-x),
    "steep": lambda x, zero: np.expm1(20 * (x - zero)),
    "flat at its zero": lambda x, zero: (x - zero) ** 3,
    "upright at its zero": lambda x, zero: np.cbrt(x - zero),
    "a corner at its zero": lambda x, zero: np.maximum(x - zero, 50 * (x - zero)),
    "capped": lambda x, zero: np.minimum(x, 1.01 * zero) - zero,
    "a jump": lambda x, zero: np.where(x < zero, -1.0, 2.0),
}


def zeros_of(gap, zeros):
    def within_range(x):
        assert ((x >= 0) & (x <= 5)).all()
        return gap(x, zeros)

    with np.errstate(all="ignore"):
        return solve(within_range, 0.0, 5.0)


@pytest.mark.parametrize("shape", GAPS)
def test_the_zero_is_found_whatever_the_shape(shape):
    # The search ends by the gap's slope, which says less of a zero where there is none.
    accuracy = 1e-6 if shape == "flat at its zero" else 1e-10
    assert zeros_of(GAPS[shape], ZEROS) == pytest.approx(ZEROS, rel=accuracy, abs=0)


@pytest.mark.parametrize("shape", GAPS)
def test_a_replicate_has_the_same_bits_alone_as_among_others(shape):
    together = zeros_of(GAPS[shape], ZEROS)
    for place in range(0, len(ZEROS), 57):
        assert zeros_of(GAPS[shape], ZEROS[place : place + 1])[0] == together[place]


def test_a_zero_outside_the_range_gives_its_bound_and_no_number_gives_none():
    found = zeros_of(GAPS["straight"], np.array([-1, 2, 7, np.nan]))
    assert found == pytest.approx([0, 2, 5, np.nan], nan_ok=True)


def test_the_zero_is_one_at_which_the_gap_rises():
    middle = np.linspace(1.1, 3.9, 300)
    found = zeros_of(lambda x, falling: (x - 1) * (x - falling) * (x - 4) * (x + 2), middle)
    assert (np.isclose(found, 1) | np.isclose(found, 4)).all()
