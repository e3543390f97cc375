"""Expected values are worked by hand, for a made-up stock whose recruits have no growth: S/R = w / (F + M)."""

from math import exp, log, sqrt

import numpy as np
import pytest
from pytest import approx

from cbadsl.assessment.loading import build_model, load_spec
from cbadsl.estimation.fitted import fit_model
from cbadsl.language.errors import InputError
from cbadsl.language.source import Source
from tests.helpers import assess, model_of
from tests.report.examples import render

STOCK = """
stock "Made up" { language = 1; model = yield_curves; years = 2001..2008 }
per_recruit { ssb = 1 kg / (trial_f + 0.2); yield = trial_f * per_recruit.ssb }
case one { curve = shepherd(alpha = 1800 fish per t, threshold = 100 t, shape = 1) }
"""
PAIRS = """
let parents = by year [20, 45, 70, 90, 130, 200, 280, 400] in t
likelihood { one: one.observed ~ lognormal(one.expected, sd = 0.3) }
"""
SPAWNERS = np.array([20, 45, 70, 90, 130, 200, 280, 400.0])


def run(*overrides):
    results = assess(model_of(STOCK, *overrides))
    return results, results["yield_curves"]["one"], [warning["code"] for warning in results["warnings"]]


def with_pairs(recruits, curve, *overrides):
    written = ", ".join("missing" if np.isnan(value) else repr(value) for value in recruits.tolist())
    own = "one.spawners = parents", f"one.recruits = by year [{written}] in fish", f"one.curve = {curve}"
    return model_of(STOCK + PAIRS, *own, *overrides)


def test_the_maximum_and_the_collapse():
    # S = 100 (1.8 / Z - 1) and Y = F S, which is greatest where Z = sqrt(1.8 M).
    _, case, codes = run()
    f = sqrt(1.8 * 0.2) - 0.2
    assert [case["msy"][key] for key in ("f", "ssb", "yield")] == approx([f, 200, 200 * f], rel=1e-6)
    assert case["f_crash"] == approx(1.6)
    assert case["table"]["yield"][17:] == [0] * 4
    assert codes == []


def test_a_hockey_stick_may_peak_at_its_cliff():
    _, case, _ = run("one.curve = hockey_stick(plateau = 90_000 fish, breakpoint = 100 t)")
    assert case["f_crash"] == approx(0.7)
    assert [case["msy"]["f"], case["msy"]["yield"]] == approx([0.7, 70], rel=1e-3)


def test_ricker_equilibrium():
    _, case, _ = run("one.curve = ricker(1800 fish per t, 0.01 per t)")
    assert case["table"]["ssb"][3] == approx(100 * log(1.8 / 0.5))


def test_values_per_recruit_may_sum_over_ages():
    ssb = "sum(survivorship(exp(-0.2 - trial_f * knife_edge(first_capture))) * [1, 2, 3] * 1 kg)"
    _, case, _ = run("stock.ages = 1..3", f"per_recruit.ssb = {ssb}", "one.first_capture = 2")
    assert case["table"]["ssb_per_recruit"][3] == approx((1 + 2 * exp(-0.2) + 3 * exp(-0.7)) / 1000)


def test_a_fit_that_fails_gives_a_report_and_no_yield():
    curve = "hockey_stick(estimate(5e4 fish, within = 0..), estimate(500 t, within = 450 t..))"
    results = assess(with_pairs(900 * SPAWNERS, curve))
    assert results["failure"]["code"] == "not-identified"
    assert "reference_points" not in results
    assert b"not identifiable" in render(results)["report.html"]


def test_a_curve_with_no_maximum_has_no_msy():
    results, case, codes = run("one.curve = 1000 fish")
    assert codes == ["no-maximum"]
    assert case["msy"] is case["f_crash"] is results["reference_points"]["one"]["yield"] is None
    assert b"no maximum" in render(results)["report.html"]


def test_a_stock_that_cannot_replace_itself():
    results, case, codes = run("one.curve.alpha = 150 fish per t")
    assert codes == ["collapse"]
    assert (case["msy"], case["f_crash"], max(case["equilibrium"]["yield"])) == (None, 0, 0)
    assert b"cannot replace itself" in render(results)["report.html"]


def test_recruitment_without_bound_fails():
    results, _, _ = run("one.curve = 1800 fish per t * spawners")
    assert results["failure"]["code"] == "no-equilibrium"
    assert b"never levels off" in render(results)["report.html"]


@pytest.mark.parametrize(
    ("curve", "recruits", "truth"),
    [
        (
            "ricker(estimate(1000 fish per t, within = 0..), estimate(0.001 per t))",
            1800 * SPAWNERS * np.exp(-0.006 * SPAWNERS),
            [1800, 0.006],
        ),
        (
            "beverton_holt(estimate(1e-3 t per fish, within = 0..), estimate(1e-5 per fish, within = 0..))",
            SPAWNERS / (5e-4 + 4e-6 * SPAWNERS),
            [5e-4, 4e-6],
        ),
        (
            "shepherd(estimate(900 fish per t, within = 0..), estimate(80 t, within = 0..), estimate(1, within = 0..))",
            1800 * SPAWNERS / (1 + (SPAWNERS / 150) ** 2.2),
            [1800, 150, 2.2],
        ),
        (
            "hockey_stick(estimate(5e4 fish, within = 0..), estimate(150 t, within = 0..))",
            9e4 * np.minimum(SPAWNERS / 110, 1),
            [9e4, 110],
        ),
    ],
)
def test_each_curve_is_recovered_without_its_excluded_years(curve, recruits, truth):
    spoiled = recruits * [1, 9, 1, np.nan, 1, 1, 0.1, 1]
    fitted = fit_model(with_pairs(spoiled, curve, "one.exclude = [2002, 2007..2007]"))
    assert fitted.fit.converged
    assert fitted.theta == approx(truth, rel=1e-5)
    assert fitted.model.terms["one"].observed.dims[0].labels == (2001, 2003, 2005, 2006, 2008)


def test_years_can_be_taken_off():
    own = ["one.spawners = parents", "one.recruits = parents / 1 kg * 1 fish", "one.exclude = [2002, 2008]"]
    model = build_model(load_spec(Source("test.stock", STOCK + PAIRS), overrides=own), peel=2)
    assert model.terms["one"].observed.dims[0].labels == (2001, 2003, 2004, 2005, 2006)


@pytest.mark.parametrize(
    ("overrides", "code"),
    [
        (["one.spawners = by year [1, ...] in t"], "missing-key"),
        (["one.exclude = 2003"], "missing-key"),
        (["one.spawners = 1 t", "one.recruits = by year [1, ...] in fish"], "bad-value"),
        (["one.curve = 5 fish * spawners / mean(spawners)"], "misplaced"),
        (["one.curve = 5 fish * trial_f"], "misplaced"),
        (["per_recruit.ssb = 1 kg"], "bad-value"),
        (["per_recruit.yield = -trial_f * 1 kg"], "out-of-range"),
        (["per_recruit.ssb = first_capture * 1 kg / (trial_f + 0.2)"], "missing-key"),
        (["per_recruit = none", "one.first_capture = 2"], "missing-block"),
        (["one.first_capture = 2"], "misplaced"),
        (["one.curve = estimate(5 fish)"], "idle-estimate"),
    ],
)
def test_bad_cases_are_refused(overrides, code):
    with pytest.raises(InputError) as raised:
        assess(model_of(STOCK, *overrides))
    assert [problem.code for problem in raised.value.problems] == [code]


def test_excluding_every_pair_is_refused():
    with pytest.raises(InputError, match="no year with both"):
        with_pairs(SPAWNERS, "estimate(5 fish)", "one.exclude = years")
