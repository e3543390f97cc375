"""Tuning the sample sizes of made-up compositions whose true size is known."""

import numpy as np
import pytest

from cbadsl.estimation.reweighting import Samples, francis, mcallister_ianelli
from tests.families.catch_at_age.support import refusal
from tests.helpers import SMALL_STOCK, assess, model_of
from tests.report.examples import render

TRUE_SIZE, YEARS = 50, 200
COUNTS = np.random.default_rng(1).multinomial(TRUE_SIZE, [0.5, 0.3, 0.2], YEARS)
ROWS = [f"{year},{a},{b},{c}" for year, (a, b, c) in enumerate(COUNTS, start=1)]
TABLE = "\n".join(['"""year,1,2,3', *ROWS, '"""'])
STOCK = (
    SMALL_STOCK.replace("2001..2005", f"1..{YEARS}")
    + f"""
let counts = table({TABLE})
let slope = estimate(0, prior = normal(0, sd = 0.02))
likelihood {{ ages: counts ~ multinomial([5, 3, 2] * exp(slope * age), size = 500) }}
"""
)


def test_both_methods_by_hand():
    observed = np.array([[0.6, 0.4], [0.5, 0.5], [0.3, 0.7]])
    samples = Samples(observed, np.tile([0.4, 0.6], (3, 1)), np.full(3, 24.0), np.array([1.0, 2.0]))
    # Mean ages miss by -0.2, -0.1 and 0.1, each with a standard error of 0.1.
    assert francis(samples) == pytest.approx(3 / 7)
    # The effective sizes are 6, 24 and 24.
    assert mcallister_ianelli(samples) == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["francis", "mcallister_ianelli"])
def test_the_true_size_is_found_and_the_results_are_those_of_the_final_weights(method):
    results = assess(model_of(STOCK + f"reweighting {{ ages = {method} }}"))
    found = results["reweighting"]["components"]["ages"]
    assert results["reweighting"]["settled"]
    assert found["mean_size_used"] == pytest.approx(TRUE_SIZE, rel=0.2)
    by_hand = assess(model_of(STOCK, f"likelihood.ages.size = {found['mean_size_used']}"))
    assert results["fit"]["objective"] == pytest.approx(by_hand["fit"]["objective"])
    assert results["fit"]["parameters"]["slope"]["se"] == pytest.approx(
        by_hand["fit"]["parameters"]["slope"]["se"]
    )
    shown = {key: results[key] for key in ("format", "stock", "provenance", "warnings", "reweighting")}
    assert f"{found['multiplier']:.4f}" in render(shown, language="en")["report.html"].decode()


def test_weights_that_have_not_settled_are_said_so():
    block = "reweighting { ages = francis; rounds = 1; tolerance = 0.000001 }"
    results = assess(model_of(STOCK + block, "slope = estimate(0, prior = normal(1, sd = 0.02))"))
    assert not results["reweighting"]["settled"]
    assert "weights-unsettled" in [warning["code"] for warning in results["warnings"]]


@pytest.mark.parametrize(
    ("entry", "distribution", "said"),
    [
        ("age = francis", "multinomial(catch, size = 9)", "no component `age`"),
        ("x = frances", "multinomial(catch, size = 9)", "did you mean `francis`"),
        ("x = francis", "lognormal(catch / 1 fish, cv = 1)", "only proportions at age"),
        ("x = francis", "dirichlet_multinomial(catch, 9, theta = 1)", "a weight of its own"),
        ("x = francis", "multinomial(catch, size = 9, weight = 2)", "a weight of its own"),
        ("x = -1", "multinomial(catch, size = 9)", "cannot be under 0"),
    ],
)
def test_refusals(entry, distribution, said):
    blocks = f"likelihood {{ x: age * year ~ {distribution} }}\nreweighting {{ {entry} }}"
    assert said in refusal(extra=blocks)[1]


def test_a_weight_that_runs_away_is_warned_of():
    def codes(text):
        return [
            warning["code"]
            for warning in assess(model_of(text + "reweighting { ages = francis }"))["warnings"]
        ]

    nearly_exact = STOCK.replace("ages: counts ~", "ages: counts + 100 * [5, 3, 2] ~")
    assert "weights-extreme" in codes(nearly_exact)
    assert "weights-extreme" not in codes(STOCK)
