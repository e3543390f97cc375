"""The readings of INIDEP Informe Técnico Oficial 14/2010 that the example rejects, and why its fit is not firm.

PUBLISHED marks a figure of the report. Every other is from an independent implementation of its equations.
The main results are tested in tests/advice/test_caballa.py.
"""

import numpy as np
import pytest
from pytest import approx

from cbadsl.estimation.fitted import fit_model
from tests.helpers import STOCKS, fitted_stock, model_of

# PUBLISHED: Table 5, for ages 1 to 10.
TABLE_5_CM = [26.0, 30.0, 33.3, 36.0, 38.3, 40.2, 41.7, 43.0, 44.0, 44.9]
TABLE_5_GRAMS = [156.78, 250.28, 352.40, 456.33, 557.05, 651.31, 737.26, 814.10, 881.74, 940.59]

# The report prints survival to age a as exp(-(a - 1) Z[a]), as if a fish had been of that age all its life.
PRINTED_SURVIVAL = """
function printed_yield(f) {
  fishing  = f * commercial.selectivity
  z        = mortality.natural + fishing
  survival = exp(-(age - 1) * z)
  caught   = sum(growth.catch * survival * fishing / z * (1 - exp(-z)), over = age)
  spawned  = sum(growth.spawning * maturity.at_age * survival * exp(-0.875 * z), over = age)
  value    = caught / spawned * (spawned - recruitment.curve.alpha) / recruitment.curve.beta
}
"""


def caballa(*overrides, scenario=None):
    return fitted_stock("caballa", *overrides, scenario=scenario)


def value(fitted, formula):
    return fitted.value(fitted.model.quantity(formula))


def test_the_mean_catch_is_that_of_1991_to_2009_and_not_of_the_years_in_the_caption():
    assert value(caballa(), "mean_catch") == approx(5720, abs=0.5)  # PUBLISHED
    assert value(caballa(), "mean(landings[2000..2009])") == approx(5933, abs=0.5)


def test_a_plus_group_misses_the_published_virgin_ssb():
    """PUBLISHED: 108,474 t, and alpha = 114.32."""
    fitted = caballa("stock.ages = 1..10+", scenario="no_deviations")
    assert value(fitted, "ssb[1990]") == approx(107_887, abs=0.5)
    assert value(fitted, "recruitment.curve.alpha") * 1e6 == approx(122.5, abs=0.05)


def test_the_weights_of_table_5_miss_the_published_thompson_bell_yields():
    """PUBLISHED: F = 0.072, 14,700 t and 12,700 t. The example gets those from the July weights."""
    fitted = caballa(f"growth.catch = {TABLE_5_GRAMS} in g", scenario="no_deviations")
    assert value(fitted, "yield_per_recruit.thompson_bell.current.f") == approx(0.065, abs=0.0005)
    assert value(fitted, "yield_per_recruit.thompson_bell.f0_1.yield") == approx(16_818, abs=0.5)
    assert value(fitted, "yield_per_recruit.thompson_bell.f0_2.yield") == approx(14_536, abs=0.5)


def test_the_weight_at_infinite_length_follows_from_table_5():
    slope, intercept = np.polyfit(np.log(TABLE_5_CM), np.log(TABLE_5_GRAMS), 1)
    grams = np.exp(intercept) * 48.9**slope
    from_table_5 = "beverton_holt_yield(0.55, 0.38, w_inf = {} g, k = 0.19, t0 = -3.03, capture_age = 3.23, recruit_age = 0.315)"
    expected = value(caballa(), from_table_5.format(grams))
    assert value(caballa(), "analytic_yield(0.55)") == approx(expected, rel=0.001)


def test_the_published_f_of_msy_is_the_best_on_a_grid_of_0_025():
    """The exact one is 0.266."""
    grid = [0.225, 0.25, 0.275, 0.3, 0.325]
    yields = [value(caballa(), f"equilibrium_yield({f})") for f in grid]
    assert grid[np.argmax(yields)] == 0.275  # PUBLISHED
    assert max(yields) == approx(10_700, abs=50)  # PUBLISHED


def test_the_printed_survival_misses_the_published_msy():
    """PUBLISHED: 10,700 t."""
    text = (STOCKS / "caballa.stock").read_text(encoding="utf-8") + PRINTED_SURVIVAL
    printed = "reference_points.printed = f_msy(printed_yield)"
    fitted = fit_model(model_of(text, printed, folder=STOCKS, scenario="no_deviations"))
    assert value(fitted, "printed.f") == approx(0.218, abs=0.0005)
    assert value(fitted, "printed_yield(printed.f)") == approx(8870, abs=5)


@pytest.mark.parametrize("tonnes", [90_000, 1_000_000])
def test_a_stock_of_any_size_gives_the_ratio_of_the_two_surveys(tonnes):
    ratio = value(caballa(f"K = {tonnes} t"), "surveyed[2000] / surveyed[1996]")
    assert ratio == approx(47_796 / 77_175, rel=1e-4)  # PUBLISHED


def test_with_a_free_catchability_penalties_hardly_determine_k():
    free_catchability = "likelihood.acoustic = lognormal_index(surveyed, sd = 0.2)"
    best = caballa(free_catchability, scenario="sound")
    huge = caballa(free_catchability, "K = 2_000_000 t", scenario="sound")
    assert value(best, "K") == approx(60_400, abs=50)
    assert huge.fit.objective - best.fit.objective == approx(1.06, abs=0.005)


def test_a_free_steepness_falls_to_its_lower_bound():
    fitted = caballa("h = estimate(0.6, within = 0.21..0.9)", scenario="sound")
    assert value(fitted, "h") == approx(0.21)
    assert [problem.code for problem in fitted.fit.verdict] == ["at-bound"]


@pytest.mark.parametrize(("survey_sd", "deviations_sd"), [(0.1, 0.4), (0.2, 0.2), (0.3, 0.6)])
def test_with_absolute_surveys_k_hardly_depends_on_the_assumed_errors(survey_sd, deviations_sd):
    errors = f"likelihood.acoustic.sd = {survey_sd}", f"recruitment.deviations.prior.sd = {deviations_sd}"
    assert 121_900 <= value(caballa(*errors, scenario="sound"), "K") <= 123_900
