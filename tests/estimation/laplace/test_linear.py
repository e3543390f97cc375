"""In a linear Gaussian model the Laplace approximation is exact. The data are made up."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

from cbadsl.estimation.fit import fit
from cbadsl.estimation.fitted import fit_model, objective_of
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age, marginal_at_start
from tests.helpers import model_of, value_of


def temperatures():
    random = np.random.default_rng(3)
    anomalies = np.zeros(YEARS)
    for year in range(1, YEARS):
        anomalies[year] = 0.8 * anomalies[year - 1] + random.normal(0, 1)
    seen = 12 + anomalies + random.normal(0, 0.6, YEARS)
    seen[[4, 17, 18]] = np.nan
    return seen


SEEN = temperatures()
COVARIATE = f"""{IDLE_STOCK}
let level       = estimate(10)
let spread      = estimate(1, within = 0..)
let rho         = estimate(0.3, within = -1..1)
let noise       = estimate(1, within = 0..)
let temperature = estimate(10, over = years, random = true, prior = autocorrelated(level, sd = spread, rho = rho))
likelihood {{ seen: {by_year(SEEN)} ~ normal(temperature, sd = noise, constants = true) }}
"""


def kalman(level, spread, rho, noise, seen=SEEN):
    """Minus the log likelihood by the Kalman filter, and the states' means and variances by the RTS smoother."""
    objective = 0.0
    predicted = []
    filtered = []
    mean, variance = level, spread**2
    for value in seen:
        predicted.append((mean, variance))
        if not np.isnan(value):
            objective -= norm.logpdf(value, mean, np.sqrt(variance + noise**2))
            gain = variance / (variance + noise**2)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        filtered.append((mean, variance))
        mean, variance = level + rho * (mean - level), rho**2 * variance + spread**2 * (1 - rho**2)

    means, variances = np.array(filtered).T
    for year in range(len(seen) - 2, -1, -1):
        next_mean, next_variance = predicted[year + 1]
        gain = rho * variances[year] / next_variance
        means[year] += gain * (means[year + 1] - next_mean)
        variances[year] += gain**2 * (variances[year + 1] - next_variance)
    return objective, means, variances


def slopes(function, at, step=1e-4):
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


@pytest.fixture(scope="module")
def covariate():
    return fit_model(model_of(COVARIATE))


def test_the_marginal_and_its_gradient_are_the_kalman_filters(covariate):
    at = np.array([11.0, 1.4, -0.4, 0.7])
    value, gradient = objective_of(covariate.model).value_and_gradient(at)
    assert value == pytest.approx(kalman(*at)[0], abs=1e-10)
    np.testing.assert_allclose(gradient, slopes(lambda theta: kalman(*theta)[0], at), rtol=1e-6)


def test_the_estimates_are_the_kalman_filters(covariate):
    covariate.check()
    best = minimize(lambda theta: kalman(*theta)[0], [12, 1.5, 0.7, 0.6], method="Nelder-Mead", tol=1e-8)
    np.testing.assert_allclose(covariate.theta[:4], best.x, rtol=1e-5)


def test_the_states_are_the_smoothers_and_their_errors_add_those_of_the_parameters(covariate):
    fixed = covariate.theta[:4]
    _, means, variances = kalman(*fixed)
    hessian = slopes(lambda at: slopes(lambda theta: kalman(*theta)[0], at), fixed)
    moves = slopes(lambda theta: kalman(*theta)[1], fixed)
    from_parameters = np.diag(moves.T @ np.linalg.solve(hessian, moves))
    np.testing.assert_allclose(covariate.theta[4:], means, rtol=1e-9)
    np.testing.assert_allclose(covariate.fit.se[4:] ** 2, variances + from_parameters, rtol=1e-4)
    assert (from_parameters / variances).max() > 0.1


def test_observations_and_their_weights_are_inputs_even_in_another_process(covariate):
    marginal = pickle.loads(pickle.dumps(covariate.objective))
    at = covariate.theta[:4]
    marginal.observations = marginal.observations + 1
    marginal.weights[-10:] = 0
    shortened = SEEN + 1
    shortened[-10:] = np.nan
    assert marginal.value_and_gradient(at)[0] == pytest.approx(kalman(*at, shortened)[0], abs=1e-10)
    held = fit(marginal, start=at, fixed=np.array([False, True, True, True]))
    assert held.converged
    assert slopes(lambda theta: kalman(*theta, shortened)[0], held.theta)[0] == pytest.approx(0, abs=1e-6)


STEPS = "let steps = estimate(0, over = first_year + 1..last_year, random = true, prior = normal(0, sd = {}))"


@pytest.mark.parametrize(
    "walk",
    [
        "let walk = estimate(0, over = years, random = true, prior = normal_walk(sd = 0.5))",
        "let walk = ln(estimate(1, over = years, within = 0.., random = true, prior = lognormal_walk(sd = 0.5)))",
        "let walk = estimate(0, random = true) + random_walk(steps); " + STEPS.format(0.5),
        "let walk = estimate(0, random = true) + random_walk(steps / 2); " + STEPS.format(1),
    ],
)
def test_a_random_walk_is_the_same_however_it_is_written(walk):
    text = f"{IDLE_STOCK}{walk}\nlikelihood {{ seen: {by_year(SEEN)} ~ normal(walk, sd = 0.6, constants = true) }}"
    # With a flat first state, the likelihood is that of the differences from the first observation.
    years = np.flatnonzero(~np.isnan(SEEN))[1:]
    covariance = 0.25 * np.minimum.outer(years, years) + 0.36 * (1 + np.eye(len(years)))
    expected = -multivariate_normal.logpdf(SEEN[years] - SEEN[0], cov=covariance)
    assert marginal_at_start(text) == pytest.approx(expected, abs=1e-9)


def ar1(rho, size):
    return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def equal(rho, size):
    return rho + (1 - rho) * np.eye(size)


UNEVEN = np.array([[1, 0.8, 0.8 * 0.3], [0.8, 1, 0.3], [0.8 * 0.3, 0.3, 1]])
CORRELATIONS = {
    "across_ages = uncorrelated": np.eye(3 * YEARS),
    "across_ages = ar1(0.6)": np.kron(np.eye(YEARS), ar1(0.6, 3)),
    "across_ages = ar1([0, 0.8, 0.3])": np.kron(np.eye(YEARS), UNEVEN),
    "across_ages = equal_correlation(0.4)": np.kron(np.eye(YEARS), equal(0.4, 3)),
    "across_years = ar1(-0.5)": np.kron(ar1(-0.5, YEARS), np.eye(3)),
    "across_years = equal_correlation(0.2)": np.kron(equal(0.2, YEARS), np.eye(3)),
    "across_ages = ar1(0.6), across_years = ar1(0.7)": np.kron(ar1(0.7, YEARS), ar1(0.6, 3)),
    "across_ages = equal_correlation(-0.3), across_years = ar1(0.7)": np.kron(
        ar1(0.7, YEARS), equal(-0.3, 3)
    ),
}
SDS = np.tile([0.5, 1, 2], YEARS)
AT_AGE = np.random.default_rng(4).normal(0, 1, (YEARS, 3))


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_correlated_random_effects_have_their_whole_density(correlation):
    text = f"""{IDLE_STOCK}
    let effects = estimate(0, over = [years, ages], random = true,
                           prior = multivariate_normal(0.3, sd = [0.5, 1, 2], {correlation}))
    likelihood {{ seen: {by_year_and_age(AT_AGE)} ~ normal(effects, sd = 0.7, constants = true) }}
    """
    covariance = CORRELATIONS[correlation] * np.outer(SDS, SDS) + 0.49 * np.eye(3 * YEARS)
    expected = -multivariate_normal.logpdf(AT_AGE.ravel() - 0.3, cov=covariance)
    assert marginal_at_start(text) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_correlated_observations_have_their_whole_density_and_can_be_drawn(correlation):
    seen = AT_AGE.copy()
    if correlation.count("across") == 1:
        seen[[0, 5, 6, 9], [0, 1, 1, 2]] = np.nan
    model = model_of(f"""{IDLE_STOCK}
    data {{ index = {by_year_and_age(np.exp(seen))} }}
    likelihood {{ seen: index ~ multivariate_lognormal(estimate(2), sd = [0.5, 1, 2], {correlation}) }}
    """)
    is_seen = ~np.isnan(seen.ravel())
    covariance = (CORRELATIONS[correlation] * np.outer(SDS, SDS))[np.ix_(is_seen, is_seen)]
    expected = -multivariate_normal.logpdf(seen.ravel()[is_seen] - np.log(2), cov=covariance)
    assert value_of(model, "likelihood.seen") == pytest.approx(expected, abs=1e-9)
    assert objective_of(model).value_and_gradient(model.start)[1] == pytest.approx(
        -np.linalg.solve(covariance, seen.ravel()[is_seen] - np.log(2)).sum() / 2
    )
    again = value_of(model, "likelihood.seen.from_residual(likelihood.seen.residual)")
    np.testing.assert_allclose(again.ravel()[is_seen], np.exp(seen.ravel()[is_seen]))


@pytest.mark.parametrize(
    "effect",
    [
        "estimate(5 kg, random = true, prior = lognormal(5 kg, sd = 0.001))",
        "estimate(5 kg, within = 0.., random = true, prior = lognormal(5 kg, sd = 0.001))",
        "estimate(5 kg, random = true, prior = normal(5 kg, sd = 5 g))",
        "estimate(5 kg, within = 0.., random = true, prior = normal(5 kg, sd = 5 g))",
        "5 kg * estimate(5 thousands, random = true, prior = normal(5 thousands, sd = 5 fish)) / 5 thousands",
    ],
)
def test_a_prior_integrates_to_one_on_any_scale_and_in_any_unit(effect):
    text = f"""{IDLE_STOCK}
    let effect = {effect}
    likelihood {{ seen: 0.5 ~ normal(ratio(effect, 5 kg), sd = 1, constants = true) }}
    """
    assert marginal_at_start(text) == pytest.approx(-norm.logpdf(0.5, 1), abs=1e-5)
