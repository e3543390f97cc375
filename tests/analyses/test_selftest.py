"""Coverage and bias where theory gives them, and on the model of NOAA's comparison project."""

import numpy as np
import pytest
from scipy import stats

from tests.analyses.made_up import LEVEL_STOCK, outcome_of
from tests.helpers import ROOT, SMALL_STOCK

THREE_VALUES = f"""{SMALL_STOCK}
let y = by year {{ 2001 = 0.9; 2002 = 1.2; 2003 = 1.7; 2004.. = missing }}
let mu = estimate(0)
let sigma = estimate(1, within = 0..)
likelihood {{ sample: y ~ normal(mu, sd = sigma) }}
"""


def within_three_errors(share, count):
    return pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / count))


def test_exact_intervals_cover_as_often_as_they_claim():
    found = outcome_of("selftest", LEVEL_STOCK, "selftest.replicates=400", "selftest.level=80%")
    assert found.quantities["level"].coverage == within_three_errors(0.8, 400)
    assert abs(found.series["ssb"].bias[-1]) < 3 * 1.2533 * 0.2 / np.sqrt(8 * 400)
    assert found.standing == "good"


def test_a_variance_from_three_values_is_biased_and_its_intervals_are_narrow():
    found = outcome_of("selftest", THREE_VALUES, "selftest.replicates=300")
    mu, sigma = found.quantities["mu"], found.quantities["sigma"]
    assert mu.coverage == within_three_errors(2 * stats.t.cdf(1.96 * np.sqrt(2 / 3), 2) - 1, 300)
    assert sigma.bias == pytest.approx(np.sqrt(stats.chi2.median(2) / 3) - 1, abs=3 * sigma.bias_se)
    assert "miss the truth too often for mu, sigma" in str(found.verdict)
    assert "biased by more than 10% for sigma" in str(found.verdict)


def test_refits_that_fail_are_counted():
    # The expectation is positive, so a simulated mean under zero sends `mu` to infinity.
    changes = "mu=estimate(1, within = 0..)", "likelihood.sample=normal(ln(1 + 1 / mu), sd = 3)"
    found = outcome_of("selftest", THREE_VALUES, *changes, "selftest.replicates=100")
    assert found.failed / 100 == within_three_errors(stats.norm.cdf(-3.8 / 3 / np.sqrt(3)), 100)
    assert sum(cause.count for cause in found.failures) == found.failed
    assert found.standing == "warning"


def test_coverage_is_near_nominal_on_the_noaa_model(reference):
    text = (ROOT / "tests/families/catch_at_age/noaa_comparison.stock").read_text(encoding="utf-8")
    found = outcome_of(
        "selftest", text, "selftest.replicates=200", folder=reference / "noaa_comparison" / "rep001"
    )
    assert found.failed == 0
    for name, own in found.series.items():
        assert np.mean(own.coverage) == pytest.approx(0.95, abs=0.03), name
        assert own.coverage[-1] == within_three_errors(0.95, 200), name
        assert np.abs(own.bias).max() < 0.05, name
    assert found.standing == "good"


def test_intervals_that_a_prior_sets_are_not_a_clean_bill():
    found = outcome_of(
        "selftest", LEVEL_STOCK, "level.prior=lognormal(84, sd = 0.005)", "selftest.replicates=60"
    )
    assert (found.quantities["level"].coverage, found.standing) == (1, "note")


def test_a_refit_that_cannot_yield_the_catch_has_failed():
    # At an F of 1, a tonne of fish yields 1 / 1.2 * (1 - exp(-1.2)) = 0.5823 t: so 48 t need a level of 82.4.
    text = LEVEL_STOCK.replace("f = 0.3;", "takes = 48 t; max_f = 1;")
    found = outcome_of("selftest", text, "selftest.replicates=100")
    assert [cause.code for cause in found.failures] == ["catch-not-taken"]
    too_small = stats.norm.cdf(np.log(48 / 0.5823 / 84.068) / (0.2 / np.sqrt(8)))
    assert found.failed / 100 == within_three_errors(too_small, 100)
    profile = outcome_of("profile", text, "quantities.level=level").profiles["level"]
    assert profile.failed > 0
    assert min(profile.values) >= 48 / 0.5824
