"""Expected values come from INIDEP Informe Técnico Oficial 37/2009, and from an independent implementation of it."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.analyses.study import Study
from cbadsl.assessment.loading import build_model, load_spec
from tests.helpers import STOCKS, fitted_stock, stock_results

STOCK = "merluza_de_cola"
INDICES, SHARES = ("density", "age3", "age4"), ("share3", "share4", "share5")

# Each formula, with its values in run V and in run P, to the digits that are known.
FIGURES = {
    "biomass[2008]": ("1451892", "643535"),
    "ssb[2008]": ("553416", "215541"),
    "mean(recruits[1985..2006]) / 1000": ("624162", "527227"),
    "min(recruits[1985..2006]) / 1000": ("190893", "185330"),
    "max(recruits[1985..2006]) / 1000": ("1576757", "1231128"),
    "mean(recruits[1996..2006]) / 1000": ("936322", "721350"),
    "likelihood.density.q * 1e6": ("22.85", "25.68"),
    "likelihood.age3.q * 1e9": ("8.926", "10.55"),
    "likelihood.age4.q * 1e9": ("17.95", "19.95"),
    "log_sigma(likelihood.density)": ("0.401", "0.187"),
    "log_sigma(likelihood.age3)": ("0.693", "0.611"),
    "log_sigma(likelihood.age4)": ("0.489", "0.398"),
    "share_sigma(likelihood.share3)": ("0.150", "0.116"),
    "share_sigma(likelihood.share4)": ("0.180", "0.165"),
    "share_sigma(likelihood.share5)": ("0.059", "0.065"),
    "index_term(likelihood.density)": ("-6.21", "-17.69"),
    "index_term(likelihood.age3)": ("1.86", "0.11"),
    "index_term(likelihood.age4)": ("-3.01", "-5.88"),
    "share_term(likelihood.share3)": ("-9.96", "-9.69"),
    "share_term(likelihood.share4)": ("-10.20", "-10.04"),
    "share_term(likelihood.share5)": ("-10.78", "-10.81"),
    "past_pattern[1]": ("0.08", "0.08"),
    "past_pattern[2]": ("0.41", "0.45"),
    "past_pattern[3]": ("0.75", "0.71"),
    "past_pattern[4]": ("0.97", "0.96"),
}

# By rule: the published Fsafe and its tolerance, and the recomputed one. Then the catch at the published Fsafe:
# as published, recomputed with March weights, and recomputed with interpolated ones.
ADVICE = {
    "all_years_450": (0.120, 0.015, 0.124, 105_319, 95_723, 109_239),
    "all_years_500": (0.095, 0.015, 0.100, 89_975, 78_131, 89_135),
    "recent_years_450": (0.180, 0.035, 0.206, 156_645, 133_804, 152_920),
    "recent_years_500": (0.160, 0.035, 0.179, 138_798, 121_847, 139_217),
}

# Table 10: F, and the catch of 2009 under each recruitment scenario.
TABLE_10 = """
    0.05 50193 49844    0.06 58319 58654    0.07 67593 67304    0.09 85139 83460    0.095 89975 91824
    0.1 94469 92866     0.105 97107 96842   0.11 102382 100658  0.115 104612 108655 0.12 105319 110477
    0.125 114498 114955 0.14 124082 127154  0.15 130048 129694  0.16 138583 138798  0.17 144406 142708
    0.18 150060 156645  0.19 154719 157186  0.2 163229 168458   0.23 183218 183560  0.24 190936 187781
    0.25 189803 191900  0.26 200058 195443  0.27 202451 202743  0.28 209984 205129
"""


def value(fitted, formula):
    return fitted.value(fitted.model.quantity(formula))


@cache
def simulation(name, *overrides):
    fitted = fitted_stock(STOCK, *overrides, scenario="published_biomass")
    return Simulation(fitted, fitted.model.projections[name], Study(fitted).draws)


def mean_of(simulated, formula):
    """The mean over the replicates, as a function of F."""
    trial = simulated.trial({"x": simulated.projection.resolve(simulated.fitted.model.quantity(formula))})
    return lambda f: float(trial(f).means["x"])


@pytest.mark.parametrize(("scenario", "column", "tolerance"), [("untuned", 0, 1e-4), (None, 1, 5e-3)])
def test_runs_v_and_p(scenario, column, tolerance):
    fitted = fitted_stock(STOCK, scenario=scenario)
    found = fitted.evaluate({formula: fitted.model.quantity(formula) for formula in FIGURES})
    for formula, written in FIGURES.items():
        last_digit = 10.0 ** -len(written[column].partition(".")[2])
        assert found[formula] == approx(float(written[column]), rel=tolerance, abs=last_digit / 2), formula


def test_the_penalised_minimum():
    fit = fitted_stock(STOCK).fit
    assert fit.converged
    assert len(fit.theta) == 32
    assert fit.objective == approx(59.734, abs=5e-4)


def test_catches_at_age_add_up_to_the_landings():
    ratios = value(fitted_stock(STOCK, scenario="untuned"), "yield / landings")
    for year, ratio in zip(range(1985, 2009), ratios, strict=True):
        assert ratio == approx(1, abs=0.01 if year == 2004 else 0.0005)


def test_the_printed_likelihood_at_run_v():
    run_v = ("cohorts.terminal_f[4..11] = 0.15", "cohorts.oldest_f = 0.05")
    fitted = fitted_stock(STOCK, *run_v, scenario="as_printed")
    assert fitted.fit.components == approx([-6.21, 1.86, -3.01, -9.96, -10.20, -10.78], abs=0.005)
    # A term is count (1/2 + ln sigma), so the published terms imply the published sigmas.
    for name, count, published, sigma in zip(
        INDICES, (15, 14, 14), (-17.23, 2.44, -10.55), (0.19, 0.72, 0.29), strict=True
    ):
        ours, our_sigma = (value(fitted, f"likelihood.{name}{field}") for field in ("", ".sigma"))
        assert our_sigma * np.exp((published - ours) / count) == approx(sigma, abs=0.005)


def test_the_right_sign_cannot_reach_the_published_terms():
    perfect = [f"likelihood.share{age} = robust_proportion(age{age}_share)" for age in (3, 4, 5)]
    fitted = fitted_stock(STOCK, *perfect, scenario="untuned")
    assert fitted.fit.components[3:] == approx([-9.50, -9.67, -10.96], abs=0.005)


def test_the_printed_likelihood_is_named_unbounded():
    results = stock_results(STOCK, scenario="as_printed")
    assert results["failure"]["code"] == "unbounded-likelihood"
    assert "age4" in results["failure"]["message"]
    assert not results["fit"]["converged"]
    assert "advice" not in results


def test_the_40_percent_rule_gives_the_recomputed_minimum():
    """The independent implementation's figures are known to these digits only."""
    fitted = fitted_stock(STOCK, scenario="forty_percent_rule")
    assert fitted.fit.converged
    assert fitted.fit.objective == approx(-104, abs=0.5)
    assert value(fitted, "biomass[2008]") == approx(3.1e6, abs=0.05e6)


def test_the_40_percent_rule_is_kept_and_holds_back_the_index_of_age_4():
    fitted = fitted_stock(STOCK, scenario="forty_percent_rule")
    terms = {name: value(fitted, f"likelihood.{name}") for name in INDICES + SHARES}
    total = sum(terms.values())
    assert fitted.fit.objective == approx(total, abs=0.001)
    assert terms.pop("age4") / total == approx(0.4, abs=1e-4)
    assert all(0 < term / total < 0.4 for term in terms.values())


def test_the_40_percent_rule_costs_nothing_while_it_is_kept():
    run_v = ("cohorts.terminal_f[4..11] = 0.15", "cohorts.oldest_f = 0.05")
    fitted = fitted_stock(STOCK, *run_v, scenario="forty_percent_rule")
    assert fitted.fit.components[:6] == approx([-6.21, 1.86, -3.01, -9.96, -10.20, -10.78], abs=0.005)
    assert list(fitted.fit.components[6:]) == [0] * 6


def test_the_bootstrap_of_run_p():
    """The reference has 200 resamples, so its percentiles are good to about 2% and its CV to 0.006."""
    fitted = fitted_stock(STOCK)
    refitted = fitted.numpy.history(Study(fitted).draws("bootstrap").T.copy())
    biomass = fitted.numpy.stage({"b": fitted.model.quantity("biomass[2008]")})(refitted)["b"]
    assert len(biomass) == 1000
    assert biomass.std() / biomass.mean() == approx(0.11, abs=0.012)
    assert np.quantile(biomass, [0.05, 0.95]) == approx([652_000, 927_000], rel=0.04)


@pytest.mark.parametrize("rule", ADVICE)
def test_fsafe_with_20_000_replicates(rule):
    name, _, limit = rule.rpartition("_")
    simulated = simulation(name, "all_years.replicates = 20000", "recent_years.replicates = 20000")
    risk, recomputed = mean_of(simulated, f"ssb[2033] < {limit} kt"), ADVICE[rule][2]
    assert risk(recomputed - 0.003) < 0.1 < risk(recomputed + 0.003)


@pytest.mark.parametrize("rule", ADVICE)
def test_the_catch_at_the_published_fsafe(rule):
    name, (f, _, _, _, march, interpolated) = rule.rpartition("_")[0], ADVICE[rule]
    in_march = simulation(name, "january_weight = march_weight", "july_weight = march_weight")
    assert mean_of(in_march, "yield[2009]")(f) == approx(march, rel=1e-3)
    assert mean_of(simulation(name), "yield[2009]")(f) == approx(interpolated, rel=1e-3)


def test_every_catch_of_table_10():
    rows = np.array(TABLE_10.split(), dtype=float).reshape(24, 3)
    for column, name in enumerate(("all_years", "recent_years"), start=1):
        catch = mean_of(simulation(name), "yield[2009]")
        assert [catch(f) for f in rows[:, 0]] == approx(rows[:, column], rel=0.06)


def test_the_advice_from_the_published_biomass():
    results = stock_results(STOCK, scenario="published_biomass")
    assert [advice["name"] for advice in results["advice"]] == list(ADVICE)
    for advice, (published, tolerance, *_) in zip(results["advice"], ADVICE.values(), strict=True):
        assert advice["f"] == approx(published, abs=tolerance)
        assert 0.099 <= advice["risk"] <= 0.1
    figures = results["published"][0]["figures"]
    catches = [figure for figure in figures if figure["name"].startswith("projected_mean")]
    assert [figure["value"] for figure in catches] == approx([row[3] for row in ADVICE.values()], rel=0.06)
    assert all(figure["agrees"] or set(figure["reason"]) == {"en", "es"} for figure in figures)


def test_years_can_be_taken_off():
    model = build_model(load_spec(STOCKS / f"{STOCK}.stock"), peel=3)
    assert len(model.start) == 8 + 21
