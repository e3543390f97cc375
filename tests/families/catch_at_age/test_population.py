"""Recruitment, the first year and selectivity, against hand calculations on a made-up stock."""

import numpy as np
import pytest

from tests.families.catch_at_age.support import agreed, assert_gradient_is_exact, refusal, small
from tests.helpers import SMALL_STOCK, model_of, value_of

UNFISHED = np.array([1, np.exp(-0.2), np.exp(-0.4) / (1 - np.exp(-0.2))])
SSB_PER_RECRUIT = UNFISHED @ [0, 0.002, 0.003]
CURVES = [
    "beverton_holt_steepness(0.7, recruits = 100 thousands)",
    "beverton_holt_steepness(1, biomass = 900 t)",
    "ricker_steepness(0.9, recruits = 100 thousands)",
    "shepherd(1000 fish per t, threshold = 100 t, shape = 1.5)",
    "hockey_stick(100 thousands, breakpoint = 200 t)",
    "hockey_stick(100 thousands, breakpoint = 200 t, smoothing = 0.3)",
]


@pytest.mark.parametrize("name", ["beverton_holt_steepness", "ricker_steepness"])
@pytest.mark.parametrize("steepness", [0.2, 0.6, 1])
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_unfished_spawners(name, steepness):
    spawners = f"[0, 0.2, 1] * {100e3 * SSB_PER_RECRUIT} t"
    found = small(f"{name}({steepness}, recruits = 100 thousands, spawners = {spawners})")
    assert found == pytest.approx([0, steepness * 100e3, 100e3])


def test_shepherd_and_hockey_stick():
    spawners = "spawners = [0, 100, 400] in t"
    assert small(f"shepherd(10 fish per t, 200 t, 2, {spawners})") == pytest.approx([0, 800, 800])
    assert small(f"hockey_stick(60 fish, 200 t, {spawners})") == pytest.approx([0, 30, 60])
    assert small(f"hockey_stick(60 fish, 200 t, 0.001, {spawners})") == pytest.approx([0, 30, 60], rel=1e-5)


@pytest.mark.parametrize("ages", ["1..3+", "0..2"])
def test_an_unfished_stock_stays_at_its_biomass(ages):
    changes = (
        f"stock.ages = {ages}",
        "fleet.trawl.f = 0",
        "spawning.time = 0.6",
        "initial_state.numbers = unfished(biomass = 900 t)",
        "recruitment.curve = beverton_holt_steepness(0.6, biomass = 900 t)",
    )
    assert small("biomass", *changes) == pytest.approx(900)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("equation", ["baranov", "harvest_rate"])
def test_a_stock_that_starts_in_equilibrium_stays_there(curve, equation):
    changes = (
        f"recruitment.curve = {curve}",
        f"mortality.catch_equation = {equation}",
        "spawning.time = 0.7",
    )
    numbers = small("numbers", *changes, "initial_state.numbers = in_equilibrium(0.3, trawl.selectivity)")
    assert numbers.min() > 1000
    assert numbers == pytest.approx(np.tile(numbers[0], (5, 1)))


def test_the_first_years_f_can_be_estimated():
    fit = "likelihood { x: by year [9, 8, 7, 6, 5] * 100 t ~ lognormal(biomass, cv = 0.2) }"
    start = "initial_state.numbers = in_equilibrium(estimate(0.1), trawl.selectivity)"
    assert_gradient_is_exact(model_of(SMALL_STOCK + fit, start, f"recruitment.curve = {CURVES[0]}"))


@pytest.mark.parametrize(("ages", "lag"), [("0..2+", 0), ("1..3+", 1), ("2..4+", 2), ("3..5+", 3)])
def test_recruits_come_from_the_spawners_of_their_year_of_birth(ages, lag):
    model = model_of(
        SMALL_STOCK,
        f"stock.ages = {ages}",
        "recruitment.curve = spawners * 500 fish per t",
        "spawning.time = 0.5",
    )
    ssb, recruits = agreed(model, "ssb"), agreed(model, "recruits")
    born = np.maximum(np.arange(5) - lag, 0)
    assert recruits[1:] == pytest.approx(500 * ssb[born][1:])


def test_biology_by_year_and_age():
    changes = (
        "mortality.natural = 0.6 / age + 0.1 * (year - 2001)",
        "maturity.at_age = by year { ..2002 = 0.5; 2003.. = 1 }",
    )
    model = model_of(SMALL_STOCK, *changes, "growth.stock = age * (year - 2000) * 1 kg")
    assert agreed(model, "numbers[2003, 2]") == pytest.approx(100e3 * np.exp(-0.7 - 0.15))
    assert agreed(model, "ssb[2003]") == pytest.approx(
        value_of(model, "numbers[2003]") @ [0.003, 0.006, 0.009]
    )


@pytest.mark.parametrize(("corrected", "shift"), [("false", 0), ("true", -0.18)])
def test_bias_correction_applies_only_when_asked_and_only_to_years_with_a_deviation(corrected, shift):
    keys = ("deviations = by year { 2002..2003 = 0.1 }", "sigma = 0.6", f"bias_correction = {corrected}")
    found = small("recruits", *(f"recruitment.{key}" for key in keys))
    assert found == pytest.approx(100e3 * np.exp([0, 0.1 + shift, 0.1 + shift, 0, 0]))


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ("logistic(2, spread = 1)", [0.05, 0.5, 0.95]),
        ("double_logistic(1, 1, fall_a50 = 2, fall_spread = 1)", [0.5 * 0.95, 0.95 * 0.5, 361 / 362 * 0.05]),
        ("double_normal(2, left = 1, right = 2, floor = 0.2)", [np.exp(-0.5), 1, 0.2 + 0.8 * np.exp(-0.125)]),
        ("peak_at_one([1, 4, 2])", [0.25, 1, 0.5]),
        ("trawl.selectivity", [0.5, 1, 1]),
    ],
)
def test_selectivity(curve, expected):
    assert small("s.selectivity", extra=f"survey s {{ time = 0; selectivity = {curve} }}") == pytest.approx(
        expected
    )


def test_selectivity_as_a_penalised_random_walk():
    steps = "estimate(0.1, over = 2002..2005, prior = normal(0, sd = 0.2))"
    model = model_of(SMALL_STOCK, f"fleet.trawl.selectivity = logistic(2 + random_walk({steps}), spread = 1)")
    assert agreed(model, "trawl.selectivity[age = 2]") == pytest.approx(1 / (1 + 19 ** (0.1 * np.arange(5))))
    assert_gradient_is_exact(model)


@pytest.mark.parametrize(
    "change",
    [
        "recruitment.curve = beverton_holt_steepness(0.1, recruits = 1 fish)",
        "recruitment.curve = beverton_holt_steepness(1.1, recruits = 1 fish)",
        "recruitment.curve = hockey_stick(1 fish, breakpoint = 0 t)",
        "mortality.catch_equation = pope(6)",
        "fleet.trawl.selectivity = double_normal(2, left = 0, right = 1)",
    ],
)
def test_arguments_out_of_range_are_refused(change):
    assert refusal(change)[0] == "out-of-range"


@pytest.mark.parametrize(("years", "warned"), [("years", True), ("2002..2005", False)])
def test_a_deviation_for_recruits_that_are_given_is_warned_of(years, warned):
    model = model_of(
        SMALL_STOCK, f"recruitment.deviations = estimate(0, over = {years}, prior = normal(0, sd = 1))"
    )
    assert ("idle-deviation" in [warning.code for warning in model.warnings]) == warned
