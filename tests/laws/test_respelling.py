"""Two files with the same history and the same future give the same advice, however they are written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.laws.idle_values import with_same_history
from tests.laws.support import assert_same_numbers, examples, numbers_in
from tests.oracle import product
from tests.oracle.drawing import features_of, lands_fish, made_up
from tests.oracle.writing import SPELLINGS, written


def advice_of(run):
    numbers = numbers_in(run.results, ["series", "reference_points", "advice", "projection"])
    # A fleet's own f has no scale apart from its selectivity.
    return {path: x for path, x in numbers.items() if not ("by_fleet" in path and path.endswith(".f"))}


def assert_same_advice(found, expected):
    assert bool(found.refusal) == bool(expected.refusal), found.refusal or expected.refusal
    if not expected.refusal:
        assert (found.failure or {}).get("code") == (expected.failure or {}).get("code")
        assert_same_numbers(advice_of(found), advice_of(expected), within=1e-8)


@pytest.mark.parametrize("family", ["catch_at_age", "production"])
def test_each_spelling_of_time_blocks_gives_the_same_advice(family):
    features = {family, "time_blocks", "productivity_blocks", "stock_recruit", "several_fleets", "discards"}
    stock = made_up(1, features)
    texts = [written(stock, spelling) for spelling in SPELLINGS]
    assert len(set(texts)) == len(SPELLINGS)
    first, *others = map(product.run, texts)
    assert first.results["advice"][0]["catch"] > 0
    for other in others:
        assert_same_advice(other, first)


@examples(10)
@given(st.integers(0, 2**32))
def test_a_file_that_is_respelt_in_every_way_gives_the_same_advice_or_is_refused(seed):
    stock = made_up(seed, features_of(seed) | {"closures", "time_blocks"})
    expected = product.run(written(stock, "pieces"))
    found = product.run(written(with_same_history(stock, seed), seed))
    if "`allocation` lacks the key" in (found.refusal or ""):
        # A fleet is left out of an allocation only if `retained` is 0 in the years in which it was closed too.
        assert not all(map(lands_fish, stock.model.fleets))
        return
    assert_same_advice(found, expected)
