"""Fits that must not be trusted, and what the analyst is told. All data here are made up."""

import casadi
import numpy as np
import pytest

from cbadsl.estimation.delta import standard_errors
from cbadsl.estimation.fit import fit


def failure(model):
    found = fit(model)
    assert not found.converged and found.covariance is None and np.isnan(found.se).all()
    assert standard_errors(found, lambda t: {"a": t[0]}) == {}
    assert found.verdict[0].hint is not None
    return found.verdict[0].code, str(found.verdict[0].message)


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("sharpness", [1e-2, 1.0, 1e6])
def test_a_product_does_not_identify_its_factors(objective, parameter, logarithmic, sharpness):
    factors = (
        parameter(name, start, 0, logarithmic=logarithmic) for name, start in (("q", 1e-3), ("k", 1e5))
    )
    model = objective(
        lambda t, y: sharpness * casadi.log(t[0] * t[1] / 30) ** 2 + (t[2] - 1) ** 2,
        *factors,
        parameter("m", 3),
    )
    code, text = failure(model)
    assert code == "not-identified" and text.endswith(": q, k")


def test_a_ridge_that_ends_on_a_bound_is_still_a_ridge(objective, parameter):
    model = objective(lambda t, y: (t[0] + t[1] - 5) ** 2, parameter("a", 0.9, 0, 1), parameter("b", 1))
    code, text = failure(model)
    assert code == "not-identified" and text.endswith(": a, b")


def test_an_element_that_nothing_depends_on_is_named(objective, parameter):
    code, text = failure(objective(lambda t, y: casadi.sumsqr(t[:2] - 2), parameter("r", np.ones(3))))
    assert code == "not-identified" and text.endswith(": r[2003]")


def test_a_parameter_that_drifts_to_infinity_is_not_identified(objective, parameter):
    code, text = failure(objective(lambda t, y: 1 / t, parameter("k", 1, 0, logarithmic=True)))
    assert code == "not-identified" and text.endswith(": k")


def test_a_weakly_determined_parameter_has_converged(objective, parameter):
    found = fit(
        objective(lambda t, y: 1e6 * (t[0] - t[1]) ** 2 + (t[1] - 3) ** 2 / 200, parameter("a", [1, 1]))
    )
    assert found.converged
    np.testing.assert_allclose(found.se, 10, rtol=0.01)


def test_a_standard_deviation_that_goes_to_zero_is_unbounded(objective, parameter):
    sigma = parameter("sigma", 1, 0, logarithmic=True)
    code, text = failure(objective(lambda t, y: casadi.log(t[0]) + (t[1] - 1) ** 2, sigma, parameter("m", 3)))
    assert code == "unbounded-likelihood" and text.endswith(": sigma")


def test_a_term_of_the_wrong_sign_is_unbounded(objective, parameter):
    code, text = failure(objective(lambda t, y: -((t - 1) ** 2), parameter("a", 3)))
    assert code == "unbounded-likelihood" and text.endswith(": a")


def test_a_concentrated_likelihood_that_can_be_matched_exactly_is_named(objective, parameter):
    def terms(t, y):
        residuals = casadi.log(y / (t[:3] * t[1:]))
        return casadi.vertcat((t[0] - 1) ** 2, 1.5 * casadi.log(casadi.sumsqr(residuals) / 3))

    numbers = parameter("n", np.ones(4), 0, logarithmic=True)
    code, text = failure(objective(terms, numbers, observations=[2.1, 3.3, 0.7], names=["prior", "survey"]))
    assert code == "unbounded-likelihood" and "not identifiable" in text and text.endswith(": survey")


def test_a_term_that_is_not_finite_at_the_start_is_named(objective, parameter):
    model = objective(
        lambda t, y: casadi.vertcat(t**2, casadi.log(t)), parameter("a", -1), names=["one", "two"]
    )
    code, text = failure(model)
    assert code == "not-finite-at-start" and text.endswith(": two")


def test_an_infinite_slope_at_the_start_names_the_parameter(objective, parameter):
    code, text = failure(objective(lambda t, y: t[0] ** 2 + casadi.sqrt(t[1]), parameter("a", [1, 0])))
    assert code == "not-finite-at-start" and text.endswith(": a[2002]")


def test_a_search_stopped_by_a_jump_has_not_converged(objective, parameter):
    code, text = failure(objective(lambda t, y: t**2 + casadi.if_else(t < 1, 100, 0), parameter("a", 3)))
    assert code == "not-converged" and "`a`" in text
