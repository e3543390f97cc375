"""Catch equations, discards and the F that takes a catch, against hand calculations on a made-up stock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbadsl.assessment.loading import load_model
from tests.families.catch_at_age.support import agreed, assert_gradient_is_exact, refusal, small
from tests.helpers import SMALL_STOCK, STOCKS, assess, model_of, value_of

FISH = np.array([100e3, 50e3, 20e3])
WEIGHT = np.array([1, 2, 3]) / 1000
F = 0.3 * np.array([0.5, 1, 1])
EQUATIONS = ["baranov", "pope", "harvest_rate", "mertz_myers(0.9)"]
TAKING = SMALL_STOCK.replace("f = 0.3", "takes = by year [50, 0, 120, 200, 100] in t")
LINE = "fleet line { takes = by year [20, 20, 0, 20, 20] in t; selectivity = [1, 0.2, 0] }\n"
INDEX = """
let k = estimate(100 t, within = 10 t..)
likelihood { index: by year [1, missing, 0.9, 0.85, 0.6] ~ lognormal_index(biomass(at = 0.5, ages = 2..), cv = 0.1) }
"""
UNFISHED = (
    "initial_state.numbers = unfished(biomass = k)",
    "recruitment.curve = beverton_holt_steepness(1, biomass = k)",
)


def baranov(own, total):
    return FISH * own / (total + 0.2) * (1 - np.exp(-total - 0.2))


@pytest.mark.parametrize(
    ("equation", "caught", "survival", "in_october"),
    [
        ("baranov", baranov(F, F) / FISH, np.exp(-F - 0.2), np.exp(-0.75 * (F + 0.2))),
        ("pope", np.exp(-0.1) * (1 - np.exp(-F)), np.exp(-F - 0.2), np.exp(-0.15 - F)),
        ("pope(0.75)", np.exp(-0.15) * (1 - np.exp(-F)), np.exp(-F - 0.2), np.exp(-0.15)),
        ("harvest_rate", np.exp(-0.1) * F, np.exp(-0.2) * (1 - F), np.exp(-0.15) * (1 - F)),
        (
            "mertz_myers(0.9)",
            np.exp(-0.2) * (1 - np.exp(-F)) / 0.9,
            np.exp(-F - 0.2),
            np.exp(-0.75 * (F + 0.2)),
        ),
    ],
)
def test_catch_equations(equation, caught, survival, in_october):
    model = model_of(SMALL_STOCK, f"mortality.catch_equation = {equation}")
    assert agreed(model, "catch[2001]") == pytest.approx(FISH * caught)
    left = FISH * survival
    assert agreed(model, "numbers[2002]") == pytest.approx([100e3, left[0], left[1] + left[2]])
    assert agreed(model, "numbers_at(0.75)[2001]") == pytest.approx(FISH * in_october)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("first", "last"), [(0, 1), (0.4, 0.8), (0.6, 0.9), (0.7, 0.7)])
def test_a_survey_over_a_period_sees_the_mean_stock(equation, first, last):
    survey = f"survey long {{ time = {first}; until = {last} }}"
    model = model_of(SMALL_STOCK + survey, f"mortality.catch_equation = {equation}", "stock.seasons = 12")
    instants = f"numbers_at({first} + {last - first} * (season - 0.5) / 12)[2001]"
    assert agreed(model, "long.numbers[2001]") == pytest.approx(value_of(model, instants).mean(0), rel=1e-4)


def test_a_survey_may_be_dated_before_the_year_begins():
    found = small("early.biomass[2001]", extra="survey early { time = -0.059 }")
    assert found == pytest.approx(FISH * np.exp(0.059 * (F + 0.2)) @ WEIGHT)


def test_two_fleets_of_which_one_discards():
    net = """fleet net { f = 0.4; selectivity = [1, 1, 0.5]; retained = [0.2, 0.9, 1]
                         discard_mortality = 0.5; discard_weight = 0.5 kg }"""
    model = model_of(SMALL_STOCK + net)
    kept, lost = np.array([0.08, 0.36, 0.2]), np.array([0.16, 0.02, 0])
    total = F + kept + lost
    assert agreed(model, "net.landed[2001]") == pytest.approx(baranov(kept, total))
    assert agreed(model, "discards[2001]") == pytest.approx(baranov(lost, total).sum() * 0.0005)
    assert agreed(model, "catch[2001]") == pytest.approx(baranov(total, total))
    assert agreed(model, "yield[2001]") == pytest.approx(baranov(F + kept, total) @ WEIGHT)
    assert agreed(model, "mean_f(2..3)[2001]") == pytest.approx(total[1:].mean())
    assert agreed(model, "mean_f(ages, numbers)[2001]") == pytest.approx(np.average(total, weights=FISH))


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("others", ["", LINE, "fleet net { f = estimate(0.1); selectivity = 1 }\n"])
def test_solved_f_takes_the_catch_and_has_exact_derivatives(equation, others):
    overrides = (*UNFISHED, "k = estimate(800 t)", f"mortality.catch_equation = {equation}")
    model = model_of(TAKING + others + INDEX, *overrides)
    assert agreed(model, "trawl.yield") == pytest.approx([50, 0, 120, 200, 100], rel=1e-11)
    assert value_of(model, "trawl.f[2002]") == 0
    assert_gradient_is_exact(model)


def test_landings_in_numbers_leave_the_discards_on_top():
    changes = ("takes = 20 thousands", "retained = 0.5", "discard_mortality = 1")
    model = model_of(TAKING + LINE, *(f"fleet.trawl.{change}" for change in changes))
    assert agreed(model, "sum(trawl.catch, over = age)") == pytest.approx(40e3)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(0, 1.3), *[st.floats(0.02, 1)] * 3), min_size=1, max_size=3))
def test_the_catches_of_any_fleets_give_their_fs_back(fleets):
    def stock(keys):
        blocks = [
            f"fleet f{i} {{ {key}; selectivity = {list(fleets[i][1:])} }}" for i, key in enumerate(keys)
        ]
        return model_of("\n".join([SMALL_STOCK, *blocks]))

    known = stock(f"f = {f}" for f, *_ in fleets)
    solved = stock(
        f"takes = by year {value_of(known, f'f{i}.yield').tolist()} in t" for i in range(len(fleets))
    )
    for i, (f, *_) in enumerate(fleets):
        assert value_of(solved, f"f{i}.f") == pytest.approx(f, abs=1e-8)


@pytest.mark.parametrize("others", ["", LINE])
@pytest.mark.parametrize("equation", ["baranov", "harvest_rate"])
def test_a_catch_that_the_stock_cannot_yield_is_a_failure_that_names_the_year(equation, others):
    results = assess(
        model_of(TAKING + others, "fleet.trawl.takes[2004] = 900 t", f"mortality.catch_equation = {equation}")
    )
    assert results["failure"]["code"] == "catch-not-taken"
    assert "`fleet.trawl` cannot take its catch in 2004" in results["failure"]["message"]
    assert None not in results["series"]["ssb"]


@pytest.mark.parametrize("others", ["", LINE])
def test_the_fit_climbs_out_from_a_stock_too_small_for_its_catches(others):
    low, high = (
        assess(model_of(TAKING + others + INDEX, *UNFISHED, f"k = estimate({k} t, within = 0..)"))
        for k in (20, 2000)
    )
    assert "failure" not in low
    assert low["fit"]["components"]["fleet.trawl.shortfall"] == pytest.approx(0, abs=1e-15)
    assert low["series"]["ssb"] == pytest.approx(high["series"]["ssb"], rel=1e-6)


def test_a_fit_held_where_the_catch_cannot_be_taken_gives_no_advice():
    results = assess(model_of(TAKING + INDEX, *UNFISHED, "k = estimate(100 t, within = 10 t..150 t)"))
    assert results["failure"]["code"] == "catch-not-taken"


def test_reference_points_do_not_depend_on_whether_f_was_solved_or_given():
    points = "reference_points { target = spr(40%) }"
    solved = model_of(TAKING + LINE + points)
    efforts = [
        f"fleet.{name}.f = by year {value_of(solved, name + '.f').tolist()}" for name in ("trawl", "line")
    ]
    known = model_of(SMALL_STOCK + LINE + points, "fleet.line.takes = none", *efforts)
    assert value_of(solved, "target.yield") == pytest.approx(value_of(known, "target.yield"))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("f = 0.1", "bad-argument"),
        ("takes = none", "missing-key"),
        ("takes = 5", "unit-mismatch"),
        ("takes = -5 t", "out-of-range"),
        ("takes = by year [1, missing, 1, 1, 1] in t", "missing-value"),
        ("takes = by year { 2002.. = 1 t }", "missing-labels"),
        ("retained = 0.5", "missing-key"),
        ("discard_mortality = 0.5", "missing-key"),
    ],
)
def test_refusals(change, code):
    assert refusal(f"fleet.trawl.{change}", text=TAKING)[0] == code


@pytest.mark.parametrize(
    ("change", "advised"),
    [
        ("stock.ages = 0..2+", "start the ages at 1"),
        ("initial_state.numbers = by age { 2.. = 9 millions }", "the first age"),
    ],
)
def test_f_cannot_be_solved_when_it_changes_the_recruits_that_it_fishes(change, advised):
    curve = "recruitment.curve = beverton_holt_steepness(0.7, 100 thousands)"
    assert advised in refusal(curve, change, "spawning.time = 0.5", text=TAKING)[1]
    assert agreed(model_of(TAKING, curve, change), "yield[2001]") == pytest.approx(50)


def test_no_reference_point_is_sought_at_a_harvest_rate_of_one_or_more():
    points = "reference_points { most = f_max() }"
    changes = ("mortality.catch_equation = harvest_rate", "fleet.trawl.selectivity = [0, 0.2, 0.5]")
    most = assess(model_of(SMALL_STOCK + points, *changes))["reference_points"]["most"]
    assert (most["f"], most["solver"]["upper"]) == (None, 0.95)


def test_gamma_from_landings_in_one_season_is_popes_pulse():
    by_season = "mortality.catch_equation = mertz_myers(seasonal_gamma(by season [0, 0, 7] in t))"
    pulse = small("catch", "mortality.catch_equation = pope(5 / 6)")
    assert small("catch", "stock.seasons = 3", by_season) == pytest.approx(pulse)


def test_gamma_from_the_anchoitas_seasons_is_the_published_one():
    model = load_model(STOCKS / "anchoita.stock")
    assert value_of(model, "seasonal_gamma(season_landings)") == pytest.approx(
        value_of(model, "gamma"), abs=0.005
    )
