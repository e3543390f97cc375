"""Dividing a stock into sexes, areas or seasons changes nothing unless the parts differ."""

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from tests.helpers import assess, model_of, values_of_formulas
from tests.laws.support import assert_same_numbers, numbers_in

# Made up.
WHOLE = """
stock "Made up" {
  language = 1; model = catch_at_age; years = 2001..2006; ages = 1..5+
  lengths = bins(10 cm..70 cm, width = 10 cm)
}
data { landings = by year [300, 0, 500, 650, 400, 350] in t }
growth { length = von_bertalanffy_length(60 cm, 0.4, -0.5); cv = 0.15; weight = allometric_weight(10 mg) }
maturity { at_length = logistic_length(35 cm, 10 cm) }
mortality { natural = [0.5, 0.3, ...] }
spawning { time = 0.6 }
initial_state { numbers = fished(2 millions) }
recruitment { curve = beverton_holt_steepness(0.8, 2 millions); deviations = by year [0, 0.3, -0.2, 0.1, 0, 0.4] }
fleet trawl {
  takes = landings; initial_f = 0.1; selectivity = logistic_length(30 cm, 10 cm)
  retained = logistic_length(25 cm, 5 cm); discard_mortality = 0.5
}
fleet line { f = 0.05; selectivity = logistic(3, 1) }
survey winter { time = 0.3; until = 0.8; selectivity = logistic_length(20 cm, 10 cm) }
likelihood {
  index:   by year [900, 800, 850, 700, 600, 650] in t ~ lognormal(winter.biomass, cv = 0.3)
  lengths: by length [3, 9, 14, 11, 5, 1] * (year > 0) ~ multinomial(winter.numbers.at_length, size = 30)
}
"""
ADVICE = """
reference_points { average_over = 2004..2006; target = spr(50%); limit = b0(20%); msy = f_msy() }
projection { years = 2007..2010; recruits = recruitment.curve }
control_rule { f = ramp(ssb, lower = limit.ssb, upper = target.ssb, f = target.f) }
"""
SEXES = 'stock.sexes=["female", "male"]'
AREAS = 'stock.areas=["south", "north"]'
SEASONS = ("stock.seasons=3", "stock.step=season", "stock.season_months=[2, 7, 3]")
# Fish that are selected and weighed by age alone are the same in whichever season they are caught.
BY_AGE = (
    "trawl.takes=none",
    "trawl.f=by year [0.2, 0, 0.4, 0.5, 0.3, 0.3]",
    "trawl.selectivity=logistic(2, 1)",
    "trawl.retained=[0.5, 0.9, 1, ...]",
    "growth.catch=[0.2, 0.5, 0.9, 1.2, 1.6] in kg",
)


def results(*overrides):
    found = assess(model_of(WHOLE + ADVICE, *overrides))
    assert "failure" not in found
    sections = ["series", "reference_points", "advice", "projection", "stock_recruit"]
    return numbers_in(found, sections) | {"objective": found["fit"]["objective"]}


def test_two_equal_sexes_are_one():
    assert_same_numbers(results(SEXES), results("spawning.female=0.5"))


def test_seasons_with_even_f_give_the_annual_result():
    assert_same_numbers(results(*BY_AGE, *SEASONS), results(*BY_AGE))


def test_areas_with_no_movement_are_separate_stocks():
    series = ["ssb", "yield", "discards", "recruits", "winter.biomass"]

    def stock(recruits, *overrides):
        # One curve for both areas would tie them together.
        own = [f"recruitment.curve={recruits} millions", f"initial_state.numbers=fished({recruits} millions)"]
        return values_of_formulas(model_of(WHOLE, *own, *overrides), series)

    south = stock(2, "line.f=0")
    north = stock(6, "trawl.takes=0 t", "trawl.initial_f=0", "mortality.natural=0.2")
    both = stock(
        8,
        AREAS,
        "recruitment.shares=by area [1, 3]",
        "mortality.natural=by area [[0.5, 0.3, ...], 0.2]",
        'trawl.area="south"',
        'line.area="north"',
    )
    for name in series:
        assert both[name] == pytest.approx(south[name] + north[name], rel=1e-9), name


@pytest.mark.parametrize("steps", [(), SEASONS])
def test_movement_conserves_fish(steps):
    areas = 'stock.areas=["south", "north", "east"]'
    moving = ("movement.leaving=by area [0.9, 0.1, 0.4] * age / 5", "movement.to=by destination [0, 2, 5]")
    formulas = ["whole_stock(numbers)", "yield", "whole_stock(numbers * by area [1, 0, 0])"]
    still = values_of_formulas(model_of(WHOLE, *BY_AGE, *steps, areas), formulas)
    moved = values_of_formulas(model_of(WHOLE, *BY_AGE, *steps, areas, *moving), formulas)
    everywhere, landed, in_the_south = formulas
    assert moved[everywhere] == pytest.approx(still[everywhere], rel=1e-12)
    assert moved[landed] == pytest.approx(still[landed], rel=1e-12)
    assert np.all(moved[in_the_south][:, 1:] < 0.9 * still[in_the_south][:, 1:])


def test_two_equal_sexes_are_one_with_random_effects():
    random = "estimate(0, over = years[2002..], random = true, prior = normal(0, sd = 0.3))"
    overrides = (
        f"recruitment.deviations={random}",
        f"mortality.survival_deviations={random}",
        "line.f=estimate(0.05, within = 0.001..1, prior = normal(0.05, sd = 0.02))",
    )
    divided, whole = (
        fit_model(model_of(WHOLE, *overrides, own)).fit for own in (SEXES, "spawning.female=0.5")
    )
    assert divided.converged
    assert divided.objective == pytest.approx(whole.objective, abs=1e-7)
