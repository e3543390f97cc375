"""Refits against whole fits and closed forms. All data here are made up."""

import pickle

import casadi
import numpy as np
import pytest

from cbadsl.estimation.fit import fit
from cbadsl.estimation.refit import Refitter

OBSERVED = np.array([3.0, 5.0, 4.0, 7.0, 2.5, 4.5])


@pytest.fixture(params=["portable", "native"])
def model(request, objective, parameter):
    def terms(t, y):
        return casadi.sumsqr(casadi.log(y) - casadi.log(t[0]) - t[1:]) / 0.1 + casadi.sum1(casadi.exp(t[1:]))

    mean = parameter("mean", 1, 0, logarithmic=True)
    deviations = parameter("d", np.zeros(6), -0.4, 0.4, total=0.0)
    return objective(terms, mean, deviations, observations=OBSERVED, backend=request.param)


def replicates(count):
    return OBSERVED * np.exp(np.random.default_rng(0).normal(0, 0.4, (count, 6)))


def test_refits_reach_the_minima_of_whole_fits(model):
    rows = replicates(20)
    refits = Refitter(model, fit(model), 20)(rows)
    assert refits.converged.all() and len({tuple(row) for row in refits.at_bound}) > 5
    for row, theta, at_bound in zip(rows, refits.theta, refits.at_bound, strict=True):
        model.observations = row
        whole = fit(model)
        np.testing.assert_allclose(theta, whole.theta, atol=1e-5)
        assert (at_bound == whole.at_bound).all()


def test_a_replicate_has_the_same_bits_in_any_batch_and_any_process(model):
    rows = replicates(300)
    refit = Refitter(model, fit(model), 300)
    together = refit(rows).theta
    elsewhere = pickle.loads(pickle.dumps(refit))
    assert (elsewhere(rows[251:268]).theta == together[251:268]).all()
    assert (elsewhere(rows[5:6]).theta == together[5]).all()


def test_a_replicate_that_cannot_be_fitted_is_marked_and_harms_no_other(model):
    rows = replicates(4)
    refit = Refitter(model, fit(model), 4)
    clean = refit(rows).theta
    rows[2, 0] = -1
    refits = refit(rows)
    assert refits.converged.tolist() == [True, True, False, True]
    assert (refits.theta[[0, 1, 3]] == clean[[0, 1, 3]]).all()


def test_fixed_values_trace_a_profile(objective, parameter):
    model = objective(lambda t, y: (t[0] - 1) ** 2 + (t[1] - 2 * t[0]) ** 2, parameter("a", [5, 5]))
    grid = np.linspace(-2, 4, 7)
    refits = Refitter(model, fit(model), 7, np.array([True, False]))(starts=np.stack([grid, grid], axis=1))
    np.testing.assert_allclose(refits.objective, (grid - 1) ** 2, atol=1e-9)
    np.testing.assert_allclose(refits.theta, np.stack([grid, 2 * grid], axis=1), atol=1e-5)


def test_a_replicate_with_an_unbounded_likelihood_has_not_converged(objective, parameter):
    sigma = parameter("sigma", 1, 0, logarithmic=True)
    model = objective(lambda t, y: casadi.log(t) + (y / t) ** 2 / 2, sigma, observations=[2.0])
    assert Refitter(model, fit(model), 2)(np.array([[3.0], [0.0]])).converged.tolist() == [True, False]


def test_a_logarithm_that_ended_at_zero_can_leave_it_in_a_refit(objective, parameter):
    model = objective(lambda t, y: (t - y) ** 2, parameter("a", 1, 0, logarithmic=True), observations=[-1.0])
    refits = Refitter(model, fit(model), 3)(np.array([[-2.0], [0.03], [4.0]]))
    assert refits.converged.all() and refits.at_bound[:, 0].tolist() == [True, False, False]
    np.testing.assert_allclose(refits.theta[:, 0], [0, 0.03, 4], atol=1e-5)
