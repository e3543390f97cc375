"""Expected values come from an independent implementation of INIDEP Informe Técnico Oficial 22/2024."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.precision import decide_precisely
from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.settings import Settings
from tests.helpers import STOCKS, fitted_stock, stock_results

COMPONENTS = ["yield", "ages", "acoustic", "eggs", "recruitment.curve.tau.prior"]


@pytest.fixture(scope="module")
def results():
    return stock_results("anchoita")


def value(formula):
    fitted = fitted_stock("anchoita")
    return fitted.value(fitted.model.quantity(formula))


def standard_error(formula):
    fitted = fitted_stock("anchoita")
    return fitted.standard_errors({"x": fitted.model.quantity(formula)})["x"]


def test_the_objective_at_the_stated_point():
    module = NumpyModel(load_model(STOCKS / "anchoita.stock")).namespace
    expected = dict(zip(COMPONENTS, [13.040383, 7.003683, 4.306244, 6.819866, 0], strict=True))
    assert module["terms"]() == approx(expected, abs=5e-7)
    assert module["objective"]() == approx(31.170176, abs=5e-7)


def test_the_optimum(results):
    fit = results["fit"]
    assert fit["converged"]
    assert fit["objective"] == approx(10.104994, abs=5e-7)
    expected = dict(zip(COMPONENTS, [0.00107, 4.75373, 2.48924, 2.86071, 0.00025], strict=True))
    assert fit["components"] == approx(expected, abs=1e-5)
    assert not any(parameter["at_bound"] for parameter in fit["parameters"].values())
    for vector in ("recruitment.deviations[", "initial_state.numbers.deviations["):
        total = sum(entry["value"] for name, entry in fit["parameters"].items() if name.startswith(vector))
        assert total == approx(0, abs=1e-10)


def test_every_year_of_the_reference_series(results, reference):
    table = np.genfromtxt(
        reference.parent / "methods/anchoita/reference_series.csv", delimiter=",", names=True
    )
    columns = {
        "year": "year",
        "biomass": "biomass_t",
        "ssb": "ssb_t",
        "f": "f",
        "recruits": "recruits_millions",
    }
    for name, column in columns.items():
        assert results["series"][name] == approx(table[column], rel=1e-3)
    assert results["status"]["ssb"] == approx(table["ssb_2plus_t"], rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("ln(recruitment.curve.tau)", -0.2585),
        ("ln(recruits[1990] / 1 millions)", 12.2822),
        ("ln(virgin_biomass / 1 t)", 14.709),
        ("virgin_ssb", 1_782_749),
        ("commercial.selectivity[2..4]", [0.4171, 0.9474, 0.9978]),
        ("commercial.selectivity.a50", 2.1038),
        ("commercial.selectivity.spread", 0.9128),
        ("commercial.selectivity[6]", 0.2494),
        ("recruitment.curve.alpha / 1 millions", 0.42035),
        ("recruitment.curve.beta", 7.0591e-7),
        ("october_biomass[2023]", 2_286_890),
        ("ssb[2023]", 2_152_594),
        ("ssb2[2023]", 1_447_541),
        ("numbers[2023, 1..4] / 1 millions", [190_550, 88_749, 29_647, 13_548]),
        ("mean(october_biomass)", 1_934_997),
        ("mean(ssb)", 1_598_053),
        ("per_recruit(ssb2, 0) / 1 g", 6.0163),
        ("reference_points.recruits / 1 millions", 160_830),
    ],
)
def test_reference_figures(formula, expected):
    assert value(formula) == approx(expected, rel=1e-3)


def test_figures_given_to_three_digits():
    assert value("commercial.selectivity[1]") == approx(0.0276, abs=5e-5)
    assert value("mean(commercial.f)") == approx(0.0255, abs=5e-5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("ln(recruitment.curve.tau)", 0.1295),
        ("ln(recruits[1990] / 1 millions)", 2.57),
        ("ln(virgin_biomass / 1 t)", 0.182),
        ("commercial.selectivity[1..4]", [0.0181, 0.178, 0.071, 0.0049]),
    ],
)
def test_standard_errors(formula, expected):
    assert standard_error(formula) == approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("name", "f", "ssb"), [("f75", 0.3880, 725_702), ("target", 0.6162, 638_617), ("limit", 2.0873, 387_041)]
)
def test_reference_points(results, name, f, ssb):
    point = results["reference_points"][name]
    assert (point["f"], point["ssb"]) == approx((f, ssb), rel=1e-3)
    assert point["solver"]["result"] == approx(point["solver"]["target"])
    assert point["solver"]["bound_hit"] is None


def test_risk_and_yield_at_the_target(results):
    option = next(option for option in results["projection"]["options"] if option["name"] == "target")
    (risk,) = option["risks"].values()
    assert risk["by_year"][0] == approx(0.108, abs=0.015)
    assert option["catch"]["mean"][0] == approx(490_000, rel=0.05)
    assert results["projection"]["redrawn"] / results["projection"]["replicates"] == approx(0.05, abs=0.015)


def test_the_yield_with_october_weights():
    results = stock_results("anchoita", "projection.assume.commercial.weight=october_weight")
    option = next(option for option in results["projection"]["options"] if option["name"] == "target")
    assert option["catch"]["mean"][0] == approx(466_000, rel=0.05)


def test_the_risk_limit_lowers_f_and_the_cap_stays_apart(results):
    (advice,) = results["advice"]
    assert advice["f"] < results["reference_points"]["target"]["f"]
    assert 0.099 < advice["risk"] <= 0.1
    assert advice["catch"] > advice["cap"] == advice["capped_catch"] == 120_000
    assert sum(advice["by_age"]["yield"]) == approx(advice["catch"])


def test_a_bound_of_007_on_f_gives_the_other_reference_optimum():
    fitted = fitted_stock("anchoita", "commercial.f.within=0.001..0.07")
    assert fitted.fit.objective == approx(10.1066, abs=5e-5)
    assert fitted.value(fitted.model.quantity("october_biomass[2023]")) == approx(2_296_848, rel=1e-3)
    assert "fleet.commercial.f[2013]" in str(fitted.fit.verdict[0].message)


def test_projection_settings_do_not_move_the_fit(results):
    changes = ("projection.seed=7", "projection.replicates=500", "reference_points.average_over=2019..2023")
    other = stock_results("anchoita", *changes, "projection.assume.mortality.natural=1.3")
    assert other["fit"] == results["fit"]
    assert other["series"] == results["series"]
    assert not math.isclose(other["advice"][0]["catch"], results["advice"][0]["catch"], rel_tol=0.01)


def test_each_published_figure_agrees_or_has_its_reason(results):
    (source,) = results["published"]
    assert [
        figure["name"] for figure in source["figures"] if not figure["agrees"] and not figure["reason"]
    ] == []
    assert {figure["agrees"] for figure in source["figures"]} == {True, False}


def test_only_the_printed_rule_jumps(results):
    smooth = stock_results("anchoita", "projection.replicates=500", scenario="continuous_ramp")
    assert {"rule-jumps", "weak-recruitment"} <= {warning["code"] for warning in results["warnings"]}
    assert "rule-jumps" not in {warning["code"] for warning in smooth["warnings"]}


def test_the_cba_is_firm_over_ten_seeds():
    fitted = fitted_stock("anchoita")
    (rule,) = fitted.model.rules
    for seed in range(1, 11):
        seeded = replace(fitted, settings=Settings(seed=seed), warnings=[])
        simulations = {rule.projection: Simulation(seeded, rule.projection, None)}
        (decision,) = decide_precisely([rule], simulations, None)
        # What release 1 gives with 300,000 plain replicates.
        assert decision.catch() == approx(318_000, rel=0.05)
        assert decision.catch_range.margin <= 0.03 * decision.catch()
