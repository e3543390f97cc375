"""Every expected value is worked by hand from SMALL_STOCK."""

import math

import numpy as np
import pytest
from pytest import approx

from cbadsl.backends.casadi.tape import objective_tape
from tests.helpers import SMALL_STOCK, model_of, value_of

DEFINITIONS = """
let gappy = by year [1, missing, 3, missing, 5]
let año = 2
let x = estimate(2)
function twice(x) = 2 * x
function line(a, b = a + 1) { slope = b; function at(z) = a + slope * z; value = at(1) }
likelihood { only: 1 ~ normal(x, sd = 1) }
"""


@pytest.fixture(scope="module")
def model():
    return model_of(SMALL_STOCK + DEFINITIONS)


CASES = [
    ("1 + 2 * 3 - 4 / 8", 6.5),
    ("-x^2", -4),
    ("(-x)^2", 4),
    ("x^3^2", 512),
    ("(x^3)^2", 64),
    ("x^-1", 0.5),
    ("x - (x - 1)", 1),
    ("8 / (x * x) / x", 1),
    ("(x > 1) + (x > 0)", 2),
    ("-(x > 1)", -1),
    ("not x > 1 or x == 2 and x != 3", 1),
    ("when x < 1 then 10 when x < 3 then 20 else 30", 20),
    ("min(x, 1) + max(x, 5) + abs(-x)", 8),
    ("max(x * [1, 3, 2]) + min(x * [1, 3, 2])", 8),
    ("2 millions * 3 g", 6),
    ("1 t + 500 kg", 1.5),
    ("1500 kg > 1 t", 1),
    ("6 t / 2 kg", 3000),
    ("3 thousands per kg * 1 t", 3e6),
    ("66% + .5 + 1_000", 1001.16),
    ("año * twice(3)", 12),
    ("line(2) + line(2, b = 1).slope + line(2).at(10)", 5 + 1 + 32),
    ("[0.5, 1, ...]", [0.5, 1, 1]),
    ("by age { 1 = x; 2.. = [7, 8] }", [2, 7, 8]),
    ("by year { ..2002 = 1; 2003.. = year - 2000 }", [1, 1, 3, 4, 5]),
    ("(x * year + age)[2002, 3]", 4007),
    ("(x * year + age)[age = 2..][last_year]", [4012, 4013]),
    ("sum(x * age, over = 2..3)", 10),
    ("sum(x, over = age)", 6),
    ("mean(x * year + age, over = [year, age])", 4008),
    ("mean((x * year)[last_year - 1..last_year])", 4009),
    ("sd([1, 2, 6] * x)", 2 * math.sqrt(7)),
    ("geometric_mean([1, 2, 32] * x * 1 t)", 8),
    ("shares([1, 1, 2] * x, over = age)", [0.25, 0.25, 0.5]),
    ("fill(gappy, with = x)", [1, 2, 3, 2, 5]),
    ("mean(x * gappy, skip_missing = true) + count(gappy)", 9),
    ("previous(x * year, first = 0, steps = 2)", [0, 0, 4002, 4004, 4006]),
    ("previous(x * age, over = age)", [2, 4]),
    ("accumulate(age, over = age, times = x)", [1, 4, 11]),
    ("sum(as_true_age(x * age) * (true_age <= age), over = true_age)", [2, 6, 12]),
    ("ssb[2001]", 160),
    ("ssb(ages = 3..)[2001]", 60),
    ("biomass(at = 0.5)[2001]", 100 * math.exp(-0.175) + 160 * math.exp(-0.25)),
    ("numbers[2002] / 1 thousands", [100, 100 * math.exp(-0.35), 70 * math.exp(-0.5)]),
    ("yield[2001]", 100 * 0.15 / 0.35 * -math.expm1(-0.35) + 160 * 0.3 / 0.5 * -math.expm1(-0.5)),
    ("unfished_ssb_per_recruit / 1 kg", 2 * math.exp(-0.2) + 3 * math.exp(-0.4) / -math.expm1(-0.2)),
]


@pytest.mark.parametrize(("formula", "expected"), CASES)
def test_numpy_and_the_tape_give_the_hand_value(model, formula, expected):
    assert value_of(model, formula) == approx(expected, rel=1e-12)
    tape = objective_tape(model, [model.quantity(formula)])
    assert tape(model.start, model.observations).full().ravel() == approx(np.ravel(expected), rel=1e-12)


def test_the_order_of_blocks_does_not_matter(model):
    reversed_text = "\n".join(reversed((SMALL_STOCK + DEFINITIONS).splitlines()))
    assert value_of(model_of(reversed_text), "ssb") == approx(value_of(model, "ssb"), rel=0)


def test_the_analysts_names_hide_the_librarys_only_in_the_analysts_formulas():
    model = model_of(SMALL_STOCK + "function survivorship(s) = 7\ndata { maturity = 3; mean = 4; catch = 5 }")
    assert value_of(model, "survivorship(1) + maturity + maturity.at_age[2] + mean(mean) + catch") == 20
    assert value_of(model, "unfished(1 fish)[2]") == approx(math.exp(-0.2))
    assert value_of(model, "model.catch").shape == (5, 3)


def test_first_year_is_a_year_even_where_it_could_be_an_age():
    model = model_of(SMALL_STOCK, "stock.years=1..5")
    assert value_of(model, "maturity.at_age[first_year]") == approx([0, 1, 1])
    assert value_of(model, "numbers[first_year]") == approx([100e3, 50e3, 20e3])


@pytest.mark.parametrize(
    ("lag", "parents"), [(1, [0, 1, 2, 3]), (2, [0, 0, 1, 2]), (3, [0, 0, 0, 1]), (0, [1, 2, 3, 4])]
)
def test_recruits_come_from_the_spawners_lag_years_before(lag, parents):
    model = model_of(SMALL_STOCK, "recruitment.curve=spawners * 1 thousands per t", f"recruitment.lag={lag}")
    assert value_of(model, "recruits")[1:] == approx(1000 * value_of(model, "ssb")[parents])
