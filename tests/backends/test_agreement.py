"""The back ends are written apart, so each checks the others."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cbadsl.advice.fitted import objective_of
from cbadsl.backends.numpy_model import NumpyModel, compile_stage
from cbadsl.graph import shaping
from cbadsl.graph.transfer import Regime
from cbadsl.models.dynamics import fixed
from tests.generated_models import catch_at_age_models
from tests.helpers import model_of

seeds = st.integers(0, 2**16)


def near_start(model, seed):
    return model.start * np.random.default_rng(seed).uniform(0.8, 1.2, len(model.start))


def numpy_terms(numpy, thetas):
    terms = numpy.terms(numpy.history(thetas))
    return np.array(np.broadcast_arrays(*terms.values()))


@settings(max_examples=30)
@given(catch_at_age_models(), seeds)
def test_numpy_portable_and_native_agree(text, seed):
    model = model_of(text)
    theta = near_start(model, seed)
    expected = numpy_terms(NumpyModel(model), theta)[:, 0]
    assert np.isfinite(expected).all()
    gradients = []
    for backend in ("portable", "native"):
        objective = objective_of(model, backend)
        value, gradient = objective.value_and_gradient(theta)
        assert objective.backend == backend
        np.testing.assert_allclose(objective.terms(theta), expected, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(value, expected.sum(), rtol=1e-9)
        gradients.append(gradient * theta)
    np.testing.assert_allclose(*gradients, rtol=1e-9, atol=1e-9)


@settings(max_examples=30)
@given(catch_at_age_models(), seeds)
def test_the_gradient_agrees_with_differences_of_the_numpy_model(text, seed):
    model = model_of(text)
    numpy, theta = NumpyModel(model), near_start(model, seed)
    value, gradient = objective_of(model, "portable").value_and_gradient(theta)
    steps = np.diag(1e-5 * theta)
    above, below = (numpy_terms(numpy, theta[:, None] + sign * steps).sum(axis=0) for sign in (1, -1))
    np.testing.assert_allclose(gradient * theta, (above - below) / 2e-5, rtol=1e-6, atol=1e-9 * abs(value))


@settings(max_examples=30)
@given(catch_at_age_models(), seeds, st.integers(0, 3), st.booleans())
def test_a_projection_with_the_fitted_recruits_and_f_retraces_the_fit(text, seed, skipped, from_curve):
    """With `from_curve`, recruits come from the projection's own spawners and the fitted deviations."""
    model = model_of(text)
    dynamics, history = model.dynamics, model.context.axes.year
    years = history.only(history.labels[skipped:])
    same = {node: shaping.narrow(node, years) for node in dynamics.efforts}
    if not from_curve:
        same[dynamics.recruited] = shaping.narrow(model.quantity("recruits"), years)
    start = shaping.pick(dynamics.state, "year", years.labels[0])
    future = dynamics.simulate(Regime(history), years, start, fixed(same))
    numpy = NumpyModel(model)
    values = numpy.history(near_start(model, seed))
    for name in ("numbers", "ssb", "yield", "acoustic.biomass"):
        node = model.quantity(name)
        found = compile_stage({"fitted": node, "projected": future(node)}, numpy.text.history)(values)
        assert future(node) is not node
        np.testing.assert_allclose(found["projected"], found["fitted"][skipped:], rtol=1e-12)
