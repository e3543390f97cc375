"""Random effects with years that an override fixes, or that they do not cover, against normal distributions."""

import numpy as np
import pytest

from cbadsl.estimation.fitted import fit_model
from cbadsl.language.errors import InputError
from tests.estimation.laplace.made_up import by_year
from tests.estimation.laplace.test_projections import (
    NOISE,
    SEEN,
    assert_agrees,
    origins,
    projected,
    recruited,
)
from tests.helpers import SMALL_STOCK, model_of, results_of

INDEPENDENT = "normal(-0.02, sd = 0.2)"
AR1 = "autocorrelated(0, sd = 0.5, rho = 0.7)"
PROJECTION = "projection { years = 2006..2008; replicates = 2000 }"


def deviations(years="2002..2005", prior=INDEPENDENT):
    return f"estimate(0, over = {years}, random = true, prior = {prior})"


def of_recruits(written):
    stock = SMALL_STOCK.replace("curve = 100 thousands", f"curve = 100 thousands; deviations = {written}")
    seen = f"likelihood {{ seen: {by_year(SEEN)} ~ normal(ln(recruits / 100 thousands), sd = {NOISE}) }}"
    return "\n".join([stock, seen, PROJECTION])


def of_survival(written):
    return recruited("normal(0, sd = 0.5)").replace(
        "natural = 0.2", f"natural = 0.2; survival_deviations = {written}"
    )


def of_production(written):
    return f"""
    stock "Made up" {{ language = 1; model = production; years = 2001..2005 }}
    production {{ curve = schaefer(1e-9, 100 t); catch = 0 t; deviations = {written} }}
    likelihood {{ seen: {by_year(SEEN)} ~ normal(ln(biomass / 50 t), sd = {NOISE}) }}
    {PROJECTION}
    """


# Each gives back the deviation from the projected stock, which is fished at an F of 0.3.
RECRUITS = "ln(recruits / 100 thousands)"
SURVIVAL = "ln(numbers[age = 2] / previous(numbers[age = 1], first = 1 fish)) + 0.2 + 0.5 * 0.3"
PRODUCTION = "ln(biomass / previous(biomass, first = 1 t) / (1 - 0.3))"
BY_AGE = deviations("[2002..2005, ages[2..]]")
CASES = {
    "recruits-end-early": (of_recruits(deviations("2002..2004")), [], RECRUITS),
    "recruits-middle": (of_recruits(deviations()), ["recruitment.deviations[2003] = 1.5"], RECRUITS),
    "recruits-last": (of_recruits(deviations()), ["recruitment.deviations[2005] = 0"], RECRUITS),
    "recruits-last-two": (of_recruits(deviations()), ["recruitment.deviations[2004..2005] = 0"], RECRUITS),
    "survival-ends-early": (of_survival(deviations("[2002..2004, ages[2..]]")), [], SURVIVAL),
    "survival-year": (of_survival(BY_AGE), ["mortality.survival_deviations[2003] = 1"], SURVIVAL),
    "survival-cell": (of_survival(BY_AGE), ["mortality.survival_deviations[2003, 2] = 1"], SURVIVAL),
    "production-ends-early": (of_production(deviations("2002..2004")), [], PRODUCTION),
    "production-middle": (of_production(deviations()), ["production.deviations[2003] = 1"], PRODUCTION),
    "in-a-curve": (recruited(INDEPENDENT), ["x[2002] = 1", "x[2005] = 1"], RECRUITS),
}


@pytest.mark.parametrize("case", CASES)
def test_the_future_has_the_whole_process_error(case):
    text, overrides, formula = CASES[case]
    ((mean, sd),) = projected(text, formula, overrides=overrides)
    assert_agrees((mean[2:], sd[2:]), -0.02, 0.04)


def test_an_input_goes_on_past_a_changed_year_which_keeps_its_value():
    text = recruited(INDEPENDENT).replace("natural = 0.2", "natural = 0.2 * exp(x)")
    ((mean, sd),) = projected(
        text, "ln(mortality.natural / 0.2)", overrides=["mortality.natural[2005] = 0.6"]
    )
    assert mean[0] == pytest.approx(np.log(3))
    assert_agrees((mean[1:], sd[1:]), -0.02, 0.04)


def test_a_changed_deviation_is_no_part_of_the_future_conditions():
    text = of_production(deviations()).replace("1e-9", "0.4") + "reference_points { target = f_msy() }"
    results = results_of(fit_model(model_of(text, "production.deviations[2005] = 1")))
    assert results["reference_points"]["target"]["yield"] == pytest.approx(0.4 * 100 / 4)
    assert origins(results, "projection") == {"production.deviations": "process"}


@pytest.mark.parametrize(
    ("years", "overrides"), [("2002..2004", []), ("2002..2005", ["production.deviations[2005] = 0"])]
)
def test_an_ar1_that_ends_early_is_refused(years, overrides):
    with pytest.raises(InputError, match="cannot be carried into the projection"):
        model_of(of_production(deviations(years, AR1)), *overrides)


@pytest.mark.parametrize(
    ("prior", "warns"),
    [
        (AR1, True),
        ("normal_walk(sd = 0.3)", True),
        (INDEPENDENT, False),
        ("multivariate_normal(0, sd = 1)", False),
    ],
)
def test_a_fixed_year_does_not_anchor_the_others(prior, warns):
    codes = [warning.code for warning in model_of(recruited(prior), "x[2001] = 0").warnings]
    assert ("fixed-year-unlinked" in codes) == warns
    assert not model_of(recruited(prior)).warnings


def test_a_gap_in_a_walk_says_what_to_write():
    with pytest.raises(InputError) as raised:
        model_of(recruited("normal_walk(sd = 0.3)"), "x[2003] = 0")
    assert "as an observation" in str(raised.value.problems[0].hint)


@pytest.mark.parametrize(
    ("years", "assumed", "warns"),
    [("2004..2005", "", True), ("2005", "", False), ("2004..2005", "assume { line.f = 0 }", False)],
)
def test_a_closed_fleet_does_not_open_again_quietly(years, assumed, warns):
    f = "estimate(0.1, over = years, within = 0.., random = true, prior = lognormal(0.1, sd = 0.5))"
    text = recruited(INDEPENDENT, assumed) + f"fleet line {{ f = {f}; selectivity = [0, 1, 1] }}"
    codes = [warning.code for warning in model_of(text, f"line.f[{years}] = 0").warnings]
    assert ("process-resumes" in codes) == warns
