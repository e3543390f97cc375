"""Values of a made-up model, which numpy and the tape must agree on."""

import numpy as np
import pytest

from cbadsl.backends.casadi.tape import objective_tape
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of, value_of


def agreed(model, formula):
    value = value_of(model, formula)
    taped = objective_tape(model, [model.quantity(formula)])(model.start, model.observations).full()
    assert taped.reshape(np.shape(value)) == pytest.approx(value, rel=1e-10, abs=1e-12, nan_ok=True)
    return value


def small(formula, *overrides, extra=""):
    return agreed(model_of(SMALL_STOCK + extra, *overrides), formula)


def refusal(*overrides, extra="", text=SMALL_STOCK):
    with pytest.raises(InputError) as raised:
        model_of(text + extra, *overrides)
    return raised.value.problems[0].code, str(raised.value)


def assert_gradient_is_exact(model):
    """The tape's derivative against differences of the numpy model."""
    from cbadsl.backends.numpy.model import NumpyModel

    numpy, start = NumpyModel(model), model.start
    steps = np.diag(1e-6 * np.maximum(np.abs(start), 0.1))
    up, down = (sum(numpy.terms(numpy.history(start[:, None] + sign * steps)).values()) for sign in (1, -1))
    slopes = objective_tape(model).jacobian()(start, model.observations, 0)[0].full().sum(0)
    assert slopes == pytest.approx((up - down) / (2 * steps.diagonal()), rel=2e-5, abs=1e-7)
