"""Resampled data have the moments of their distributions. The stock and its data are made up."""

import pickle

import numpy as np
import pytest
from scipy import stats

from cbadsl.analyses.resampling import Resampler
from cbadsl.estimation.fitted import fit_model
from tests.helpers import SMALL_STOCK, model_of

SERIES = "let y = by year { 2001 = 9; 2002 = 12; 2003 = missing; 2004 = 8; 2005 = 15 }\n"
AGES = """
let counts = by year { 2001 = [50, 30, 20]; 2002 = [40, 45, 15]; 2003 = [120, 50, 30]; 2004.. = [45, 30, 25] }
let expected = by age { 1 = 0.5; 2 = 0.3; 3 = 0.2 }
"""
SHARES = np.array([0.5, 0.3, 0.2])


def resampler(data, term, kind="parametric"):
    text = f"{SMALL_STOCK}{data}let mu = estimate(10, within = 0..)\n"
    return Resampler(
        fit_model(model_of(f"{text}likelihood {{ a: {term}\n b: mu ~ normal(10, 1e-4) }}")), kind
    )


def rows(resample, count=4000):
    return resample([np.random.default_rng(seed) for seed in range(count)])


@pytest.mark.parametrize(
    ("term", "distribution"),
    [
        ("y ~ normal(mu, sd = 2)", stats.norm(10, 2)),
        ("y ~ lognormal(mu, sd = 0.5)", stats.lognorm(0.5, scale=10)),
        ("y ~ student_t(mu, scale = 2, df = 3)", stats.t(3, 10, 2)),
    ],
)
def test_parametric_series_follow_their_distribution(term, distribution):
    drawn = rows(resampler(SERIES, term))
    assert drawn.shape[1] == 4 and stats.kstest(drawn.ravel(), distribution.cdf).statistic < 0.012


def test_residual_series_are_the_fit_with_centred_residuals():
    drawn = rows(resampler(SERIES, "y ~ normal(mu, sd = 2)", "residual"), 100)
    np.testing.assert_allclose(np.unique(drawn.round(6)), np.array([8, 9, 12, 15]) - 11 + 10, atol=1e-6)


@pytest.mark.parametrize(
    ("distribution", "worth"),
    [
        ("multinomial(expected, size = 20)", 20),
        ("multinomial(expected, size = 1.4)", 1.4),
        ("dirichlet_multinomial(expected, size = 50, theta = 0.1)", (1 + 0.1 * 50) / 1.1),
    ],
)
def test_compositions_have_the_variance_of_their_sample_size(distribution, worth):
    resample = resampler(AGES, f"counts ~ {distribution}")
    drawn = rows(resample).reshape(-1, 5, 3)
    np.testing.assert_allclose(drawn.sum(-1), np.broadcast_to([100, 100, 200, 100, 100], (4000, 5)))
    shares = (drawn / drawn.sum(-1, keepdims=True)).reshape(-1, 3)
    np.testing.assert_allclose(shares.mean(0), SHARES, atol=0.01)
    np.testing.assert_allclose(shares.var(0), SHARES * (1 - SHARES) / worth, rtol=0.03)
    assert resample.notes == []


def test_a_sample_of_less_than_one_fish_is_noted():
    (note,) = resampler(AGES, "counts ~ multinomial(expected, size = 0.3)").notes
    assert str(note).startswith("5 samples of `a` have a size under one fish")


def test_the_residuals_of_a_year_stay_together():
    drawn = rows(resampler(AGES, "counts ~ multinomial(expected, size = 20)", "residual"), 200)[:, :3] / 100
    seen = np.array([[0.5, 0.3, 0.2], [0.4, 0.45, 0.15], [0.6, 0.25, 0.15], *[[0.45, 0.3, 0.25]] * 2])
    np.testing.assert_allclose(
        np.unique(drawn.round(9), axis=0), np.unique(seen - seen.mean(0) + SHARES, axis=0)
    )


@pytest.mark.parametrize("kind", ["parametric", "residual"])
def test_missing_cells_stay_missing_and_a_row_depends_only_on_its_seed(kind):
    data = "let y = by year { 2001 = [9, missing, 7]; 2002 = [missing, 11, 12]; 2003.. = [8, 13, 9] }\n"
    resample = resampler(data, "y ~ lognormal(mu, sd = 0.2)", kind)
    drawn = rows(resample, 30)
    assert (np.isnan(drawn) == np.isin(np.arange(15), [1, 3])).all()
    alone = pickle.loads(pickle.dumps(resample))([np.random.default_rng(17)])
    np.testing.assert_allclose(alone[0], drawn[17], rtol=1e-14)
