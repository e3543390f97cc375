"""In any generated stock, the tapes that are integrated hold the same joint as the numpy model."""

import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import objective_of
from cbadsl.strategies import stocks
from tests.helpers import model_of
from tests.laws.support import examples


@pytest.mark.parametrize("family", ["catch_at_age", "production"])
@examples(6)
@given(st.data())
def test_the_joint_in_terms_of_states_is_that_of_the_deviations(family, data):
    # Lengths only make the tapes slow to build.
    text = data.draw(stocks(family, fitted=True, advice=False).filter(lambda text: "lengths =" not in text))
    text = re.sub(r"(deviations = estimate\(.*?sd = [\d.]+\)).*", r"\1, random = true)", text)
    assume("random = true" in text)
    model = model_of(text)
    numpy = NumpyModel(model)
    expected = [value[0] for value in numpy.terms(numpy.history(model.start)).values()]

    marginal = objective_of(model)
    fixed = marginal.begin_at(model.start)
    cells = marginal.joint.cells(fixed, marginal.constants()[0])
    np.testing.assert_allclose(marginal.joint.terms(marginal.first_u, cells), expected, rtol=1e-8, atol=1e-10)
