"""Estimates and standard errors against closed forms and scipy. All data here are made up."""

import casadi
import numpy as np
import pytest
from scipy.optimize import minimize

from cbadsl.estimation.delta import standard_errors
from cbadsl.estimation.fit import fit
from cbadsl.language.errors import InputError

X = np.arange(8.0)
Y = np.array([1.1, 2.9, 5.2, 7.1, 8.7, 11.3, 12.8, 15.2])
DESIGN = np.stack([np.ones(8), X], axis=1)


def line(theta, y):
    return casadi.sumsqr(y - theta[0] - theta[1] * X) / (2 * 0.2**2)


@pytest.mark.parametrize("backend", ["portable", "native"])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_a_regression_has_its_textbook_estimates_and_covariance(objective, parameter, backend, logarithmic):
    slope = parameter("b", 40, logarithmic=logarithmic)
    model = objective(line, parameter("a", 0), slope, observations=Y, backend=backend)
    found = fit(model)
    assert (found.converged, found.verdict, model.backend) == (True, [], backend)
    assert found.max_gradient < 1e-7
    np.testing.assert_allclose(found.theta, np.linalg.lstsq(DESIGN, Y, rcond=None)[0], rtol=1e-9)
    np.testing.assert_allclose(found.covariance, 0.04 * np.linalg.inv(DESIGN.T @ DESIGN), rtol=1e-6)


def test_the_gradient_is_on_the_natural_scale_and_follows_new_observations(objective, parameter):
    model = objective(line, parameter("a", 300), parameter("b", 4, logarithmic=True), observations=Y)
    for observed in (Y, 2 * Y):
        model.observations = observed
        residuals = DESIGN @ [1.0, 3.0] - observed
        value, gradient = model.value_and_gradient(np.array([1.0, 3.0]))
        assert value == pytest.approx(residuals @ residuals / 0.08)
        np.testing.assert_allclose(gradient, DESIGN.T @ residuals / 0.04)


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e12])
def test_units_do_not_matter(objective, parameter, size):
    found = fit(objective(lambda t, y: ((t - 3 * size) / (0.5 * size)) ** 2 / 2, parameter("a", size)))
    assert found.converged
    np.testing.assert_allclose([found.theta[0], found.se[0]], [3 * size, 0.5 * size], rtol=1e-6)


def test_an_estimate_at_a_bound_is_exactly_there_and_has_no_standard_error(objective, parameter):
    found = fit(
        objective(line, parameter("a", 0), parameter("b", 1, 0.1, 1.7, logarithmic=True), observations=Y)
    )
    assert found.converged and found.theta[1] == 1.7 and found.at_bound.tolist() == [False, True]
    assert found.theta[0] == pytest.approx(np.mean(Y - 1.7 * X))
    np.testing.assert_allclose(found.se, [0.2 / np.sqrt(8), np.nan], rtol=1e-6)
    assert [str(problem.message) for problem in found.verdict] == ["estimated at the upper bound: b"]


@pytest.mark.parametrize("lower", [0, 1e-30, 1e-10])
def test_a_logarithmic_parameter_can_end_at_zero(objective, parameter, lower):
    positive = parameter("a", 1, lower, logarithmic=True)
    found = fit(objective(lambda t, y: (t[0] + 1) ** 2 + (t[1] - t[0] - 2) ** 2, positive, parameter("b", 1)))
    assert found.converged and found.at_bound.tolist() == [True, False]
    np.testing.assert_allclose(found.theta, [0, 2], atol=1e-8)


def test_a_fixed_sum_gives_the_centred_values_and_their_covariance(objective, parameter):
    deviations = parameter("d", np.zeros(8), total=0.0)
    found = fit(objective(lambda t, y: casadi.sumsqr(t - y) / 2, deviations, observations=Y))
    np.testing.assert_allclose(found.theta, Y - Y.mean(), atol=1e-9)
    np.testing.assert_allclose(found.covariance, np.eye(8) - 1 / 8, atol=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_bounds_and_sums_together_reach_the_minimum_that_slsqp_finds(objective, parameter, seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(14, 10))
    wanted = random.normal(0, 5, 14)
    parameters = (
        parameter("d", random.choice([-1.0, 1.0], 4), -1, 1, total=0.0),
        parameter("share", [1.0, 0, 0], 0, total=1.0, phase=2),
        parameter("c", [0.0, 0.5, 2], 0, 2),
    )
    model = objective(lambda t, y: casadi.sumsqr(casadi.DM(matrix) @ t - wanted) / 2, *parameters)
    found = fit(model)
    peer = minimize(
        lambda t: np.sum((matrix @ t - wanted) ** 2) / 200,
        np.full(10, 0.2),
        bounds=[(-1, 1)] * 4 + [(0, None)] * 3 + [(0, 2)] * 3,
        constraints={"type": "eq", "fun": lambda t: [t[:4].sum(), t[4:7].sum() - 1]},
        method="SLSQP",
        tol=1e-14,
    )
    assert found.converged
    np.testing.assert_allclose(found.theta, peer.x, atol=1e-5)
    np.testing.assert_allclose([found.theta[:4].sum(), found.theta[4:7].sum()], [0, 1], atol=1e-13)
    assert (found.theta >= model.space.natural_lower).all() and (
        found.theta <= model.space.natural_upper
    ).all()


def test_a_sum_beyond_the_bounds_is_bad_input(objective, parameter):
    with pytest.raises(InputError, match="`d` cannot sum to 5"):
        fit(objective(lambda t, y: casadi.sumsqr(t), parameter("d", np.zeros(3), -1, 1, total=5.0)))


def test_a_fixed_element_of_a_sum_stays_and_the_others_make_up_for_it(objective, parameter):
    model = objective(lambda t, y: casadi.sumsqr(t), parameter("d", np.zeros(3), total=0.0))
    found = fit(model, start=np.array([1.0, 0, 0]), fixed=np.array([True, False, False]))
    np.testing.assert_allclose(found.theta, [1, -0.5, -0.5])
    assert np.isnan(found.se[0]) and not found.at_bound.any()


def test_phases_decide_which_of_two_minima_is_found(objective, parameter):
    def wells(t, y):
        return (t[0] - 1) ** 2 + (t[1] ** 2 - 1) ** 2 - 0.1 * t[0] * t[1]

    def found(phase):
        return fit(objective(wells, parameter("a", -9), parameter("b", 0, phase=phase))).theta[1]

    assert found(1) < -0.9 and found(2) > 0.9


def test_no_free_parameters(objective, parameter):
    assert fit(objective(lambda t, y: casadi.sum1(y), observations=[1.0, 2.0])).objective == 3
    found = fit(objective(line, parameter("a", 1, 1, 1), parameter("b", 2, 2, 2), observations=Y))
    assert found.converged and found.verdict == []
    assert found.objective == pytest.approx(np.sum((Y - 1 - 2 * X) ** 2) / 0.08)
    assert standard_errors(found, lambda t: {"a": t[0]})["a"] == 0


def test_the_search_steps_back_from_where_the_model_is_undefined(objective, parameter):
    found = fit(objective(lambda t, y: 1000 * t - casadi.log(t - 5), parameter("a", 50)))
    assert found.converged and found.theta[0] == pytest.approx(5.001, abs=1e-9)


def test_a_start_on_a_saddle_is_left(objective, parameter):
    found = fit(objective(lambda t, y: (t**2 - 1) ** 2, parameter("a", 0)))
    assert found.converged and abs(found.theta[0]) == pytest.approx(1)


def test_rosenbrock_in_twenty_dimensions_with_progress(objective, parameter):
    def valley(t, y):
        return 100 * casadi.sumsqr(t[1:] - t[:-1] ** 2) + casadi.sumsqr(1 - t[:-1])

    said = []
    found = fit(objective(valley, parameter("x", np.zeros(20))), progress=said.append)
    np.testing.assert_allclose(found.theta, 1, atol=1e-8)
    assert str(said[-1]) == "fitting, phase 1: objective 0.0000"


@pytest.mark.parametrize("chunk", [2, 128])
def test_the_delta_method_gives_the_error_of_a_prediction(objective, parameter, chunk):
    found = fit(objective(line, parameter("a", 0), parameter("b", 1, logarithmic=True), observations=Y))
    errors = standard_errors(
        found, lambda t: {"line": DESIGN @ t, "cube": t[1] ** 3, "known": np.ones((2, 1))}, chunk=chunk
    )
    leverage = np.diag(DESIGN @ np.linalg.inv(DESIGN.T @ DESIGN) @ DESIGN.T)
    np.testing.assert_allclose(errors["line"], 0.2 * np.sqrt(leverage), rtol=1e-6)
    assert errors["cube"] == pytest.approx(3 * found.theta[1] ** 2 * found.se[1], rel=1e-6)
    assert errors["known"].tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_sums_do_not_drift_in_a_long_search(objective, parameter, seed):
    def valley(t, y):
        return 1e4 * casadi.sumsqr(t[1:] - t[:-1] ** 2) + casadi.sumsqr(1 - t[:-1])

    start = np.random.default_rng(seed).uniform(-1, 1, 30)
    found = fit(objective(valley, parameter("a", start[:25]), parameter("d", start[25:], -2, 2, total=1.0)))
    assert found.converged and found.theta[25:].sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("lower", [0, 1e-12])
def test_a_logarithm_that_fell_to_zero_in_one_phase_comes_back_in_the_next(objective, parameter, lower):
    positive = parameter("a", 1, lower, logarithmic=True)
    model = objective(
        lambda t, y: (t[0] - t[1]) ** 2 + (t[1] - 0.01) ** 2, positive, parameter("b", -1, phase=2)
    )
    for found in (fit(model), fit(model, start=np.array([1e-14, 0]))):
        assert found.converged and found.verdict == []
        np.testing.assert_allclose(found.theta, 0.01)
