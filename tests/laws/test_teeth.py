"""Small faults are each caught by `equiv`, which names the line that holds the fault."""

import pytest

from cbadsl.equivalence import compare
from tests.equivalence.support import ADVICE, STOCK, changed, compared, line_of, said
from tests.helpers import STOCKS, model_of

IN_THE_ASSESSMENT = {
    "a sign in a function": ("exp(-distance)", "exp(distance)"),
    "a sign in a curve": ("ricker(slope, 0.005 per t)", "slope * spawners * exp(0.005 per t * spawners)"),
    "a year's lag in recruitment": ("lag = 1", "lag = 2"),
    "a year's lag in an index": ("biomass(at = 0.5)", "previous(biomass(at = 0.5), first = 200 t)"),
    "a lost plus group": ("1..3+", "1..3"),
    "the oldest age left out": ("biomass(at = 0.5)", "biomass(at = 0.5, ages = 1..2)"),
    "the time of a survey": ("at = 0.5", "at = 0.5001"),
    "grams for kilograms": ("3] in kg", "3] in g"),
    "two digits exchanged": ("230, 220", "203, 220"),
    "maturity an age late": ("[0, 0.5, 1]", "[0, 0, 0.5]"),
    "another catch equation": ("= baranov", "= pope()"),
    "an sd for a cv": ("cv = 0.2)", "sd = 0.2)"),
    "a prior's mean": ("normal(0.2,", "normal(0.21,"),
    "a lost prior": (", prior = normal(0.2, sd = 0.1)", ""),
    "a bound": ("0.01..2", "0.01..3"),
    "a lost constraint": (", sum = 0", ""),
    "the scale of the normal approximation": ("0.01..2", "0.01..2, scale = linear"),
    "a ceiling far from the start": (
        "estimate(0.3, within = 0.01..2)",
        "min(estimate(0.3, within = 0.01..2), 1.9)",
    ),
}
IN_THE_ADVICE = {
    "another target": ("spr(40%)", "spr(41%)"),
    "another period of recruits": ("  recruits = mean(recruits)\n", "  recruits = mean(recruits[2002..])\n"),
    "a threshold moved by a thousandth": ("when ssb < limit.ssb", "when ssb < 1.001 * limit.ssb"),
    "a narrow gap in the rule": ("else target.f", "when ssb > 900 t and ssb < 901 t then 0 else target.f"),
    "the risk allowed": ("<= 10%", "<= 5%"),
    "the year of the risk": ("ssb[2008]", "ssb[2009]"),
    "the threshold of the risk": ("[2008] < limit.ssb", "[2008] < 0.999 * limit.ssb"),
    "the cap": ("50 t", "51 t"),
    "the projection's years": ("2007..2009", "2007..2010"),
    "the replicates": ("replicates = 100", "replicates = 200"),
    "the spread of the recruits": ("0.3 * random", "0.31 * random"),
    "one draw for all years": ("random_normal(over = year)", "random_normal()"),
    "the error of another year": ("se(ssb[2006])", "se(ssb[2005])"),
}
IN_THE_STARTERS = {
    "production: the curve": ("curve             = schaefer(r, k)", "curve = fox(r, k)"),
    "production: process error": ("0.1 * random_normal", "0.2 * random_normal"),
    "cohort_analysis: the oldest F": ("mean_f_of_younger_ages(3)", "mean_f_of_younger_ages(2)"),
    "cohort_analysis: the years averaged": ("last_year - 4..last_year", "last_year - 3..last_year"),
    "catch_msy: the range of r": ("resilience = medium", "resilience = low"),
    "catch_msy: the process error": ("process_sd    = 0", "process_sd = 0.05"),
    "catch_msy: the advice": ("= msy.lower", "= msy"),
    "yield_curves: growth": ("k = 0.2, t0", "k = 0.21, t0"),
    "yield_curves: the curve": ("shape = 1)", "shape = 1.1)"),
}


def assert_blames(verdict, line):
    assert verdict.finding == "different"
    assert [span and span.line for span in verdict.differences[0].places] == [line, line], said(verdict)


@pytest.mark.parametrize("fault", [*IN_THE_ASSESSMENT, *IN_THE_ADVICE])
def test_a_fault_in_a_catch_at_age_model(fault):
    text = STOCK + ADVICE * (fault in IN_THE_ADVICE)
    old, new = (IN_THE_ASSESSMENT | IN_THE_ADVICE)[fault]
    assert_blames(compared(text, changed(text, (old, new))), line_of(text, old))


@pytest.mark.parametrize("fault", IN_THE_STARTERS)
def test_a_fault_in_another_family(fault):
    path, (old, new) = STOCKS / "starters" / f"{fault.partition(':')[0]}.stock", IN_THE_STARTERS[fault]
    text = path.read_text(encoding="utf-8")
    models = (model_of(own, folder=path.parent) for own in (text, changed(text, (old, new))))
    assert_blames(compare(*models, cases=20), line_of(text, old))


def test_a_harmless_rewriting_beside_the_fault_is_not_blamed():
    second = changed(
        STOCK, ("1 / (1 + exp(-distance))", "exp(distance) / (1 + exp(distance))"), ("at = 0.5", "at = 0.6")
    )
    assert_blames(compared(STOCK, second), line_of(STOCK, "at = 0.5"))


def test_the_counterexample_moves_only_the_estimate_that_matters():
    verdict = compared(STOCK, changed(STOCK, IN_THE_ASSESSMENT["a ceiling far from the start"]))
    ((name, value, _),) = verdict.differences[0].case
    assert str(name) == "fleet.trawl.f"
    assert 1.9 < value <= 2
