"""Compositions whose observations have no ages. The data are made up."""

import numpy as np
import pytest

from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, assess, model_of, value_of
from tests.report.examples import render

STOCK = SMALL_STOCK.replace("numbers = thousands", "numbers = thousands; seasons = 3")
DISTRIBUTIONS = [
    "multinomial(expected, size = 100)",
    "multinomial(expected, size = 100, constants = true)",
    "dirichlet_multinomial(expected, size = 100, theta = 0.5)",
    "logistic_normal(expected, sd = 0.3)",
    "logistic_normal(expected)",
    "robust_multinomial(expected, size = 100)",
]


def score(distribution, seen, expected):
    text = f"let seen = {seen}\nlet expected = {expected}\nlikelihood {{ a: seen ~ {distribution} }}"
    return value_of(model_of(STOCK + text), "likelihood.a")


@pytest.mark.parametrize(("seen", "exact"), [("[10, 70, 20]", 29.679374), ("[0, 50, 50]", 100 * np.log(1.5))])
def test_the_multinomial_by_hand(seen, exact):
    """100 times the sum of p ln 3p."""
    assert score(DISTRIBUTIONS[0], f"by season {seen}", "by season [1, 1, 1]") == pytest.approx(exact)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_seasons_score_as_ages_do(distribution):
    by_season, by_age = (
        score(distribution, f"by {dimension} [10, 70, 20]", f"by {dimension} [1, 2, 4]")
        for dimension in ("season", "age")
    )
    assert by_season == pytest.approx(by_age, rel=1e-12)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("seen", ["0.3", "by year [1, 2, 3, 4, 5]"])
def test_observations_with_no_classes_are_refused(distribution, seen):
    with pytest.raises(InputError, match="by age or by season"):
        score(distribution, seen, "1")


def test_shares_by_year_and_season_are_fitted_resampled_and_reported():
    text = '''
    let seen = table("""year,1,2,3
    2001,10,70,20
    2002,30,50,20
    2003,20,60,20
    2004,25,60,15
    2005,15,60,25""", across = season)
    let peak = estimate(1, within = 0..)
    likelihood { a: seen ~ multinomial(when season == 2 then peak else 1, size = 100) }
    bootstrap { replicates = 200 }
    '''
    results = assess(model_of(STOCK + text), Settings(analyses=("bootstrap",), jobs=1))
    # The second season has 60% of 500 fish, and peak = 2 p / (1 - p).
    error = 3 / np.sqrt(500 * 0.6 * 0.4)
    peak = results["fit"]["parameters"]["peak"]
    assert (peak["value"], peak["se"]) == pytest.approx((3, error), rel=1e-4)
    assert results["analyses"]["bootstrap"]["parameters"]["peak"]["sd"] == pytest.approx(error, rel=0.2)
    assert not any(test["of_mean_age"] for test in results["runs_tests"]["tests"])
    assert b"by age, in each year" not in render(results, language="en")["report.html"]
