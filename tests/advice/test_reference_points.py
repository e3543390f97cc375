import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from tests.advice.small import MATURE, SELECTIVITY, WEIGHT, warned
from tests.helpers import SMALL_STOCK, assess, model_of, value_of

HERE = Path(__file__).parent


def by_hand(f):
    """Yield and spawning biomass per recruit of the small stock, in tonnes."""
    z = 0.2 + f * SELECTIVITY
    alive = np.array([1, math.exp(-z[0]), math.exp(-z[0] - z[1]) / (1 - math.exp(-z[2]))])
    return (WEIGHT * alive * f * SELECTIVITY / z * (1 - np.exp(-z))).sum(), (WEIGHT * MATURE * alive).sum()


def peak(function, upper):
    return minimize_scalar(lambda f: -function(f), bounds=(0, upper), options={"xatol": 1e-10}).x


def run(points, *overrides, more=""):
    return assess(model_of(f"{SMALL_STOCK}reference_points {{ {points} }}\n{more}", *overrides))


def steepness(h):
    return f"recruitment.curve = beverton_holt_steepness({h}, recruits = 100 thousands)"


def test_plaice_agrees_with_flbrp(reference):
    folder = reference / "plaice_reference_points"
    found = assess(model_of((HERE / "plaice.stock").read_text(encoding="utf-8"), folder=folder))
    names = {"f0.1": "f01", "spr.30": "spr30"}
    rows = list(csv.DictReader((folder / "expected_refpts.csv").read_text(encoding="utf-8").splitlines()))
    assert len(rows) == len(found["reference_points"])
    for row in rows:
        point = found["reference_points"][names.get(row["refpt"], row["refpt"])]
        assert point["f"] == pytest.approx(float(row["harvest"]), abs=1e-5)
        for ours, theirs in (("yield", "yield"), ("ssb", "ssb"), ("recruits", "rec"), ("biomass", "biomass")):
            assert point[ours] == pytest.approx(float(row[theirs]), rel=1e-5, abs=0.01)


def test_per_recruit_values_of_the_ices_course():
    points = assess(model_of((HERE / "course.stock").read_text(encoding="utf-8")))["reference_points"]
    grams = {
        name: (point["ssb_per_recruit"] * 1e6, point["yield_per_recruit"] * 1e6)
        for name, point in points.items()
    }
    assert grams["virgin"][0] == pytest.approx(1764.324, abs=5e-4)
    assert grams["light"] == pytest.approx((1371.21917, 51.85808), abs=5e-6)
    assert grams["heavy"][1] == pytest.approx(102.7112, abs=5e-5)
    assert points["fmax"]["f"] == pytest.approx(0.558, abs=5e-4)
    assert points["f40"]["f"] == pytest.approx(0.37740, abs=5e-6)


def test_points_with_a_beverton_holt_curve_match_the_closed_form():
    unfished = by_hand(0)[1]
    alpha, beta = unfished * 0.6 / 1.6, 1 / 1.6e5

    def recruits(f):
        return (by_hand(f)[1] - alpha) / (beta * by_hand(f)[1])

    def catch(f):
        return recruits(f) * by_hand(f)[0]

    crash = brentq(recruits, 0, 5, xtol=1e-12)
    best = peak(catch, crash)
    nearly = 0.9999 * catch(best)
    points = run(
        f"msy = f_msy(); crash = f_crash(); nearly = f_yielding({nearly} t); quarter = b0(25%);"
        "b40 = f_leaving(b0(40%)); gone = 1",
        steepness(0.4),
    )["reference_points"]
    assert points["msy"]["f"] == pytest.approx(best, abs=1e-7)
    assert points["msy"]["yield"] == pytest.approx(catch(best), rel=1e-9)
    assert points["crash"]["f"] == pytest.approx(crash, abs=1e-9)
    assert points["nearly"]["f"] == pytest.approx(brentq(lambda f: catch(f) - nearly, 0, best), abs=1e-8)
    assert points["quarter"]["ssb"] == pytest.approx(0.25e5 * unfished)
    assert recruits(points["b40"]["f"]) * by_hand(points["b40"]["f"])[1] == pytest.approx(0.4e5 * unfished)
    assert (points["gone"]["ssb"], points["gone"]["yield"]) == (0, 0)


def test_with_steepness_one_msy_is_at_fmax_and_there_is_no_crash():
    results = run("msy = f_msy(); top = f_max(); crash = f_crash()", steepness(1))
    points, best = results["reference_points"], peak(lambda f: by_hand(f)[0], 2)
    assert [points["msy"]["f"], points["top"]["f"]] == pytest.approx([best, best], abs=1e-6)
    assert points["crash"]["f"] is None
    assert "`crash` has no solution" in warned(results)["no-solution"]
    assert None not in results["equilibrium"]["yield"]


def test_a_hockey_stick_has_its_msy_just_before_the_crash():
    points = run("msy = f_msy(); crash = f_crash()", "recruitment.curve = hockey_stick(100 thousands, 600 t)")
    edge = brentq(lambda f: by_hand(f)[1] * 1e5 - 600, 0, 2)
    msy, crash = points["reference_points"].values()
    assert crash["f"] == pytest.approx(edge, abs=1e-9)
    assert msy["f"] == pytest.approx(edge, abs=3e-5)
    assert msy["yield"] == pytest.approx(by_hand(edge)[0] * 1e5, rel=1e-4)


def test_depensation_gives_the_stable_equilibrium_not_a_collapse():
    curve = "recruitment.curve = 100 thousands * spawners^2 / ((200 t)^2 + spawners^2)"
    most = 1e5 * by_hand(0.1)[1]
    assert run("some = 0.1", curve)["reference_points"]["some"]["ssb"] == pytest.approx(
        (most + math.sqrt(most**2 - 4 * 200**2)) / 2
    )


@pytest.mark.parametrize("highest", [5, 500])
def test_a_yield_curve_that_only_levels_off_has_no_maximum(highest):
    results = run(
        f"top = f_max(); max_f = {highest}", "growth.stock = 1 kg", "mortality.catch_equation = pope(0.5)"
    )
    assert results["reference_points"]["top"]["f"] is None
    assert "no maximum" in warned(results)["no-solution"]


def test_no_advice_rests_on_a_point_with_no_solution():
    more = "projection { years = 2006..2007; recruits = 100 thousands }\ncontrol_rule { f = top.f }"
    results = run("top = f_max()", "growth.stock = 1 kg", more=more)
    assert "advice" not in results
    assert "`top` has no solution" in results["failure"]["message"]


@pytest.mark.parametrize(
    "point", ["f_yielding(1000 t)", "f_leaving(1e6 t)", "f_leaving(1.2 * b0())", "f_slope(-90%)", "spr(0%)"]
)
def test_what_the_stock_cannot_give_has_no_solution(point):
    results = run(f"wanted = {point}", steepness(0.6))
    assert results["reference_points"]["wanted"]["f"] is None
    assert "no-solution" in warned(results)


@pytest.mark.parametrize("slope", ["0.01", "10"])
def test_a_stock_that_dies_out_or_grows_for_ever_has_no_msy(slope):
    results = run("msy = f_msy()", f"recruitment.curve = spawners * {slope} thousands per t")
    assert results["reference_points"]["msy"]["f"] is None
    assert "no equilibrium" in warned(results)["no-solution"]


def test_a_harvest_rate_is_never_sought_above_one():
    rate = "mortality.catch_equation = harvest_rate(0.5)", "trawl.selectivity = 0.1"
    points = run("mild = spr(80%); harsh = spr(20%)", *rate)["reference_points"]
    assert points["mild"]["f"] < 0.95
    assert (points["harsh"]["f"], points["harsh"]["solver"]["upper"]) == (None, 0.95)


def test_standard_errors_of_points_found_from_slopes():
    # Doubling the selectivity halves every F, so a relative error of 10% in it is one of 10% in them.
    scale = "let scale = estimate(1, prior = normal(1, sd = 0.1))"
    overrides = "trawl.selectivity = scale * [0.5, 1, 1]", steepness(0.4)
    points = run("a = f0_1(); b = f_msy(); c = f_crash()", *overrides, more=scale)["reference_points"]
    assert [point["f_se"] / point["f"] for point in points.values()] == pytest.approx([0.1] * 3, rel=1e-3)


def test_only_the_declared_years_are_averaged():
    weights = "growth.stock = ([1, 2, 3] in kg) * by year [1, 1, 1, 2, 4]"
    results = run("average_over = 2004..2005; virgin = b0(); some = 0.2", weights)
    assert results["equilibrium"]["averaged_years"] == [2004, 2005]
    assert results["reference_points"]["virgin"]["ssb"] == pytest.approx(3e5 * by_hand(0)[1])


def test_a_higher_second_peak_is_pointed_out():
    more = "function humps(f) = (exp(-(f - 0.5)^2 * 9) + 2 * exp(-(f - 3)^2)) * 1 kg"
    assert "higher at 3" in warned(run("top = f_max(humps)", more=more))["higher-peak"]


@pytest.mark.parametrize("oldest", [12, 400])
def test_beverton_holt_yield_is_the_integral(oldest):
    def caught(age):
        return 0.3 * math.exp(-0.2 * 2 - 0.5 * (age - 3)) * 2 * (1 - math.exp(-0.25 * (age + 0.5))) ** 3

    ending = ", oldest_age = 12" if oldest == 12 else ""
    formula = f"beverton_holt_yield(0.3, 0.2, 2 t, 0.25, -0.5, capture_age = 3, recruit_age = 1{ending})"
    assert value_of(model_of(SMALL_STOCK), formula) == pytest.approx(quad(caught, 3, oldest)[0], rel=1e-9)
