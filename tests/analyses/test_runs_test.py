"""The runs test against a count of every ordering."""

import itertools

import numpy as np
import pytest

from cbadsl.analyses.runs_test import chance_of_so_few, describe_runs_tests, runs_test
from cbadsl.assessment.pipeline import assess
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
    found = runs_test(np.array([1, 2, np.nan, 1, -1e-12, 3, -1, -1, -2, -1]))
    assert found == {"positive": 4, "negative": 4, "runs": 2, "expected_runs": 5, "p": pytest.approx(2 / 70)}


def test_a_short_series_is_not_said_to_pass():
    assert runs_test(np.array([1, -1, 1, -1, 1]))["p"] is None
    assert runs_test(np.array([np.nan]))["p"] is None


def test_residuals_that_all_have_one_sign_fail():
    assert runs_test(np.ones(8))["p"] == 2 / 2**8


def test_a_composition_is_tested_by_its_mean_age():
    dims = {"year": list(range(8)), "age": [1, 2]}
    shares = {"observed": [[0.2, 0.8]] * 4 + [[0.7, 0.3]] * 4, "expected": [[0.5, 0.5]] * 8}
    entry = {"kind": "composition"} | {key: {"dims": dims, "values": own} for key, own in shares.items()}
    (test,) = describe_runs_tests({"ages": entry})["runs_tests"]["tests"]
    assert (test["runs"], test["of_mean_age"]) == (2, True)


def test_every_fit_has_its_runs_tests():
    found = assess(model_of(LEVEL_STOCK))["runs_tests"]
    assert (found["tests"][0]["p"], found["standing"]) == (pytest.approx(2 / 70), "warning")
