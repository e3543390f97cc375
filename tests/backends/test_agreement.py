"""The back ends are written apart, so each checks the others."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import joint_of
from cbadsl.graph import shaping
from cbadsl.population.future.extrapolation import known_replacements
from cbadsl.strategies import stocks
from tests.backends.routes import ROUTES, on_route
from tests.helpers import model_of
from tests.laws.support import examples

seeds = st.integers(0, 2**16)
FITTED = ["catch_at_age", "cohort_analysis", "production", "yield_curves"]


def estimated_model(family, data):
    model = model_of(data.draw(stocks(family, fitted=True, advice=False)))
    assume(model.parameters)
    return model


def near_start(model, seed):
    return model.start * np.random.default_rng(seed).uniform(0.8, 1.1, len(model.start)) + 1e-3 * (
        model.start == 0
    )


def numpy_terms(numpy, thetas):
    terms = numpy.terms(numpy.history(thetas))
    return np.array(np.broadcast_arrays(*terms.values()))


@pytest.mark.parametrize("family", FITTED)
@examples(8)
@given(st.data(), seeds)
def test_numpy_portable_and_native_agree(family, data, seed):
    model = estimated_model(family, data)
    theta = near_start(model, seed)
    expected = numpy_terms(NumpyModel(model), theta)[:, 0]
    assert np.isfinite(expected).all()
    gradients = []
    for route, backend in itertools.product(ROUTES, ("portable", "native")):
        with on_route(route):
            objective = joint_of(model, backend)
        value, gradient = objective.value_and_gradient(theta)
        assert objective.backend == backend
        assert objective.tape.is_a("SXFunction") == (route == "unrolled")
        np.testing.assert_allclose(objective.terms(theta), expected, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(value, expected.sum(), rtol=1e-9)
        gradients.append(gradient * theta)
        np.testing.assert_allclose(gradients[-1], gradients[0], rtol=1e-9, atol=1e-9, equal_nan=False)
    with on_route("arrays"):
        by_matrices = numpy_terms(NumpyModel(model), theta)[:, 0]
    np.testing.assert_allclose(by_matrices, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("family", FITTED)
@examples(8)
@given(st.data(), seeds)
def test_the_gradient_agrees_with_differences_of_the_numpy_model(family, data, seed):
    model = estimated_model(family, data)
    numpy, theta = NumpyModel(model), near_start(model, seed)
    value, gradient = joint_of(model, "portable").value_and_gradient(theta)
    steps = np.diag(1e-5 * theta)
    above, below = (numpy_terms(numpy, theta[:, None] + sign * steps).sum(axis=0) for sign in (1, -1))
    np.testing.assert_allclose(gradient * theta, (above - below) / 2e-5, rtol=1e-6, atol=1e-9 * abs(value))


@pytest.mark.parametrize("family", ["catch_at_age", "cohort_analysis", "production"])
@examples(10)
@given(st.data(), seeds, st.integers(0, 3), st.booleans())
def test_a_projection_with_the_fitted_recruits_and_f_retraces_the_fit(
    family, data, seed, skipped, from_curve
):
    """With `from_curve`, recruits come from the projection's own spawners and the fitted deviations."""
    text = data.draw(stocks(family, advice=False))
    # Cohort analysis steps back by Pope's catch, and a projection keeps no past process error.
    same_equations = {
        "cohort_analysis": ["mortality.catch_equation=pope()"],
        "production": ["production.deviations=0"],
    }
    if "survival_deviations" in text:
        same_equations["catch_at_age"] = ["mortality.survival_deviations=none"]
    model = model_of(text, *same_equations.get(family, []))
    dynamics, history = model.dynamics, model.axes.year
    years = history.only(history.labels[skipped:])
    same = {node: shaping.narrow(node, years) for node in dynamics.efforts}
    if dynamics.recruited and not (from_curve and family == "catch_at_age"):
        same[dynamics.recruited] = shaping.narrow(model.quantity("recruits"), years)
    start = shaping.pick(dynamics.state, "year", years.labels[0])
    future = dynamics.simulate(dynamics.future_conditions(history), years, start, known_replacements(same))
    numpy = NumpyModel(model)
    values = numpy.history(near_start(model, seed))
    names = {
        "catch_at_age": ["numbers", "ssb", "yield", "acoustic.biomass"],
        "production": ["biomass", "yield"],
    }
    # A plus group is worked out from its own catch, and not from the survivors that enter it.
    for name in names.get(family, ["numbers[age = ..cohorts.oldest_age]"]):
        node = model.quantity(name)
        found = numpy.stage({"fitted": node, "projected": future(node)})(values)
        assert future(node) is not node
        np.testing.assert_allclose(found["projected"], found["fitted"][skipped:], rtol=1e-11)
