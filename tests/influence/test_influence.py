"""Influence against hand calculations, and against runs of the file with `--set`. The data are made up."""

import pickle
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from cbadsl.analyses.requests import check_analyses
from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_model
from cbadsl.assessment.reporting import render
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.influence.refits import final_biomass
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.replicates import cores
from cbadsl.report.sections.influence import _name_in_words
from cbadsl.results.run import Results
from tests.analyses.made_up import INDEX, LEVEL_STOCK, geometric_mean
from tests.helpers import ROOT, STOCKS, model_of

WITH_INFLUENCE = Settings(analyses=("influence",), jobs=1)
TUTORIAL = ROOT / "tests/promises/release_1/manual/tutorial/bream.stock"
ADVISED = (
    LEVEL_STOCK
    + "reference_points { target = spr(50%) }\nprojection { years = 2009..2010; replicates = 10; recruits = 80 thousands }\n"
)


def influence_of(text, *overrides):
    results = assess_model(model_of(text, *overrides), WITH_INFLUENCE).results
    assert results.failure is None
    return results.analyses.influence


def named(effects, name, **cell):
    (found,) = [effect for effect in effects if effect.name == name and (effect.cell or {}) == cell]
    return found


@cache
def run(file, *overrides):
    return assess_model(load_model(file, overrides=overrides), WITH_INFLUENCE).results


def by_refits(file, overrides, change, step=0.002):
    """The relative change in the biomass and the CBA for a relative change of 1, from two plain runs."""
    ends = []
    for factor in (1 + step, 1 - step):
        model = load_model(file, overrides=[*overrides, change.format(factor)])
        results = assess_model(model).results
        series = results.series.by_name
        ends.append([series.get("ssb", series["biomass"])[-1], results.advice[0].catch])
    return np.log(np.divide(*ends)) / (2 * step)


def test_each_observation_of_a_geometric_mean():
    found = influence_of(LEVEL_STOCK)
    logs = np.log(INDEX)
    for year, log in zip(range(2001, 2009), logs, strict=True):
        effect = named(found.observations, "survey", year=year)
        assert effect.biomass == pytest.approx((logs.mean() - log) / 8, rel=1e-5)
    assert [effect.cell["year"] for effect in found.observations[:2]] == [2008, 2002]
    exact = geometric_mean(INDEX[:-1]) / geometric_mean(INDEX) - 1
    assert found.observations[0].refit.biomass == pytest.approx(exact, rel=1e-6)
    assert found.observations[0].refit.agrees and found.observations[2].refit is None
    # The level of the stock is not known without its only survey, whatever the derivative says.
    assert found.series[0].refit.failure is not None
    assert (found.standing, found.cba) == ("note", None)


def test_a_closed_form_q_and_sd_follow_the_observations_that_are_left():
    growing = "recruitment.curve=level * 1 thousands * estimate(1.1)^(year - 2001)"
    text = LEVEL_STOCK.replace(
        "likelihood {", "likelihood { relative: index^2 / 1 t ~ lognormal_index(biomass);"
    )
    found = influence_of(text, growing)

    def final_biomass(weights):
        """By weighted least squares, with the relative index's variance found in turn."""
        times = np.arange(8)
        design = np.block([[np.c_[np.ones(8), times, np.zeros(8)]], [np.c_[np.ones(8), times, np.ones(8)]]])
        logs = np.r_[np.log(INDEX), 2 * np.log(INDEX)]
        variance = 1.0
        for _ in range(200):
            root = np.sqrt(np.r_[np.full(8, 25.0), weights / variance])
            solution = np.linalg.lstsq(design * root[:, None], logs * root)[0]
            variance = np.average((logs - design @ solution)[8:] ** 2, weights=weights)
        return solution[0] + 7 * solution[1]

    for index in (1, 7):
        step = 1e-4 * np.eye(8)[index]
        exact = (final_biomass(1 - step) - final_biomass(1 + step)) / 2e-4
        assert named(found.observations, "relative", year=2001 + index).biomass == pytest.approx(
            exact, rel=1e-4
        )


# The rule reads a standard error, so that the CBA also rests on the Hessian.
CAUTIOUS = "control_rule.f=target.f * exp(-3 * se(ln(ssb[last_year] / 1 t)))"
STARTERS = STOCKS / "starters"
NO_DRAWS = ("control_rule.require=none", "projection.replicates=100", "projection.parameters=estimates")
AT_THE_ESTIMATES = (*NO_DRAWS, "control_rule.f=target.f")
SMALL_CHANGES = [
    (TUTORIAL, (CAUTIOUS, *NO_DRAWS), "mortality.natural", None, "survey"),
    (STARTERS / "production.stock", AT_THE_ESTIMATES, "production.initial_depletion", 1, "cpue"),
    (STARTERS / "cohort_analysis.stock", AT_THE_ESTIMATES, "mortality.natural", None, None),
    (STARTERS / "age_structured_production.stock", AT_THE_ESTIMATES, "mortality.natural", None, None),
]


@pytest.mark.parametrize(("file", "overrides", "address", "value", "series"), SMALL_CHANGES)
def test_small_changes_agree_with_refits_to_one_percent(file, overrides, address, value, series):
    results = run(file, *overrides, "influence.refits=0")
    found = results.analyses.influence
    effect = named(found.values, address)
    change = f"{address}=({value or results.inputs[address]}) * {{}}"
    assert [effect.biomass, effect.cba] == pytest.approx(0.1 * by_refits(file, overrides, change), rel=0.01)
    if series:
        effect = named(found.series, series)
        refitted = by_refits(file, overrides, f"likelihood.{series}.weight={{}}")
        assert [effect.biomass, effect.cba] == pytest.approx(-refitted, rel=0.01)


def test_an_exponent_to_which_the_landings_are_very_sensitive():
    """Its effect is the small difference of two large ones. The lengths are sampled for both sexes together."""
    file = STARTERS / "catch_at_length.stock"
    found = run(file, "control_rule=none", "projection=none", "influence.refits=0").analyses.influence
    ends = [
        fit_model(load_model(file, overrides=[f"growth.weight.b={b}"], advice=False)) for b in (3.006, 2.994)
    ]
    higher, lower = (fitted.value(final_biomass(fitted.model)) for fitted in ends)
    assert named(found.values, "growth.weight.b").biomass == pytest.approx(
        25 * np.log(higher / lower), rel=0.01
    )
    assert named(found.observations, "catch_lengths", year=2022)


def test_the_weight_of_one_sample_of_ages():
    overrides = SMALL_CHANGES[0][1]
    found = run(TUTORIAL, *overrides, "influence.refits=0").analyses.influence
    effect = named(found.observations, "ages", year=2022)
    refitted = by_refits(TUTORIAL, overrides, "likelihood.ages.weight=when year == 2022 then {} else 1")
    assert [effect.biomass, effect.cba] == pytest.approx(-refitted, rel=0.01)


def test_a_tenfold_slip_in_the_last_survey_comes_first():
    survey = load_model(TUTORIAL).terms["survey"]
    year = survey.observed.dims[0].last
    results = run(TUTORIAL, f"index[{year}]={10 * survey.values[-1]}")
    first = results.analyses.influence.observations[0]
    assert (first.name, first.cell) == ("survey", {"year": year})
    assert first.cba < 0 and first.refit.cba < 0

    again = Results.from_json(results.to_json())
    for language, words in (
        ("en", "Without the observation of “survey”"),
        ("es", "Sin la observación de “survey”"),
    ):
        files = render(again, language=language, formats=("html", "csv"))
        assert words in files["advice-sheet.html"].decode()
        assert 'id="figure-influence_observations"' in files["report.html"].decode()
        assert "Styled(" not in files["report.html"].decode()
        assert "tables/influence_all_observations.csv" in files


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("recruitment.sigma", "variabilidad del reclutamiento"),
        ("likelihood.eggs.cv", "error supuesto (Huevos)"),
        ("recruitment.curve.steepness", "pendiente (steepness)"),
        # One element is not the whole of a curve.
        ("maturity.at_age[2]", "maturity at age 2"),
    ],
)
def test_a_fixed_value_is_named_in_a_councils_words(address, words):
    run = SimpleNamespace(language="es", results=SimpleNamespace(labels={"eggs": {"es": "Huevos"}}))
    assert msg("{name}", name=_name_in_words(run, address)).render("es") == words


def test_a_catch_that_a_risk_sets_with_starts_that_are_drawn_again():
    """The start is normal and cut off at 0, so the catch that leaves a 15% risk is known in closed form."""
    from scipy import optimize, stats

    text = """
    stock "Made up" { language = 1; model = production; years = 2001..2004 }
    let k = estimate(1000 t, within = 0 t..)
    production { catch = 0 t; curve = schaefer(1e-4, k); initial_depletion = 1 }
    likelihood { survey: by year [400, 2500, 500, 2000] in t ~ lognormal(biomass, sd = 1.2) }
    reference_points { target = b0(50%) }
    projection {
      years = 2005..2006; replicates = 8192
      start = fitted_state + se(fitted_state) * random_normal()
    }
    control_rule { catch = 900 t; require probability(biomass[2006] < 100 t) <= 15% }
    """
    found = influence_of(text, "influence.refits=0")

    def catch(weights):
        mean = np.exp(np.average(np.log([400, 2500, 500, 2000]), weights=weights))
        start = stats.norm(mean, mean * 1.2 / np.sqrt(weights.sum()))
        return optimize.brentq(lambda c: (start.cdf(100 + c) - start.cdf(0)) / start.sf(0) - 0.15, 0, 900)

    assert found.cba == pytest.approx(catch(np.ones(4)), rel=0.01)
    for index in (0, 1):
        step = 1e-4 * np.eye(4)[index]
        exact = np.log(catch(1 - step) / catch(1 + step)) / 2e-4
        assert named(found.observations, "survey", year=2001 + index).cba == pytest.approx(exact, abs=0.015)


def test_the_anchoitas_catch_which_a_risk_sets():
    values = run(STOCKS / "anchoita.stock", "influence.refits=0").analyses.influence.values
    # A snapshot of our own refits at 5% either way, with 262,144 replicates. Each is what is left of two opposite
    # effects of about 0.3 or more: through the biomass, and through its standard error.
    refitted = {"growth.spawning": -0.037, "recruitment.curve.tau.prior.expected": -0.008}
    assert {name: named(values, name).cba for name in refitted} == pytest.approx(refitted, abs=0.02)


def test_a_corner_of_the_rule_is_named():
    # The biomass is 84.1 t, and 90.5 t without the last survey. The rule stops rising at 85 t.
    found = influence_of(ADVISED + "control_rule { catch = clamp(biomass - 75 t, 0 t, 10 t) }")
    last = named(found.observations, "survey", year=2008)
    assert last.cba == pytest.approx(last.biomass * 84.068 / 9.068, rel=1e-3)
    assert last.refit.cba == pytest.approx(10 / 9.068 - 1, rel=1e-3)
    assert (last.refit.agrees, last.refit.cause, found.standing) == (False, "corner", "note")
    assert "another part of the rule" in str(found.verdict)


def test_a_bound_is_named():
    last = influence_of(LEVEL_STOCK, "level=estimate(60, within = 0..85)").observations[0]
    assert last.refit.biomass == pytest.approx(85 / 84.068 - 1, rel=1e-3)
    assert last.refit.cause == "bound"
    assert "on a bound" in str(influence_of(LEVEL_STOCK, "level=estimate(60, within = 0..80)").verdict)


def test_a_closed_fishery_has_effects_on_the_biomass_alone():
    found = influence_of(ADVISED + "control_rule { f = when ssb < 500 t then 0 else 0.1 }")
    assert found.cba == 0 and "The CBA is 0" in str(found.verdict)
    assert found.observations[0].cell == {"year": 2008} and found.observations[0].cba is None


def test_a_value_at_its_limit_is_lowered_and_one_that_is_data_is_left_out():
    text = LEVEL_STOCK.replace("survey: index ~", "survey: index * raised ~") + "let raised = 2"
    found = influence_of(text, "influence.refits=9")
    maturity = named(found.values, "maturity.at_age")
    assert [maturity.change, maturity.biomass, maturity.refit.biomass] == pytest.approx([-0.1] * 3)
    assert "raised" not in [effect.name for effect in found.values]


def test_a_lost_surveys_own_q_does_not_fail_its_refit():
    other = "likelihood { other: index ~ lognormal(estimate(2) * biomass, sd = 1);"
    refit = named(influence_of(LEVEL_STOCK.replace("likelihood {", other)).series, "other").refit
    assert refit.biomass == pytest.approx(0, abs=1e-6) and len(refit.held) == 1


def test_workers_give_the_same_bits_with_reweighting_and_a_bootstrap(monkeypatch):
    overrides = (
        "reweighting.ages=francis",
        "projection.parameters=bootstrap",
        "projection.replicates=50",
        "bootstrap.replicates=50",
        "influence.refits=1",
    )
    alone = run(TUTORIAL, *overrides).analyses.influence
    assert alone.values[0].refit.cba and alone.values[0].refit.agrees

    def as_a_worker_would(work, batches, jobs):
        return ((numbers, pickle.loads(pickle.dumps(work))(numbers)) for numbers in reversed(batches))

    monkeypatch.setattr(cores, "run", as_a_worker_would)
    assert run.__wrapped__(TUTORIAL, *overrides).analyses.influence.to_json() == alone.to_json()


@pytest.mark.parametrize("name", ["catch_msy", "yield_curves"])
def test_a_family_with_no_fitted_biomass_is_refused_before_the_fit(name):
    with pytest.raises(InputError) as raised:
        check_analyses(load_model(STARTERS / f"{name}.stock"), WITH_INFLUENCE)
    assert raised.value.problems[0].code == "nothing-fitted"
