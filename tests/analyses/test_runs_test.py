"""The runs test against a count of every ordering."""

import itertools

import numpy as np
import pytest

from cbadsl.analyses.runs_test import Signs, chance_of_so_few, describe_runs_tests
from cbadsl.assessment.pipeline import assess_model
from cbadsl.results.common import LabelledArray
from cbadsl.results.fit import Observation
from tests.analyses.made_up import LEVEL_STOCK
from tests.helpers import model_of


@pytest.mark.parametrize(("positive", "negative"), [(1, 1), (1, 6), (4, 4), (7, 3)])
def test_the_chance_is_the_share_of_the_orderings(positive, negative):
    orderings = [
        signs for signs in itertools.product([0, 1], repeat=positive + negative) if sum(signs) == positive
    ]
    counts = np.array([len(list(itertools.groupby(signs))) for signs in orderings])
    for runs in range(2, positive + negative + 1):
        assert chance_of_so_few(runs, positive, negative) == pytest.approx((counts <= runs).mean())


def test_missing_and_exactly_fitted_values_have_no_sign():
    found = Signs.of(np.array([1, 2, np.nan, 1, -1e-12, 3, -1, -1, -2, -1]))
    assert found == Signs(positive=4, negative=4, runs=2)
    assert (found.expected_runs, found.p) == (5, pytest.approx(2 / 70))


def test_a_short_series_is_not_said_to_pass():
    assert Signs.of(np.array([1, -1, 1, -1, 1])).p is None
    assert Signs.of(np.array([np.nan])).p is None


def test_residuals_that_all_have_one_sign_fail():
    assert Signs.of(np.ones(8)).p == 2 / 2**8


def observation(kind, dims, observed, expected):
    return Observation(
        kind=kind,
        distribution="made up",
        observed=LabelledArray(dims=dims, values=observed, unit=""),
        expected=LabelledArray(dims=dims, values=expected, unit=""),
    )


def test_a_composition_is_tested_by_its_mean_age():
    dims = {"year": list(range(8)), "age": [1, 2]}
    ages = observation("composition", dims, [[0.2, 0.8]] * 4 + [[0.7, 0.3]] * 4, [[0.5, 0.5]] * 8)
    (test,) = describe_runs_tests({"ages": ages}).tests
    assert (test.runs, test.of_mean_age) == (2, True)


def test_each_area_is_tested_through_the_years_and_never_across_the_areas():
    areas = {"area": ["north", "south"]}
    yearly = observation("series", {"year": [1, 2, 3]} | areas, [[2, 2], [2, 0], [2, 2]], [[1, 1]] * 3)
    once = observation("series", areas, [2, 0], [1, 1])
    tests = describe_runs_tests({"yearly": yearly, "once": once}).tests
    assert [(test.cell, test.runs) for test in tests] == [({"area": "north"}, 1), ({"area": "south"}, 3)]


def test_every_fit_has_its_runs_tests():
    found = assess_model(model_of(LEVEL_STOCK)).results.runs_tests
    assert (found.tests[0].p, found.standing) == (pytest.approx(2 / 70), "warning")
