"""Expected values are the report's, or those of an independent implementation of its equations."""

import numpy as np
import pytest

from tests.helpers import cbadsl, fitted_stock, stock_results

A, B, C = "no_deviations", None, "sound"

# Each row is a formula and its recomputed value under A, B and C.
FITTED = {
    "K": (132_041, 132_041, 122_761),
    "ssb[2009] / ssb[1990]": (0.7145, 0.6825, 0.6831),
    "biomass[2009] / K": (0.8012, 0.7692, 0.7763),
    "mean(recruits[1992..2009])": (152.4e6, 140.7e6, 138.8e6),
    "min(august_biomass)": (94_500, 77_300, 81_500),
    "max(august_biomass)": (126_200, 128_800, 117_900),
    "mean(august_biomass)": (106_800, 99_700, 96_600),
    "august_biomass[2009]": (95_000, 91_200, 85_000),
    "min(ssb[1992..2009])": (77_400, 61_600, 66_000),
    "max(ssb[1992..2009])": (106_600, 109_200, 100_100),
}


def value(formula, scenario=None):
    fitted = fitted_stock("caballa", scenario=scenario)
    return float(fitted.value(fitted.model.quantity(formula)))


def figures(scenario=None):
    return {
        row["name"]: row for row in stock_results("caballa", scenario=scenario)["published"][0]["figures"]
    }


@pytest.mark.parametrize(("index", "scenario", "tolerance"), [(0, A, 0.001), (1, B, 0.005), (2, C, 0.005)])
def test_the_fitted_stock(index, scenario, tolerance):
    found = {formula: value(formula, scenario) for formula in FITTED}
    assert found == pytest.approx({formula: row[index] for formula, row in FITTED.items()}, rel=tolerance)
    assert value("sd(recruits[1992..2009])", scenario) / 1e6 == pytest.approx(
        (3.0, 23.0, 8.9)[index], abs=0.05
    )


def test_what_defines_each_version():
    assert value("surveyed[2000] / surveyed[1996]", A) == pytest.approx(0.8969, rel=0.001)
    assert value("commercial.f[2009]", A) == pytest.approx(0.1408, rel=0.001)
    assert value("surveyed[2000] / surveyed[1996]", B) == pytest.approx(47_796 / 77_175, rel=1e-4)
    assert value("sigma_r", B) == pytest.approx(0.178, abs=0.0005)
    assert fitted_stock("caballa", scenario=C).fit.objective == pytest.approx(0.5353, abs=1e-4)
    assert value("max(abs(yield[1991..2009] / landings - 1))") < 1e-9


def test_every_published_figure_is_within_its_tolerance_or_has_its_reason():
    differing = {name: row for name, row in figures().items() if not row["agrees"]}
    assert len(figures()) == 43
    assert [name.split("(")[0] for name in differing] == [*["exploitation_rate"] * 2, "sd", "projected_mean"]
    assert all(row["reason"] for row in differing.values())
    assert list(differing.values())[-1]["value"] == pytest.approx(0.55, abs=0.005)


def test_equilibrium_and_per_recruit_values():
    results = stock_results("caballa", scenario=B)
    msy = results["reference_points"]["msy"]
    assert (msy["f"], msy["yield"]) == pytest.approx((0.266, 10_716), rel=0.001)
    assert value("recruits[1990]") == pytest.approx(158.146e6, rel=1e-5)
    bell, holt = (model["points"] for model in results["yield_per_recruit"])
    names = "current", "f0_1", "f0_2"
    assert [bell[name]["f"] for name in names] == pytest.approx([0.0717, 0.393, 0.262], abs=0.0005)
    assert [bell[name]["yield"] for name in names] == pytest.approx([5720, 14_623, 12_748], rel=1e-4)
    assert [holt[name]["f"] for name in names] == pytest.approx([0.095, 0.5475, 0.3295], abs=0.0005)
    assert [holt[name]["yield"] for name in names] == pytest.approx([5720, 14_512, 12_049], rel=0.001)
    assert holt["f_max"]["f"] is None


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (A, (22_500, 19_700, 17_200, 11_000)),
        (B, (21_900, 19_100, 16_800, 10_950)),
        (C, (20_100, 17_600, 15_400, 10_200)),
    ],
)
def test_acceptable_catches_and_long_run_yield(scenario, expected):
    results = stock_results("caballa", scenario=scenario)
    advice = {entry["name"]: entry for entry in results["advice"]}
    option = next(option for option in results["projection"]["options"] if option["name"] == "ssb_30")
    found = [*(advice[f"ssb_{limit}"]["catch"] for limit in (25, 30, 35)), option["catch"]["mean"][-1]]
    assert found == pytest.approx(expected, rel=0.05)


def test_the_f_of_ten_percent_risk_and_the_catches_on_the_reports_grid():
    results = stock_results("caballa", scenario=B)
    assert [entry["f"] for entry in results["advice"]] == pytest.approx([0.267, 0.311, 0.231], rel=0.02)
    first = {option["name"]: option["catch"]["mean"][0] for option in results["projection"]["options"]}
    assert [first["0.3"], first["0.25"], first["0.225"]] == pytest.approx([21_200, 18_000, 16_400], rel=0.02)


def test_ssb_falls_further_than_the_60_percent_that_the_report_says():
    results = stock_results("caballa", scenario=B)
    advised = next(option for option in results["projection"]["options"] if option["name"] == "ssb_30")
    assert advised["ssb"]["mean"][-1] / value("ssb[2009]") == pytest.approx(0.50, abs=0.01)


def test_the_other_two_assumptions_about_recruits_end_at_their_equilibria():
    results = stock_results("caballa", scenario=B)
    alone, constant = ({o["name"]: o for o in found["options"]} for found in results["further_projections"])
    assert alone["msy"]["ssb"]["median"][-1] == pytest.approx(
        results["reference_points"]["msy"]["ssb"], rel=0.01
    )
    recruits = value("geometric_mean(past_recruits)") * np.exp(value("sigma_r") ** 2)
    assert constant["F = 0"]["ssb"]["mean"][-1] == pytest.approx(108_474.5 * recruits / 158.146e6, rel=0.01)


def test_the_fit_as_printed_is_not_identifiable(tmp_path):
    done = cbadsl("run", "caballa.stock", "--scenario", "as_printed", "--out", "out", cwd=tmp_path)
    assert done.returncode == 3
    assert "not identifiable" in done.stderr
    assert "CBA 2010" not in done.stdout
