from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve
from scipy.stats import norm

from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.language.errors import InputError
from tests.advice import small
from tests.advice.small import N2005, N2006, catch, f_taking, option, run, ssb, step, steps, warned
from tests.helpers import SMALL_STOCK, model_of, results_of, value_of

RAMP = "ramp(ssb, 100 t, 600 t, 0.9)"
UNCERTAIN = "projection.start = scaled_start(0.2)", "projection.replicates = 20000"


def ramp(numbers):
    return 0.9 * np.clip((ssb(numbers) - 100) / 500, 0, 1)


def catches(choose):
    """Five years from 2006, where `choose` gives F from this year's stock, last year's, and last year's catch."""
    before, now, taken = N2005, N2006, [catch(N2005, 0.3)]
    for _ in range(5):
        f = choose(now, before, taken[-1])
        taken.append(catch(now, f))
        before, now = now, step(now, f)
    return pytest.approx(taken[1:], rel=1e-9)


def test_a_constant_f():
    results = run("control_rule { f = 0.4 }")
    advice = results["advice"][0]
    assert (advice["year"], advice["f"], advice["catch"]) == (2006, 0.4, pytest.approx(catch(N2006, 0.4)))
    assert advice["by_age"]["numbers"] == pytest.approx(N2006 / 1000)
    assert option(results, "cba")["catch"]["mean"] == catches(lambda *_: 0.4)


def test_a_constant_catch():
    results = run("control_rule { catch = 150 t }")
    assert results["advice"][0]["catch"] == 150
    assert results["advice"][0]["f"] == pytest.approx(f_taking(N2006, 150))
    assert option(results, "cba")["catch"]["mean"] == pytest.approx([150] * 5)


def test_a_rule_reads_the_year_before_in_every_projected_year():
    results = run(f"control_rule {{ f = {RAMP} }}")
    assert results["advice"][0]["f"] == pytest.approx(ramp(N2005))
    assert option(results, "control_rule")["catch"]["mean"] == catches(lambda _, before, __: ramp(before))
    assert option(results, "cba")["catch"]["mean"] == catches(lambda *_: ramp(N2005))


def test_escapement_reads_its_own_year():
    results = run("control_rule { catch = escapement(biomass, leave = 300 t, share = 80%); lag = 0 }")

    def surplus(numbers):
        return 0.8 * ((small.WEIGHT * numbers).sum() - 300)

    assert results["advice"][0]["catch"] == pytest.approx(surplus(N2006))
    assert option(results, "control_rule")["catch"]["mean"] == catches(
        lambda now, *_: f_taking(now, surplus(now))
    )


@pytest.mark.parametrize(("depletion", "share"), [(0, 0), (0.1, 0), (0.25, 0.8), (0.4, 1), (0.9, 1)])
def test_forty_ten(depletion, share):
    assert value_of(model_of(SMALL_STOCK), f"forty_ten({depletion} t, 1 t, 0.5)") == pytest.approx(
        0.5 * share
    )


@pytest.mark.parametrize("f", [0.05, 0.31, 0.9])
def test_a_limit_on_change_holds_in_the_advice_and_in_each_year(f):
    results = run(f"control_rule {{ f = {f}; max_increase = 10%; max_decrease = 20% }}")

    def held(now, _, last):
        return f_taking(now, np.clip(catch(now, f), 0.8 * last, 1.1 * last))

    assert results["advice"][0]["f"] == pytest.approx(held(N2006, None, catch(N2005, 0.3)))
    assert option(results, "control_rule")["catch"]["mean"] == catches(held)


def test_change_is_measured_from_a_declared_catch_and_not_from_zero():
    rule = "control_rule { catch = 150 t; max_increase = 15%; previous_catch = 100 t }"
    assert option(run(rule), "control_rule")["catch"]["mean"] == pytest.approx([115, 132.25, 150, 150, 150])
    assert run(rule, "control_rule.previous_catch = 0 t")["advice"][0]["catch"] == 150


@pytest.mark.parametrize("interim", ["interim_catch = 200 t", f"interim_f = {f_taking(N2006, 200)}"])
def test_the_advice_follows_the_interim_year(interim):
    after = step(N2006, f_taking(N2006, 200))
    results = run(f"control_rule {{ f = {RAMP} }}", projection=interim)
    advice = results["advice"][0]
    assert (advice["year"], advice["catch"]) == (2007, pytest.approx(catch(after, ramp(N2005))))
    assert option(results, "F = 0")["catch"]["mean"][:2] == pytest.approx([200, 0])
    assert option(results, "control_rule")["fishing"]["mean"][2] == pytest.approx(ramp(N2006))
    fresh = run(f"control_rule {{ f = {RAMP}; lag = 0; max_decrease = 100% }}", projection=interim)
    assert fresh["advice"][0]["f"] == pytest.approx(ramp(after))
    assert "from the previous 200 t" in steps(fresh)


def test_two_interim_years():
    results = run("control_rule { f = 0.1 }", projection="interim_catch = 120 t; interim_years = 2")
    assert results["advice"][0]["year"] == 2008
    assert option(results, "F = 0")["catch"]["mean"] == pytest.approx([120, 120, 0, 0, 0])


def test_the_highest_safe_f_matches_the_normal_quantile():
    results = run("control_rule { require probability(ssb[2007] < 200 t) <= 10% }", *UNCERTAIN)
    poor = step(N2005 * (1 + 0.2 * norm.ppf(0.1)), 0.3)
    exact = brentq(lambda f: ssb(step(poor, f)) - 200, 0, 5)
    advice = results["advice"][0]
    assert advice["f"] == pytest.approx(exact, rel=0.01)
    assert 0.0995 < advice["risk"] <= 0.1
    assert advice["simulation_error"]["lower"] < catch(N2006, exact) < advice["simulation_error"]["upper"]
    assert option(results, "cba")["risks"]["ssb[2007] < 200 t"]["by_year"][1] == advice["risk"]


def test_the_range_of_chance_holds_the_exact_catch_for_nearly_every_seed():
    rule = "control_rule { require probability(ssb[2007] < 200 t) <= 10% }"
    fitted = fit_model(
        model_of(
            small.text(rule), UNCERTAIN[0], "projection.replicates = 400", "projection.years = 2006..2007"
        )
    )
    poor = step(N2005 * (1 + 0.2 * norm.ppf(0.1)), 0.3)
    exact = catch(N2006, brentq(lambda f: ssb(step(poor, f)) - 200, 0, 5))
    found = [results_of(replace(fitted, settings=Settings(seed=seed)))["advice"][0] for seed in range(12)]
    ends = np.array([list(advice["simulation_error"].values()) for advice in found])
    assert ((ends[:, 0] < exact) & (exact < ends[:, 1])).sum() >= 10
    assert np.ptp(ends, axis=1).mean() < 8 * np.std([advice["catch"] for advice in found])


def test_a_risk_limit_lowers_a_catch_and_overrides_the_limit_on_change():
    rule = "control_rule { catch = 400 t; require probability(ssb[2007] >= 300 t) >= 90% }"
    poor = step(N2005 * (1 + 0.2 * norm.ppf(0.1)), 0.3)
    exact = catch(poor, brentq(lambda f: ssb(step(poor, f)) - 300, 0, 5))
    limit = "control_rule.max_decrease = 5%", "control_rule.previous_catch = 400 t"
    found = run(rule, *limit, *UNCERTAIN, "projection.years = 2006..2007")
    assert found["advice"][0]["catch"] == pytest.approx(exact, rel=0.04)


def test_a_risk_that_no_closure_meets_gives_no_catch_and_a_warning():
    results = run("control_rule { f = 0.3; require probability(ssb[2007] < 900 t) <= 10% }")
    assert (results["advice"][0]["catch"], results["advice"][0]["solver"]["bound_hit"]) == (0, "lower")
    assert "risk-unattainable" in warned(results)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("catch = 5000 t", "cannot yield 5,000 t in 2006"),
        ("f = 0.1; max_decrease = 0%; previous_catch = 5000 t", "cannot yield 5,000 t in 2006"),
        ("require probability(ssb[2006] < 1 t) <= 10%", "sets no catch"),
        ("f = 0.3 - ssb / 100 t", "not possible"),
        ("f = 2 * (ssb / 100 t - 2.5)", "negative or not finite"),
        ("f = 0.4; require probability(sqrt(ssb[2007] / 1 t - 900) < 1) <= 10%", "not finite"),
        (
            "f = 1; require probability(yield[2006] < 200 t) <= 10%; require probability(ssb[2007] < 420 t) <= 10%",
            "rises as fishing is lowered",
        ),
    ],
)
def test_a_rule_that_cannot_be_followed_gives_no_advice(rule, said):
    results = run(f"control_rule {{ {rule} }}")
    assert "advice" not in results
    assert said in results["failure"]["message"]


TWO_FLEETS = "fleet line { f = 0.1; selectivity = [0, 0.2, 1] }\n"


def fleet_catches(numbers, trawl, line):
    own = np.array([trawl * small.SELECTIVITY, line * np.array([0, 0.2, 1])])
    z = 0.2 + own.sum(axis=0)
    return (small.WEIGHT * numbers * own / z * (1 - np.exp(-z))).sum(axis=1)


@pytest.mark.parametrize(("assumed", "trawl"), [("", 0.6), ("assume { line.f = 3 * line.f }", 0.4)])
def test_f_is_split_as_in_the_past_or_as_assumed(assumed, trawl):
    advice = run(TWO_FLEETS + "control_rule { f = 0.8 }", projection=assumed)["advice"][0]
    expected = fleet_catches(np.array(advice["by_age"]["numbers"]) * 1000, trawl, 0.8 - trawl)
    assert [fleet["catch"] for fleet in advice["by_fleet"].values()] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["f = 0.8", "catch = 60 t"])
@pytest.mark.parametrize("share", [0, 0.7])
def test_the_catch_is_split_as_allocated(rule, share):
    blocks = f"allocation {{ trawl = {share}; line = {1 - share} }}\ncontrol_rule {{ {rule} }}"
    advice = run(TWO_FLEETS + blocks)["advice"][0]
    numbers, wanted = (
        np.array(advice["by_age"]["numbers"]) * 1000,
        advice["catch"] * np.array([share, 1 - share]),
    )
    f = fsolve(lambda f: fleet_catches(numbers, *f) - wanted, [0.3, 0.3])
    assert [fleet["f"] for fleet in advice["by_fleet"].values()] == pytest.approx(f, abs=1e-6)
    assert advice["f"] == pytest.approx(f.sum())


def test_a_share_that_a_fleet_cannot_take_is_a_failure():
    blocks = "allocation { trawl = 50%; line = 50% }\ncontrol_rule { f = 0.3 }"
    results = run(TWO_FLEETS + blocks, "line.weight = 0 kg")
    assert results["failure"]["code"] == "allocation-not-met"


@pytest.mark.parametrize(
    ("more", "projection", "said"),
    [
        ("control_rule { f = 0.1; catch = 1 t }", "", "not both"),
        ("control_rule { f = 0.1; previous_catch = 1 t }", "", "needs `max_increase`"),
        ("control_rule { f = 0.1; max_decrease = 15 }", "", "cannot be over 1"),
        ("control_rule { f = 0.1; year = 2006 }", "interim_f = 0.2", "no value for year 2006"),
        ("control_rule { f = 0.1; lag = 2 }", "", "from 0 to 1"),
        (f"control_rule {{ f = {RAMP}; year = 2008; lag = 1 }}", "", "is assumed"),
        (f"spawning {{ time = 0.5 }}\ncontrol_rule {{ f = {RAMP}; lag = 0 }}", "", "its own fishing"),
        ("control_rule { catch = 1 t }", "last_f = trial_f", "a catch cannot be projected"),
        ("control_rule { f = trial_f }", "", "only on the fitted years"),
        (
            "control_rule { require probability(ssb[2007] * random_normal() < 1 t) < 10% }",
            "",
            "random numbers",
        ),
        ("", "interim_f = 0.1; interim_catch = 1 t", "not both"),
        ("", "interim_years = 2", "needs `interim_catch`"),
        ("", "interim_f = 0.1; interim_years = 5", "past its interim"),
        ("", "risks = [numbers < 1 fish]", "yearly values"),
        ("", "assume { trawl.f = 0.5 }", "among several fleets"),
        (TWO_FLEETS + "allocation { trawl = 1; line = 0 }", "assume { line.f = 0.5 }", "cannot also assume"),
        ("allocation { trawl = 90% }", "", "add up to 90.00%"),
        ("allocation { trall = 100% }", "", "no fleet `trall`"),
        (TWO_FLEETS + "allocation { trawl = 100% }", "", "lacks the key `line`"),
    ],
)
def test_a_bad_rule_is_refused_before_the_fit(more, projection, said):
    with pytest.raises(InputError, match=said):
        model_of(small.text(more, projection))


def test_a_rule_may_read_a_range_of_past_years():
    index = "let index = by year [2, 2, 2, 3, 3]\n"
    results = run(index + "control_rule { catch = 40 t * mean(index[2004..2005]) / mean(index[2001..2003]) }")
    assert results["advice"][0]["catch"] == pytest.approx(60)
    assert "`mean(index[2001..2003])` is 2." in steps(results)


@pytest.mark.parametrize("name", ["f", "grid", "feasible"])
def test_an_estimate_may_have_the_name_of_a_value_that_is_tried(name):
    estimate = f"let {name} = estimate(0.2, prior = normal(0.2, sd = 0.1))\n"
    results = run(
        estimate + "control_rule { f = 0.4 }", projection=f"assume {{ mortality.natural = {name} }}"
    )
    assert results["advice"][0]["catch"] == pytest.approx(catch(N2006, 0.4))
    assert option(results, "cba")["catch"]["mean"][0] == pytest.approx(catch(N2006, 0.4))
