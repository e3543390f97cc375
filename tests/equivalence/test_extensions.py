"""What is added to cbadsl later is compared, although `equiv` has not been told of it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from cbadsl.dimensions import Dimension
from cbadsl.equivalence import compare
from cbadsl.equivalence.canonical import Numbering
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Delay, Elementwise, Node, WeightedSum
from cbadsl.graph.operators import Operator
from cbadsl.population.details import AsList
from tests.equivalence.support import STOCK, changed, said
from tests.helpers import model_of


def are_one(first, second):
    numbers = Numbering([]).nodes({}, [first, second])
    return numbers[first] == numbers[second]


@pytest.mark.parametrize(
    ("kind", "field"), [(Delay, 1), (Elementwise, Operator.ADD), (Elementwise, Operator.MAX)]
)
def test_a_new_field_of_an_operation_counts(kind, field):
    @dataclass(frozen=True, eq=False)
    class Extended(kind):
        wraps: bool = False

    def node(wraps):
        return Node(Extended(field, wraps=wraps), (given("x"), given("y")))

    assert are_one(node(wraps=True), node(wraps=True))
    assert not are_one(node(wraps=True), node(wraps=False))


def test_the_words_of_a_dimension_count_in_their_order():
    def total(*words):
        values = given("x", (Dimension.of_words("area", words),))
        return Node(WeightedSum("area"), (values, values))

    assert are_one(total("north", "south"), total("north", "south"))
    assert not are_one(total("north", "south"), total("south", "north"))


@pytest.fixture
def with_results(monkeypatch):
    """Makes models whose family has no `comparison.py`, and gives the details and the trial of the caller's choice."""
    monkeypatch.setattr("cbadsl.equivalence.family.family_part", lambda name, part: None)

    def make(details=lambda model: {}, trial=lambda model: (), text=STOCK):
        model = model_of(text)
        return replace(model, details=details(model), trial=trial(model))

    return make


def results(**formulas):
    return lambda model: {"own": [{name: AsList(model.quantity(text)) for name, text in formulas.items()}]}


def test_details_are_compared_under_their_names(with_results):
    first = with_results(results(low="ssb", high="2 * ssb"))
    assert compare(first, with_results(results(high="ssb * 2", low="ssb"))).finding == "identical"
    rewritten = with_results(results(low="ssb", high="ssb + ssb"))
    assert compare(first, rewritten, cases=10).finding == "no difference found"
    exchanged = with_results(results(low="2 * ssb", high="ssb"))
    assert "`results.own.1.low[year 2001]` is" in said(compare(first, exchanged, cases=10))


def test_a_plain_value_among_the_details_counts_in_every_cell(with_results):
    def with_middle(value):
        return with_results(lambda model: {"grid": np.insert(np.zeros(2000), 1000, value)})

    assert compare(with_middle(1), with_middle(1)).finding == "identical"
    assert compare(with_middle(1), with_middle(2)).finding == "different"


def test_a_trial_and_its_bounds_are_compared(with_results):
    def drawing(formula, text=STOCK):
        return with_results(trial=lambda model: (model.quantity(formula),), text=text)

    assert "`trial.1` is" in said(compare(drawing("ssb[2005]"), drawing("ssb[2006]"), cases=10))
    wider = changed(STOCK, ("0.01..2", "0.01..3"))
    assert "`fleet.trawl.f.within`" in said(compare(drawing("ssb[2005]"), drawing("ssb[2005]", wider)))
