"""Sums over products as products of matrices, against numpy's broadcasting. The numbers are made up."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from cbadsl.backends.casadi.tape import objective_tape
from cbadsl.backends.numpy.model import compile_stage
from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.leaves import named
from cbadsl.graph.node import Estimate, Node, postorder
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.products import with_matrix_products

YEAR = Dimension.of(Role.YEAR, range(2001, 2031))
SEX = Dimension.of_words("sex", ["female", "male"])
AGE = Dimension.of(Role.AGE, range(1, 12))
LENGTH = Dimension.of_bins("length", range(10, 28))
SAMPLED = YEAR.only([2003, 2010, 2030])


def estimate(name, *dims):
    start = np.random.default_rng(list(name.encode())).uniform(0.5, 2, [len(dim) for dim in dims])
    return Node(Estimate(Parameter(name, dims, start, 0 * start, 9 * start)), (), dims)


NUMBERS = estimate("numbers", YEAR, SEX, AGE)
KEY = estimate("key", SEX, AGE, LENGTH)
SELECTIVITY = estimate("selectivity", YEAR, LENGTH)
F = estimate("f", YEAR)
ESTIMATES = (NUMBERS, KEY, SELECTIVITY, F)
CATCH = named("catch", NUMBERS * KEY * SELECTIVITY / F)
# The same, by year, sex, age and length.
WHOLE = (
    NUMBERS.parameter.start[..., None]
    * KEY.parameter.start
    * SELECTIVITY.parameter.start[:, None, None]
    / F.parameter.start[:, None, None, None]
)
CASES = {
    "over ages": (shaping.total(CATCH, AGE), WHOLE.sum(2)),
    "over lengths": (shaping.total(CATCH, LENGTH), WHOLE.sum(3)),
    "over years": (shaping.total(CATCH, YEAR), WHOLE.sum(0)),
    "over sexes and ages": (shaping.total(CATCH, SEX, AGE), WHOLE.sum((1, 2))),
    "over all": (shaping.total(CATCH, *CATCH.dims), WHOLE.sum()),
    "some years": (shaping.narrow(CATCH, SAMPLED), WHOLE[[2, 9, 29]]),
    "one sex, over ages": (shaping.total(shaping.pick(CATCH, "sex", "male"), AGE), WHOLE[:, 1].sum(1)),
    "over what is only repeated": (
        shaping.total(shaping.broadcast(KEY, [YEAR]), YEAR),
        30 * KEY.parameter.start,
    ),
}


# All that a tape reads of a model.
MODEL = SimpleNamespace(parameter_nodes=ESTIMATES, observed_nodes=(), terms={})


@pytest.mark.parametrize("case", CASES)
def test_the_values_are_the_same_and_the_whole_product_is_never_built(case):
    node, expected = CASES[case]
    largest = max(math.prod(part.shape) for part in postorder(with_matrix_products([node])))
    assert largest <= WHOLE.size / 10

    values = {part.parameter.address: part.parameter.start for part in ESTIMATES}
    theta = np.concatenate([value.ravel() for value in values.values()])
    for keep_arrays in (False, True):
        taped = objective_tape(MODEL, [node], keep_arrays=keep_arrays)(theta, [])
        np.testing.assert_allclose(taped.full().ravel(), np.ravel(expected), rtol=1e-13)

    # Every case is in proportion to the key, which here has two replicates.
    values["key"] = values["key"][..., None] * [1, 2]
    found = compile_stage({"found": node}, parameters=ESTIMATES)(values)["found"]
    np.testing.assert_allclose(found, np.multiply.outer(expected, [1, 2]), rtol=1e-13)


def test_a_small_product_is_left_as_it_is_written():
    node = shaping.total(F * NUMBERS, AGE)
    assert with_matrix_products([node]) == [node]
