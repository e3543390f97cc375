import json
import math
from functools import cache

import numpy as np
import pytest

from cbadsl.assessment.loading import build_model, load_spec
from cbadsl.estimation.fit import fit
from cbadsl.estimation.fitted import fit_model, objective_of
from cbadsl.language.errors import InputError
from tests.helpers import STOCKS, assess, fitted_stock, model_of, stock_results, value_of
from tests.report.examples import render

STARTER = "starters/production"
# Made up, to be worked by hand.
BY_HAND = """
stock "Made up" { language = 1; model = production; years = 2001..2004 }
let landings = by year [100, 200, 0, 50] in t
production { catch = landings; curve = schaefer(r = 0.5, k = 1000 t) }
"""
HAND_BIOMASS = [1000, 900, 745, 839.9875]
HAND_NEXT = 839.9875 + 0.5 * 839.9875 * 0.1600125 - 50
POINTS = "reference_points { target = f_msy(); limit = b0(20%) }\n"


@cache
def starter(*overrides):
    return assess(model_of(_starter_without_advice(), *overrides, folder=STOCKS / "starters"))


def _starter_without_advice():
    return (STOCKS / f"{STARTER}.stock").read_text(encoding="utf-8").split("reference_points")[0]


def test_the_step_by_hand():
    model = model_of(BY_HAND)
    assert value_of(model, "biomass") == pytest.approx(HAND_BIOMASS)
    assert value_of(model, "harvest_rate") == pytest.approx([0.1, 200 / 900, 0, 50 / 839.9875])
    assert value_of(model, "biomass_at(0.5)")[[0, 3]] == pytest.approx([950, (839.9875 + HAND_NEXT) / 2])


def test_initial_depletion_and_process_error():
    changes = "production.initial_depletion=0.5", "production.deviations=by year { 2002 = ln(2) }"
    assert value_of(model_of(BY_HAND, *changes), "biomass")[:3] == pytest.approx([500, 1050, 823.75])


@pytest.mark.parametrize(
    ("curve", "f_msy", "b_msy"),
    [
        ("schaefer(0.5, 1000 t)", 0.25, 500),
        ("schaefer(0.015, 1000 t)", 0.0075, 500),
        ("fox(0.5, 1000 t)", 0.5, 1000 / math.e),
        ("pella_tomlinson(0.5, 1000 t, p = 1)", 0.25, 500),
        ("pella_tomlinson(0.5, 1000 t, p = 0)", 0.5, 1000 / math.e),
        ("pella_tomlinson(0.6, 1000 t, p = 2)", 0.2, 1000 / math.sqrt(3)),
        ("pella_tomlinson(0.3, 1000 t, p = -0.5)", 0.6, 250),
    ],
)
def test_the_searched_msy_and_the_closed_form_agree_with_calculus(curve, f_msy, b_msy):
    results = assess(model_of(BY_HAND + POINTS, f"production.curve={curve}"))
    expected = pytest.approx([f_msy, b_msy, f_msy * b_msy], rel=1e-5)
    assert [results["reference_points"]["target"][key] for key in ("f", "ssb", "yield")] == expected
    assert [results["production"]["estimates"][key]["value"] for key in ("f_msy", "b_msy", "msy")] == expected
    assert results["reference_points"]["limit"]["ssb"] == pytest.approx(200)
    assert max(results["production"]["curve"]["surplus"]) == pytest.approx(f_msy * b_msy, rel=1e-3)


def test_a_curve_of_the_analysts_own_has_reference_points():
    own = "function cubic(k) = 0.3 * biomass * (1 - (biomass / k)^2)\n"
    results = assess(model_of(BY_HAND + POINTS + own, "production.curve=cubic(1000 t)"))
    assert results["reference_points"]["target"]["f"] == pytest.approx(0.2, rel=1e-5)
    assert "report.html" in render(results)


def test_reference_points_follow_what_is_assumed():
    text = BY_HAND + "let rate = 0.5\nreference_points { target = f_msy(); assume { rate = 0.3 } }"
    results = assess(model_of(text, "production.curve=schaefer(rate, 1000 t)"))
    assert results["reference_points"]["target"]["f"] == pytest.approx(0.15, rel=1e-5)
    assert not results["warnings"]


def test_an_equilibrium_past_collapse_is_zero():
    points = assess(model_of(BY_HAND + "reference_points { crash = f_crash(); past = 0.7 }"))[
        "reference_points"
    ]
    assert points["crash"]["f"] == pytest.approx(0.5, rel=1e-6)
    assert (points["past"]["ssb"], points["past"]["yield"]) == (0, 0)


@pytest.mark.parametrize("curve", ["schaefer", "fox"])
def test_a_projection_can_empty_the_stock_but_takes_no_more_than_there_is(curve):
    text = BY_HAND + "projection { years = 2005..2008; replicates = 2; options = [3] }"
    results = assess(model_of(text, f"production.curve={curve}(0.5, 1000 t)"))
    emptied = results["projection"]["options"][-1]
    assert emptied["ssb"]["mean"][-3:] == [0, 0, 0]
    assert emptied["catch"]["mean"][-3:] == [0, 0, 0]
    assert emptied["ssb"]["mean"][-4] < emptied["catch"]["mean"][-4] < 1000


def test_the_advice_by_hand():
    text = BY_HAND + POINTS + "projection { years = 2005..2006 }\ncontrol_rule { f = target.f }"
    (advice,) = assess(model_of(text))["advice"]
    assert (advice["year"], advice["catch"]) == (2005, pytest.approx(0.25 * HAND_NEXT, rel=1e-5))


def test_published_figures_are_compared():
    figures = 'published "A report" { production.curve.msy = 125 t; biomass[2003] = 800 t within 5% }'
    rows = assess(model_of(BY_HAND + figures))["published"][0]["figures"]
    assert [(row["value"], row["agrees"]) for row in rows] == [(125, True), (pytest.approx(745), False)]


def test_past_process_error_stays_in_the_past_and_assumed_error_has_its_spread():
    text = BY_HAND + "projection { years = 2005..2005; replicates = 4000 %s }"
    past = "production.deviations=by year { 2004 = -0.5 }"
    last = 839.9875 * math.exp(-0.5)
    expected = last + 0.5 * last * (1 - last / 1000) - 50
    calm = assess(model_of(text % "", past))["projection"]["options"][0]["ssb"]
    assert calm["mean"][-1] == pytest.approx(expected)
    noise = "; assume { production.deviations = 0.2 * random_normal(over = year) }"
    noisy = assess(model_of(text % noise, past))["projection"]["options"][0]["ssb"]
    assert noisy["upper"][-1] == pytest.approx(expected * math.exp(1.645 * 0.2), rel=0.02)


def test_with_no_catch_the_stock_stays_at_k():
    results = assess(model_of(BY_HAND + POINTS, "production.catch=0 t"))
    assert (results["series"]["biomass"], results["series"]["f"]) == ([1000] * 4, [0] * 4)
    assert results["reference_points"]["target"]["yield"] == pytest.approx(125)


def test_with_no_catch_nothing_can_be_estimated():
    assert starter("production.catch=0 t")["failure"]["code"] == "not-identified"


@pytest.mark.parametrize("curve", ["schaefer", "fox"])
def test_a_catch_that_the_stock_cannot_yield_is_named(curve):
    changes = "landings=by year [100, 2000, 0, 0] in t", f"production.curve={curve}(0.5, 1000 t)"
    results = assess(model_of(BY_HAND, *changes))
    assert results["failure"]["code"] == "catch-not-taken"
    assert "catches of 2002:" in results["failure"]["message"]
    assert "null" not in json.dumps(results["series"])


def test_bounds_that_force_a_collapse_fail_with_no_advice():
    bounds = "r=estimate(0.05, within = 0.01..0.1)", "k=estimate(5000 t, within = 3000 t..6000 t)"
    results = stock_results(STARTER, *bounds)
    assert results["failure"]["code"] == "catch-not-taken"
    assert "advice" not in results
    assert "report.html" in render(results)


@pytest.mark.parametrize(
    ("curve", "code"), [("schaefer(0, 1000 t)", "no-surplus"), ("schaefer(2.1, 9000 t)", "unstable-step")]
)
def test_a_curve_with_no_surplus_or_no_stable_state_is_a_failure(curve, code):
    assert assess(model_of(BY_HAND, f"production.curve={curve}"))["failure"]["code"] == code


def test_an_index_with_little_contrast_is_pointed_out():
    noise = "0.02 * (-1)^year"
    results = starter(f"data.cpue=1 - landings / 100_000 t + {noise}", "likelihood.survey=none", "r=0.4")
    assert "little-contrast" in [warning["code"] for warning in results["warnings"]]


@pytest.mark.parametrize(
    ("code", "r", "k"),
    [
        ("no-contrast", "2, within = 0.01..2", "580_000 t, within = 2900 t..580_000 t"),
        ("unstable-step", "2.4, within = 0..", "580_000 t, within = 0 t.."),
    ],
)
def test_the_search_begins_again_after_a_false_minimum(code, r, k):
    results = starter(f"r=estimate({r})", f"k=estimate({k})")
    assert results["fit"]["searches"][0]["failure"]["code"] == code
    assert "failure" not in results
    assert results["fit"]["objective"] == pytest.approx(starter()["fit"]["objective"], abs=1e-7)
    assert [warning["code"] for warning in results["warnings"]] == ["fit-restarted"]


def test_bounds_that_allow_only_a_boundless_stock_give_no_advice():
    results = starter(
        "k=estimate(580_000 t, within = 500_000 t..580_000 t)", "r=estimate(1, within = 0.5..2)"
    )
    assert results["failure"]["code"] == "no-contrast"
    assert "restarts-failed" in [warning["code"] for warning in results["warnings"]]


def test_the_search_climbs_out_of_a_collapse():
    fitted = fitted_stock(STARTER)
    for start in ([0.01, 2900], [0.02, 9000], [0.3, 3000], [0.1, 15_000]):
        assert fitted.objective.terms(np.array(start))[-1] > 1000
        assert fit(fitted.objective, start=np.array(start)).theta == pytest.approx(fitted.theta, rel=1e-5)


def test_the_starter_finds_the_values_that_made_its_data():
    results = stock_results(STARTER)
    for name, truth in {"r": 0.35, "k": 18_000}.items():
        found = results["fit"]["parameters"][name]
        assert abs(found["value"] - truth) < 2 * found["se"] < 0.25 * truth
    assert results["fit"]["components"]["production.shortfall"] == 0
    assert results["catchability"]["cpue"]["q"] == pytest.approx(1e-4, rel=0.1)
    assert results["advice"][0]["f"] == pytest.approx(
        results["fit"]["parameters"]["r"]["value"] / 2, rel=1e-5
    )
    assert not results["warnings"]
    assert "Producción excedente" in render(results, language="es")["report.html"].decode()


def test_a_peel_is_the_fit_to_the_shorter_series():
    peeled = fit_model(build_model(load_spec(STOCKS / f"{STARTER}.stock"), peel=3))
    shorter = starter("stock.years=2000..2021")
    assert peeled.fit.objective == pytest.approx(shorter["fit"]["objective"], abs=1e-7)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("production.curve=100 t", "bad-value"),
        ("production.curve=schaefer(0.5, 1000)", "unit-mismatch"),
        ("production.curve=schaefer(-0.5, 1000 t)", "out-of-range"),
        ("production.curve=schaefer(0.5, 0 t)", "out-of-range"),
        ("production.curve=pella_tomlinson(0.5, 1000 t, p = -2)", "out-of-range"),
        ("landings=by year [100, -1, 0, 0] in t", "out-of-range"),
        ("landings=by year [100, missing, 0, 0] in t", "missing-value"),
        ("stock.ages=1..5", "misplaced"),
        ("reference_points.recruits=1 millions", "misplaced"),
    ],
)
def test_bad_input_is_refused_at_its_place(change, code):
    with pytest.raises(InputError) as raised:
        model_of(BY_HAND, change)
    assert raised.value.problems[0].code == code
    assert not raised.value.problems[0].span.source.name.startswith("library")


# Polacheck, Hilborn and Punt (1993), as quoted in the manual of FLsp: years, r, k, q and MSY.
POLACHECK = {
    "SAA": ("1967..1989", 0.328, 239.6, 0.2671, 19.65),
    "NNH": ("1965..1988", 0.379, 2772.6, 4.360e-4, 263.2),
    "NZRL": ("1945..1990", 0.0659, 129_000, 2.461e-5, 2133.74),
}


def polacheck(reference, name, *overrides):
    """Catches stay in the tables' own unit. The start is a stock that collapses."""
    text = f"""
    stock "{name}" {{ language = 1; model = production; years = {POLACHECK[name][0]} }}
    data {{ landings = read("{name}.csv", column = "catch", decimal = ".") in t
           cpue = read("{name}.csv", column = "cpue") }}
    let r = estimate(0.1, within = 0.01..2)
    let k = estimate(2 * max(landings), within = 0 t..)
    production {{ catch = landings; curve = schaefer(r, k) }}
    likelihood {{ index: cpue ~ lognormal_index(biomass) }}
    """
    return model_of(text, *overrides, folder=reference / "polacheck")


@pytest.mark.parametrize("name", POLACHECK)
def test_polacheck_fits_are_at_least_as_good_as_the_published_points(reference, name):
    model, published = polacheck(reference, name), POLACHECK[name][1:]
    fitted = fit_model(model)
    fitted.check()
    at_published = objective_of(model).terms(np.array(published[:2]))
    assert at_published[-1] == 0
    assert at_published.sum() - 0.5 < fitted.fit.objective <= at_published.sum()
    # The lobster's surface is so flat that its best r is 25% under the published one.
    if name != "NZRL":
        names = ("r", "k", "likelihood.index.q", "production.curve.msy")
        assert [fitted.value(model.quantity(x)) for x in names] == pytest.approx(published, rel=0.03)


def test_albacore_at_the_published_point(reference):
    model = polacheck(reference, "SAA", "r=0.328", "k=239.6 t")
    assert value_of(model, "likelihood.index.q") == pytest.approx(0.2671, abs=1e-4)
    assert value_of(model, "likelihood.index.sigma") == pytest.approx(0.111, abs=5e-4)
    assert value_of(model, "biomass[1989]") == pytest.approx(75.51, rel=2e-4)


def test_albacore_with_a_free_start_agrees_with_the_ices_course(reference):
    """The fit stored in ices-eg/tc_tcsai2024, whose parameters are good to 0.04%."""
    model = polacheck(reference, "SAA", "production.initial_depletion=estimate(1, within = 0.1..2)")
    fitted = fit_model(model)
    assert fitted.value(model.quantity("sum(likelihood.index.error^2)")) == pytest.approx(0.2666322, abs=1e-7)
    names = ("r", "k", "biomass[1967]", "likelihood.index.q", "production.curve.msy")
    stored = [0.3082429, 251.5415, 289.5013, 0.2399961, 19.38397]
    assert [fitted.value(model.quantity(x)) for x in names] == pytest.approx(stored, rel=5e-4)
