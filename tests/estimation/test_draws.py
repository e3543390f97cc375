"""Posterior and normal draws against distributions known in closed form."""

import casadi
import numpy as np
import pytest
from scipy import stats

from cbadsl.estimation.fit import fit
from cbadsl.estimation.normal import normal_draws
from cbadsl.estimation.posterior import Posterior

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def assert_follows(draws, distribution, tolerance=0.03):
    np.testing.assert_allclose(distribution.cdf(np.quantile(draws, LEVELS)), LEVELS, atol=tolerance)


@pytest.fixture
def conjugate(objective, parameter):
    """Independent parts, one for each kind of constraint."""

    def terms(t, y):
        rate = 4 * casadi.log(t[:3]) - 2 * t[:3]
        share = 2 * casadi.log(t[3]) + 7 * casadi.log(1 - t[3])
        simplex = casadi.dot(casadi.DM([1, 2, 6]), casadi.log(t[5:8]))
        normal = casadi.sumsqr(t[8:12]) / 2 + casadi.sumsqr(t[12:14] - casadi.DM([1, 0])) / 2
        return normal - casadi.sum1(rate) - share - simplex - 3 * t[4]

    return objective(
        terms,
        parameter("flat_in_logarithm", 1, 0, logarithmic=True),
        parameter("flat_in_value", 1, 0, logarithmic=True),
        parameter("linear", 1, 0),
        parameter("share", 0.5, 0, 1),
        parameter("at_its_bound", -1, upper=0),
        parameter("simplex", [0.3, 0.3, 0.4], 0, total=1.0),
        parameter("centred", np.zeros(4), total=0.0),
        parameter("boxed", np.zeros(2), -0.7, 0.7, total=0.0),
        parameter("held", 2, 2, 2),
        backend="auto",
    )


def test_the_posterior_is_the_closed_form_under_every_kind_of_constraint(conjugate):
    pytest.importorskip("nutpie")
    posterior = Posterior(conjugate, fit(conjugate), np.arange(15) == 0, 6000)
    theta = posterior.chain(1, 6000, 400, 0.85).theta.T
    sd = np.sqrt(0.5)
    expected = {
        0: stats.gamma(4, scale=0.5),
        1: stats.gamma(5, scale=0.5),
        2: stats.gamma(5, scale=0.5),
        3: stats.beta(3, 8),
        5: stats.beta(2, 10),
        7: stats.beta(7, 5),
        11: stats.norm(0, np.sqrt(3 / 4)),
        12: stats.truncnorm(-1.2 / sd, 0.2 / sd, 0.5, sd),
    }
    for element, distribution in expected.items():
        assert_follows(theta[element], distribution)
    assert_follows(-theta[4], stats.expon(scale=1 / 3))
    np.testing.assert_allclose(theta[5:8].sum(0), 1, atol=1e-7)
    assert (theta[14] == 2).all()


def test_the_same_seed_gives_the_same_chain(conjugate):
    pytest.importorskip("nutpie")
    posterior = Posterior(conjugate, fit(conjugate), np.zeros(15, dtype=bool), 10)
    first, again, other = (posterior.chain(seed, 10, 50, 0.8).theta for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_the_gradient_of_the_density_agrees_with_differences(conjugate):
    density = Posterior(conjugate, fit(conjugate), np.zeros(15, dtype=bool), 10).log_density()
    for position in np.random.default_rng(0).normal(0, 2, (10, 14)):
        differences = [
            (density(position + h)[0] - density(position - h)[0]) / 2e-5 for h in 1e-5 * np.eye(14)
        ]
        np.testing.assert_allclose(density(position)[1], differences, atol=1e-6)


def test_normal_draws_are_truncated_and_keep_their_correlation(objective, parameter):
    model = objective(
        lambda t, y: t[0] ** 2 / 2 + (t[1] - 3 * t[0]) ** 2 / 0.02 + casadi.log(t[2]) ** 2 / 2 + t[3],
        parameter("a", 0.1, -0.05, 0.4),
        parameter("b", 1),
        parameter("c", 2, 0, logarithmic=True),
        parameter("at_its_bound", 2, 1),
    )
    a, b, c, bound = normal_draws(fit(model), 20_000, np.random.default_rng(1)).T
    assert_follows(a, stats.truncnorm(-0.05, 0.4), 0.012)
    assert_follows(b - 3 * a, stats.norm(0, 0.1), 0.012)
    assert_follows(c, stats.lognorm(1), 0.012)
    assert (bound == 1).all()


def test_normal_draws_of_a_bounded_sum_agree_with_rejection(objective, parameter):
    centre = np.array([0.8, -0.5, -0.2, -0.1])
    random = np.random.default_rng(1)
    model = objective(
        lambda t, y: casadi.sumsqr(t - centre) / 2, parameter("d", np.zeros(4), -1, 1, total=0.0)
    )
    draws = normal_draws(fit(model), 20_000, random)
    noise = random.normal(size=(200_000, 4))
    kept = centre + noise - noise.mean(1, keepdims=True)
    kept = kept[np.abs(kept).max(1) < 1]
    np.testing.assert_allclose(draws.sum(1), 0, atol=1e-12)
    np.testing.assert_allclose(draws.mean(0), kept.mean(0), atol=0.015)
    np.testing.assert_allclose(np.cov(draws.T), np.cov(kept.T), atol=0.01)
