"""Each distribution against scipy.stats or a hand calculation. All the data are made up."""

import numpy as np
import pytest
from scipy import special, stats

from tests.families.catch_at_age.support import agreed, assert_gradient_is_exact, refusal, small
from tests.helpers import SMALL_STOCK, model_of, value_of

SERIES = np.array([1.2, 0.7, 1.9, 1.1, 0.4])
MEANS = np.array([1.0, 0.9, 1.4, 1.3, 0.6])
COUNTS = np.array([[5, 3, 2], [1, 8, 1], [4, 4, 2], [7, 1, 2], [2, 2, 6]])
SHARES = np.array([0.5, 0.3, 0.2])
DATA = f"""
let series = by year {SERIES.tolist()}
let gappy = by year [1.2, missing, 1.9, 1.1, 0.4]
let means = by year {MEANS.tolist()} * estimate(1)
let cvs = by year [0.1, 0.2, 0.3, 0.4, 0.5]
let counts = by year {COUNTS.tolist()}
let model_ages = [50, 30, 20] * exp(age * estimate(0))
"""
CVS = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
LOG_ERRORS = np.log(SERIES / MEANS)


def term(written):
    return model_of(f"{SMALL_STOCK}{DATA}likelihood {{ x: {written} }}")


def additive_log_ratio_density(sd):
    ratios = np.log(COUNTS[:, :2] / COUNTS[:, 2:])
    return stats.multivariate_normal.logpdf(ratios, np.log(SHARES[:2] / SHARES[2]), sd**2 * (np.eye(2) + 1))


def robust(observed, expected, variance):
    return np.log(np.exp(-((observed - expected) ** 2) / (2 * variance)) + 0.01) - np.log(variance) / 2


LAGS = np.abs(np.subtract.outer(range(5), range(5)))
DENSITIES = {
    "series ~ normal(means, sd = 0.3, constants = true)": stats.norm.logpdf(SERIES, MEANS, 0.3),
    "series ~ normal(means, cv = cvs, constants = true)": stats.norm.logpdf(SERIES, MEANS, CVS * SERIES),
    "series ~ lognormal(means, cv = cvs, constants = true)": stats.norm.logpdf(
        LOG_ERRORS, 0, np.sqrt(np.log(1 + CVS**2))
    ),
    "series ~ student_t(means, scale = 0.3, df = 4, constants = true)": stats.t.logpdf(SERIES, 4, MEANS, 0.3),
    "series ~ log_student_t(means, estimate(0.3), df = estimate(2.5))": stats.t.logpdf(LOG_ERRORS, 2.5, 0, 0.3),
    "series ~ lognormal_index(means, sd = 0.3, q = 2, power = estimate(0.7), constants = true)": (
        stats.norm.logpdf(np.log(SERIES), np.log(2 * MEANS**0.7), 0.3)
    ),
    "series ~ autocorrelated(means, sd = 0.4, rho = estimate(0.6), constants = true)": (
        stats.multivariate_normal.logpdf(SERIES, MEANS, 0.16 * 0.6**LAGS)
    ),
    "series[2002..2004] ~ autocorrelated(means, sd = 0.4, rho = -0.3, constants = true)": (
        stats.multivariate_normal.logpdf(SERIES[1:4], MEANS[1:4], 0.16 * (-0.3) ** LAGS[:3, :3])
    ),
    "series / 2 ~ robust_proportion(means / 2)": robust(SERIES / 2, MEANS / 2, SERIES / 2 * (1 - SERIES / 2) + 0.1),
    "counts ~ multinomial(model_ages, size = 10, constants = true)": stats.multinomial.logpmf(COUNTS, 10, SHARES),
    "counts ~ multinomial(model_ages, size = 10)": -stats.entropy(COUNTS, SHARES[None], axis=1) * 10,
    "counts ~ dirichlet_multinomial(model_ages, size = 10, theta = estimate(0.7), constants = true)": (
        stats.dirichlet_multinomial.logpmf(COUNTS, 7 * SHARES, 10)
    ),
    "counts ~ logistic_normal(model_ages, sd = 0.6, constants = true)": additive_log_ratio_density(0.6),
    "counts ~ robust_multinomial(model_ages, size = 10)": robust(
        COUNTS / 10, SHARES, (COUNTS / 10 * (1 - COUNTS / 10) + 0.1 / 3) / 10
    ),
}  # fmt: skip


@pytest.mark.parametrize("written", DENSITIES)
def test_density(written):
    model = term(written)
    assert agreed(model, "likelihood.x") == pytest.approx(-np.sum(DENSITIES[written]), rel=1e-10)
    assert_gradient_is_exact(model)


@pytest.mark.parametrize(
    "written",
    [
        *(written for written in DENSITIES if "multinomial" not in written),
        "series ~ lognormal_index(means)",
        "counts ~ logistic_normal(model_ages, add = 0.01)",
    ],
)
def test_its_own_residuals_give_the_observations_back(written):
    model = term(written)
    rebuilt = value_of(model, "likelihood.x.from_residual(likelihood.x.residual)")
    assert rebuilt.ravel() == pytest.approx(model.observations)


def test_ln_gamma():
    points = [1e-20, 0.01, 0.5, 7.3, 1e7]
    assert small(f"ln_gamma(by year {points})") == pytest.approx(special.gammaln(points), rel=1e-11)


def test_closed_form_q_and_sigma_skip_a_missing_year():
    model, errors = term("gappy ~ lognormal_index(means)"), np.delete(LOG_ERRORS, 1)
    assert agreed(model, "likelihood.x.q") == pytest.approx(np.exp(errors.mean()))
    assert agreed(model, "likelihood.x.sigma") == pytest.approx(errors.std())
    assert agreed(model, "likelihood.x") == pytest.approx(4 / 2 + 4 * np.log(errors.std()))


def test_closed_form_q_weighs_each_year_by_its_precision():
    best = np.exp(np.average(LOG_ERRORS, weights=1 / CVS**2))
    assert agreed(term("series ~ lognormal_index(means, sd = cvs)"), "likelihood.x.q") == pytest.approx(best)


def test_an_index_at_age_has_a_q_for_each_age_whatever_cells_it_lacks():
    model = term("(when year == 2002 and age == 3 then missing else counts) ~ lognormal_index(model_ages)")
    logs = np.log(COUNTS / (100 * SHARES))
    logs[1, 2] = np.nan
    assert agreed(model, "likelihood.x.q") == pytest.approx(np.exp(np.nanmean(logs, 0)))
    assert agreed(model, "likelihood.x.sigma") == pytest.approx(
        np.sqrt(np.nanmean((logs - np.nanmean(logs, 0)) ** 2))
    )
    assert_gradient_is_exact(model)


def test_closed_form_q_follows_resampled_observations():
    from cbadsl.backends.casadi.tape import objective_tape

    model = term("series ~ lognormal_index(means)")
    q = objective_tape(model, [model.quantity("likelihood.x.q")])
    assert float(q(model.start, 3 * MEANS)) == pytest.approx(3)


def test_the_closed_form_sd_of_the_logistic_normal_is_the_most_likely():
    best = float(agreed(term("counts ~ logistic_normal(model_ages)"), "likelihood.x.sigma"))
    near = [additive_log_ratio_density(best * factor).sum() for factor in (0.999, 1, 1.001)]
    assert np.argmax(near) == 1


@pytest.mark.parametrize(
    "distribution", ["multinomial(x, size = 10)", "dirichlet_multinomial(x, 10, theta = 1)"]
)
def test_an_age_that_is_neither_seen_nor_expected_adds_nothing(distribution):
    with_age = term("counts * [0, 1, 1] ~ " + distribution.replace("(x", "(model_ages * [0, 1, 1]"))
    without = term("counts[age = 2..] ~ " + distribution.replace("(x", "(model_ages"))
    assert agreed(with_age, "likelihood.x") == pytest.approx(agreed(without, "likelihood.x"))
    assert_gradient_is_exact(with_age)


def test_ageing_error():
    read_as = np.diff(stats.norm.cdf([-np.inf, 1.5, 2.5, np.inf], [[1], [2], [3]], [[0.3], [0.6], [0.9]]))
    assert small("as_read([100, 50, 20], ageing_error(0.3 * age))") == pytest.approx([100, 50, 20] @ read_as)
    assert small("as_read([100, 50, 20], ageing_error(0))") == pytest.approx([100, 50, 20])


def test_a_table_of_ageing_error_must_sum_to_one_for_each_true_age():
    def matrix(corner):
        return f'let x = as_read([100, 50, 20], table("""{corner},1,2,3\n1,1,0,0\n2,0.2,0.8,0\n3,0,0.3,0.7"""{{}}))'

    assert small("x", extra=matrix("true_age").format("")) == pytest.approx([110, 46, 14])
    assert refusal(extra=matrix("age").format(', across = "true_age"'))[0] == "out-of-range"


def test_pooling_the_oldest_ages():
    assert small("pooled(numbers, last = 2)[2001]") == pytest.approx([100e3, 70e3])


@pytest.mark.parametrize(
    ("written", "code"),
    [
        ("series ~ student_t(means, scale = 1, df = 0)", "out-of-range"),
        ("series ~ autocorrelated(means, sd = 1, rho = 1)", "out-of-range"),
        ("gappy ~ autocorrelated(means, sd = 1, rho = 0.5)", "bad-value"),
        ("series ~ robust_proportion(means)", "out-of-range"),
        ("series ~ lognormal_index(means, cv = 0.2, sd = 0.2)", "bad-argument"),
        ("series ~ lognormal_index(means, cv = gappy)", "missing-value"),
        ("series ~ lognormal_index(means, cv = missing * cvs)", "missing-value"),
        ("series ~ lognormal_index(biomass, q = 1)", "unit-mismatch"),
        ("counts ~ logistic_normal(model_ages, sd = age)", "dimension-mismatch"),
        ("counts ~ dirichlet_multinomial(model_ages, size = 10, theta = 0)", "out-of-range"),
    ],
)
def test_refusals(written, code):
    assert refusal(extra=f"{DATA}likelihood {{ x: {written} }}")[0] == code
