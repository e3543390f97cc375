"""Formatting, order, names and units change no result."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbadsl.equivalence import compare
from cbadsl.strategies import FAMILIES, stocks
from tests.helpers import STOCKS, assess, model_of
from tests.laws import rewritings
from tests.laws.support import assert_same_numbers, examples, numbers_in, objective_at_start

randoms = st.integers(0, 2**16).map(random.Random)


def rewritten(text, random):
    """In every way at once, since each run costs the same however many there are."""
    for rewriting in reversed(rewritings.REWRITINGS):
        changed, text = text, rewriting(text, random)
        assert text != changed or rewriting is rewritings.in_other_units
    return text


@pytest.mark.parametrize("family", FAMILIES)
@examples(3)
@given(st.data(), randoms)
def test_a_whole_run_gives_the_same_results_and_advice(family, data, random):
    text = data.draw(stocks(family, fitted=False, advice=True))
    expected, found = (assess(model_of(own)) for own in (text, rewritten(text, random)))
    assert found.get("failure", {}).get("code") == expected.get("failure", {}).get("code")
    assert_same_numbers(numbers_in(found, names=rewritings.new_names(text)), numbers_in(expected))


@pytest.mark.parametrize("family", FAMILIES)
@examples(4)
@given(st.data(), randoms)
def test_the_objective_is_the_same_and_equiv_sees_it(family, data, random):
    text = data.draw(stocks(family, fitted=True))
    first, second = (
        model_of(text),
        model_of(rewritings.counted_in_another_unit(rewritten(text, random), random)),
    )
    assert objective_at_start(second) == pytest.approx(objective_at_start(first), rel=1e-10)
    verdict = compare(first, second, cases=30)
    assert not verdict.differences, [str(line) for line in verdict.differences[0].statements]
    # Several fleets are solved for, or share out F, in the order in which they are written.
    assert verdict.finding == "identical" or text.count("\nfleet ") > 1


@pytest.mark.parametrize("path", sorted((STOCKS / "starters").glob("*.stock")), ids=lambda path: path.stem)
def test_a_fit_gives_the_same_advice(path):
    text = path.read_text(encoding="utf-8").partition("# cbadsl run")[0]
    texts = [text, rewritten(text, random.Random(1))]
    first, second = (model_of(own, folder=path.parent) for own in texts)
    assert compare(first, second).finding == "identical"
    expected, found = assess(first), assess(second)
    assert "failure" not in found
    if "parameters" in expected.get("projection", {}):
        # Sets of parameters are drawn in the order in which they are written, so these are as two seeds.
        ranges = [own["advice"][0]["simulation_error"] for own in (expected, found)]
        assert max(own["lower"] for own in ranges) < min(own["upper"] for own in ranges)
        at_estimates = "projection.parameters = estimates"
        expected, found = (assess(model_of(own, at_estimates, folder=path.parent)) for own in texts)
    sections, names = ["series", "reference_points", "advice", "yield_curves"], rewritings.new_names(text)
    # Each fit stops near the minimum, and not at the same point.
    assert_same_numbers(numbers_in(found, sections, names), numbers_in(expected, sections), within=1e-4)
