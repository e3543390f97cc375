"""Projections of random effects, against the formulas of a normal forecast and against SAM's own forecasts."""

import numpy as np
import pandas as pd
import pytest

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from cbadsl.language.errors import InputError
from tests.estimation.laplace import peers
from tests.estimation.laplace.made_up import by_year, by_year_and_age
from tests.helpers import SMALL_STOCK, model_of, results_of

SEEN = np.array([0.3, -0.2, 0.5, 0.9, 1.2])
NOISE = 0.4
AHEAD = 3
YEARS = np.arange(5 + AHEAD)
APART = np.abs(YEARS[:, None] - YEARS)
# Stands for the flat prior of a level, or of a walk's first year.
FLAT = 1e6


def recruited(prior, projection=""):
    """A made-up stock whose recruits are exp(x), where x is seen with error."""
    return f"""{SMALL_STOCK.replace("curve = 100 thousands", "curve = 100 thousands * exp(x)")}
    let x = estimate(0, over = years, random = true, prior = {prior})
    likelihood {{ seen: {by_year(SEEN)} ~ normal(x, sd = {NOISE}, constants = true) }}
    projection {{ years = 2006..2008; replicates = 2000; {projection} }}
    """


def forecast(covariance, seen, mean=0.0):
    """The mean and covariance of a normal vector, once its first elements are seen with error."""
    mean = np.broadcast_to(mean, len(covariance))
    count = len(seen)
    gain = np.linalg.solve(covariance[:count, :count] + NOISE**2 * np.eye(count), covariance[:count]).T
    return mean + gain @ (seen - mean[:count]), covariance - gain @ covariance[:count]


def projected(text, *formulas, overrides=()):
    """The mean and the standard deviation of each formula over the replicates, from the terminal year on."""
    fitted = fit_model(model_of(text, *overrides))
    (projection,) = fitted.model.projections.values()
    outputs = {}
    for formula in formulas:
        series = projection.trajectory().series(fitted.model.quantity(formula))
        outputs |= {formula: series, f"square of {formula}": series * series}
    means = Simulation(fitted, projection, draws=None).trial(outputs).unchecked(0.3)
    return [(means[own], np.sqrt(np.abs(means[f"square of {own}"] - means[own] ** 2))) for own in formulas]


def assert_agrees(found, mean, variance):
    """To about three standard errors of 2,000 replicates."""
    sd = np.sqrt(variance)
    assert (found[0] - mean) / sd == pytest.approx(0, abs=0.07)
    assert found[1] == pytest.approx(sd, rel=0.05)


@pytest.mark.parametrize(
    ("prior", "covariance", "mean"),
    [
        ("normal(0.2, sd = 0.5)", 0.25 * np.eye(len(YEARS)), 0.2),
        ("autocorrelated(estimate(0), sd = 0.5, rho = 0.7)", 0.25 * 0.7**APART + FLAT, 0),
        ("multivariate_normal(0.2, sd = 0.5, across_years = ar1(-0.6))", 0.25 * (-0.6) ** APART, 0.2),
        ("normal_walk(sd = 0.3, drift = 0.1)", 0.09 * np.minimum.outer(YEARS, YEARS) + FLAT, 0.1 * YEARS),
    ],
    ids=["independent", "ar1-with-a-level", "multivariate", "walk"],
)
def test_recruits_go_on_from_their_uncertain_last_state(prior, covariance, mean):
    (found,) = projected(recruited(prior), "ln(recruits / 100 thousands)")
    mean, covariance = forecast(covariance, SEEN, mean)
    assert_agrees(found, mean[4:], np.diag(covariance)[4:])


def test_at_the_estimates_only_the_new_steps_vary():
    (found,) = projected(recruited("normal_walk(sd = 0.3)", "parameters = estimates"), "x")
    assert found[1] == pytest.approx(0.3 * np.sqrt([0, 1, 2, 3]), rel=0.02, abs=1e-6)


def test_a_selectivity_walks_with_its_correlation_across_ages():
    seen = np.outer(SEEN, [1, 0.5, -0.3])
    text = f"""{SMALL_STOCK.replace("f = 0.3; selectivity = [0.5, 1, 1]", "f = fbar; selectivity = at_age / fbar")}
    let at_age = estimate(0.3, over = [years, ages], within = 0.., random = true,
                          prior = lognormal_walk(sd = 0.3, across_ages = ar1(0.8)))
    let fbar = mean(at_age, over = age)
    likelihood {{ seen: {by_year_and_age(seen)} ~ normal(ln(at_age / 0.1), sd = {NOISE}, constants = true) }}
    projection {{ years = 2006..2008; replicates = 2000; recruits = 100 thousands }}
    """
    contrast, level = projected(
        text,
        "ln(trawl.selectivity[age = 1] / trawl.selectivity[age = 3])",
        "mean(trawl.f * trawl.selectivity, over = age)",
    )
    of_ages = 0.09 * 0.8 ** APART[:3, :3]
    covariance = np.kron(np.minimum.outer(YEARS, YEARS), of_ages) + FLAT * np.kron(APART >= 0, np.eye(3))
    mean, covariance = forecast(covariance, seen.ravel())
    first_less_third = np.kron(np.eye(len(YEARS)), [1, 0, -1])[4:]
    variances = np.diag(first_less_third @ covariance @ first_less_third.T)
    assert_agrees(contrast, first_less_third @ mean, variances)
    # The level of F is the plan's, and does not walk.
    assert level[0][1:] == pytest.approx(0.3)


def test_an_input_that_walks_by_its_steps_is_not_averaged():
    text = recruited("normal(0, sd = 0.1)").replace("natural = 0.2", "natural = 0.2 * exp(random_walk(x))")
    text = text.replace("replicates = 2000", "replicates = 2000; parameters = estimates")
    (found,) = projected(text, "ln(mortality.natural / 0.2)")
    last = (SEEN[1:] * 0.01 / (0.01 + NOISE**2)).sum()
    assert found[0] == pytest.approx(last, abs=0.005)
    assert found[1] == pytest.approx(0.1 * np.sqrt([0, 1, 2, 3]), rel=0.02, abs=1e-6)


def test_fleets_share_f_as_their_own_would_go_on():
    text = recruited("normal_walk(sd = 0.3)") + "fleet line { f = 0.1 * exp(x); selectivity = [0, 1, 1] }"
    (found,) = projected(text, "ln(3 * line.f / trawl.f)")
    mean, covariance = forecast(0.09 * np.minimum.outer(YEARS, YEARS) + FLAT, SEEN)
    assert_agrees(found, mean[4:], np.diag(covariance)[4:])


def with_walking_fleet(keys, projection=""):
    """A second fleet whose F walks, and that F's fitted values."""
    text = recruited("normal_walk(sd = 0.3)", f"parameters = estimates; recruits = 1 thousands; {projection}")
    text += f"let walk = 0.1 * exp(x)\nfleet line {{ f = walk; selectivity = [0, 1, 1]; {keys} }}\n"
    x, _ = forecast(0.09 * np.minimum.outer(YEARS, YEARS) + FLAT, SEEN)
    return text, 0.1 * np.exp(x[:5])


@pytest.mark.parametrize("keys", ["fixed_f = line.f", "directed = false"])
def test_a_fixed_fleet_keeps_its_mean_f_though_it_was_fitted_as_a_walk(keys):
    text, fitted_f = with_walking_fleet(keys)
    ((mean, sd),) = projected(text, "line.f")
    assert mean[1:] == pytest.approx(fitted_f.mean(), rel=1e-5)
    assert sd == pytest.approx(0, abs=1e-6)


def test_a_fixed_f_that_names_the_random_effect_walks_on():
    text, fitted_f = with_walking_fleet("fixed_f = walk")
    ((mean, sd),) = projected(text, "ln(line.f)")
    assert_agrees((mean[1:], sd[1:]), np.log(fitted_f[-1]), 0.09 * np.arange(1, 4))


def test_the_table_of_future_conditions_has_random_inputs_that_no_result_reads():
    text, fitted_f = with_walking_fleet("", "assume { idle = resampled(x[2001..2005]) }")
    text = text.replace("100 thousands * exp(x)", "100 thousands")
    text += "let idle = 1\nallocation { trawl = 60%; line = 40% }"
    (block,) = results_of(fit_model(model_of(text)))["future_conditions"]
    rows = {row["name"]: row for row in block["inputs"]}
    assert rows["line.f"]["value"]["values"] == pytest.approx(fitted_f[-1], rel=1e-5)
    assert rows["idle"]["value"] is None


def test_a_walk_by_seasons_goes_on_though_only_a_risk_could_read_it():
    text = f"""{SMALL_STOCK.replace("numbers = thousands", "numbers = thousands; seasons = 4")}
    let x = estimate(0, over = [years, seasons], random = true, prior = normal_walk(sd = 0.3, drift = 0.2))
    likelihood {{ seen: {by_year(SEEN)} ~ normal(x[season = 4], sd = {NOISE}, constants = true) }}
    projection {{ years = 2006..2008; replicates = 2000; parameters = estimates; recruits = 1 thousands
                 risks = [x[season = 1] > 0] }}
    """
    ((mean, sd),) = projected(text, "x[season = 1]")
    last = forecast(0.09 * np.minimum.outer(YEARS, YEARS) + FLAT, SEEN, 0.2 * YEARS)[0][4]
    time = np.array([0.25, 1.25, 2.25])
    assert_agrees((mean[1:], sd[1:]), last + 0.2 * time, 0.09 * time)


def test_survival_has_its_process_error():
    text = recruited("normal(0, sd = 0.5)").replace(
        "natural = 0.2",
        "natural = 0.2; survival_deviations = "
        "estimate(0, over = [2002..2005, ages[2..]], random = true, prior = normal(-0.02, sd = 0.2))",
    )
    formula = "ln(numbers[age = 2] / previous(numbers[age = 1], first = 1 fish)) + 0.2 + 0.5 * 0.3"
    ((mean, sd),) = projected(text, formula)
    assert_agrees((mean[1:], sd[1:]), -0.02, 0.04)


@pytest.mark.parametrize("is_continuous", [False, True])
def test_production_has_its_process_error(is_continuous):
    annual = "catch = 0 t; deviations = estimate(0, over = 2002..2005, random = true, prior = normal(-0.02, sd = 0.2))"
    continuous = (
        "f = 0.3; deviations = estimate(0, over = [years, seasons], random = true, prior = white_noise(0.2))"
    )
    text = f"""
    stock "Made up" {{ language = 1; model = production; years = 2001..2005; {"seasons = 4" * is_continuous} }}
    production {{ curve = schaefer(1e-9, 100 t); {continuous if is_continuous else annual} }}
    likelihood {{ seen: {by_year(SEEN)} ~ normal(ln(biomass / 50 t), sd = {NOISE}, constants = true) }}
    projection {{ years = 2006..2008; replicates = 2000 }}
    """
    ((mean, sd),) = projected(text, "ln(biomass / previous(biomass, first = 1 t))")
    after_fishing = -0.3 if is_continuous else np.log(1 - 0.3)
    assert_agrees((mean[2:], sd[2:]), after_fishing - 0.02, 0.04)


def origins(results, block):
    (conditions,) = [own for own in results["future_conditions"] if own["block"] == block]
    return {row["name"]: row["origin"] for row in conditions["inputs"]}


def test_the_table_of_future_conditions_says_what_goes_on():
    text = recruited("normal(0, sd = 0.5)").replace("100 thousands * exp(x)", "100 thousands; deviations = x")
    text += """
    projection mean { years = 2006..2008; replicates = 10; recruits = recruitment.curve }
    projection none { years = 2006..2008; replicates = 10; assume { x = 0 } }
    reference_points { target = spr(40%) }
    """
    results = results_of(fit_model(model_of(text)))
    assert origins(results, "projection")["x"] == "process"
    assert "'distribution': 'normal(0, sd = 0.5)'" in str(results["future_conditions"])
    assert origins(results, "projection.mean")["x"] == "left_out"
    assert origins(results, "projection.none")["x"] == "assumed"
    assert origins(results, "reference_points")["x"] == "left_out"
    assert [warning["code"] for warning in results["warnings"]].count("recruits-without-error") == 1


@pytest.mark.parametrize(
    "prior",
    [
        "student_t(0, scale = 0.5, df = 5)",
        "normal(0, sd = 0.5, weight = 2)",
        "normal(0.5 * previous(x, first = 0), sd = 0.5)",
        "multivariate_normal(0, sd = 0.5, across_years = equal_correlation(0.3))",
    ],
)
def test_a_process_that_cannot_go_on_needs_an_assumption(prior):
    with pytest.raises(InputError, match="cannot be carried into the projection"):
        model_of(recruited(prior))
    model_of(recruited(prior, "assume { x = 0 }"))


# SAM takes a year's survival from the next year's M. Only the step out of 2015 meets two different values.
SAMS_FORECAST = """
projection {
  years        = 2016..2018
  parameters   = estimates
  average_over = 2011..2015
  recruits     = mean(recruits[2006..2015])
  assume {
    f_at_age     = f_at_age[2015]
    growth.catch = mean(catch_weight[2011..2014], over = year)
    mortality.survival_deviations = when year == 2016
      then previous(mortality.natural[2015] - mean(mortality.natural[2011..2015], over = year), over = age, first = 0)
      else 0
  }
}
"""


def test_sams_forecasts(reference, tmp_path):
    path = peers.cod(reference, tmp_path)
    text = path.read_text().replace(
        "with = catch_weight[2014]", "with = mean(catch_weight[2011..2014], over = year)"
    )
    path.write_text(text + SAMS_FORECAST)
    fitted = fit_model(load_model(path))
    (projection,) = fitted.model.projections.values()
    trial = Simulation(fitted, projection, draws=None).trial(projection.outputs)
    forecasts = pd.read_csv(reference / "sam_north_sea" / "nscod" / "expected_forecast.csv")
    for _, expected in forecasts.groupby("scenario"):
        found = trial.unchecked(expected.fbar.iloc[-1])
        assert found["ssb"] == pytest.approx(expected.ssb.to_numpy(), rel=1e-5)
        assert found["catch"] == pytest.approx(expected.catch.to_numpy(), rel=1e-5)
