"""The starters find the stock that their made-up data were simulated from."""

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.estimation.settings import Settings
from tests.helpers import STOCKS, assess, stock_results
from tests.report.examples import render

FEW = "projection.replicates = 50"
UNFISHED_SSB = 44_269


@pytest.mark.parametrize("name", ["catch_at_age", "age_structured_production"])
def test_a_starter_gives_advice_and_finds_the_unfished_stock(name):
    results = stock_results(f"starters/{name}", FEW)
    assert results["stock"]["illustrative"]
    assert results["warnings"] == []
    assert results["advice"][0]["catch"] > 0
    assert abs(results["series"]["ssb"][0] - UNFISHED_SSB) < 2 * results["series_se"]["ssb"][0]


def test_the_closed_form_catchability_is_reported():
    results = stock_results("starters/catch_at_age", FEW)
    q = results["catchability"]["index"]["q"]
    assert q == pytest.approx(0.6, rel=0.2)
    shown = {key: results[key] for key in ("format", "stock", "provenance", "warnings", "catchability")}
    assert f">{q:.3f}"[:-1] in render(shown, language="en")["report.html"].decode()


# What the data of the starter of lengths were simulated from, by a plain loop.
GROWTH = {
    "growth.length.young": 22,
    "growth.length.old[female]": 72,
    "growth.length.old[male]": 60,
    "growth.length.k[female]": 0.22,
    "growth.length.k[male]": 0.28,
    "growth.cv": 0.09,
}


def test_the_starter_of_lengths_finds_the_growth_of_each_sex():
    results = stock_results("starters/catch_at_length", FEW)
    assert results["warnings"] == []
    assert results["advice"][0]["catch"] > 0
    for address, truth in GROWTH.items():
        estimate = results["fit"]["parameters"][address]
        assert abs(estimate["value"] - truth) < 2 * estimate["se"] < 0.1 * truth
    tests = {test["component"]: test for test in results["runs_tests"]["tests"]}
    assert len(tests) == len(results["runs_tests"]["tests"])
    assert tests["catch_lengths"]["of_mean_length"]


def test_a_self_test_recovers_growth_from_simulated_lengths_alone():
    growth = {"young": "growth.length.young", "old": 'growth.length.old["female"]', "cv": "growth.cv"}
    overrides = [
        "likelihood.aged=none",
        "selftest.replicates=8",
        *(f"quantities.{a}={b}" for a, b in growth.items()),
    ]
    model = load_model(STOCKS / "starters" / "catch_at_length.stock", overrides=overrides)
    selftest = assess(model, Settings(analyses=("selftest",), jobs=1))["analyses"]["selftest"]
    assert selftest["failed"] == 0
    for name, address in (
        ("young", "growth.length.young"),
        ("old", "growth.length.old[female]"),
        ("cv", "growth.cv"),
    ):
        found = selftest["quantities"][name]
        assert found["lower"] < found["truth"] < found["upper"]
        assert [found["lower"], found["upper"]] == pytest.approx([GROWTH[address]] * 2, rel=0.1)
