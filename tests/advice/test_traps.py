"""Plausible files whose advice is easily wrong, against the small stock worked by hand."""

import statistics

import numpy as np
import pytest
from pytest import approx

from cbadsl.assessment.loading import load_model
from cbadsl.language.errors import InputError
from tests.advice import small
from tests.helpers import SMALL_STOCK, STOCKS, assess, model_of, value_of

SECOND_FLEET = "fleet coastal { f = 0.1; selectivity = [1, 0, 0] }\n"


@pytest.mark.parametrize(("biomass", "f"), [(10, 0), (25, 0), (40, 0.3)])
def test_a_ramp_whose_ends_have_crossed_does_not_turn_over(biomass, f):
    assert value_of(model_of(SMALL_STOCK), f"ramp({biomass} t, lower = 30 t, upper = 20 t, f = 0.3)") == f


def test_a_limit_above_the_target_is_warned_of():
    assert "limit-above-target" in small.warned(
        small.run("reference_points { target = 200 t; limit = 250 t }")
    )


@pytest.mark.parametrize(
    ("more", "projection"),
    [("reference_points { limit = 150 }", ""), ("", "options = [50, 70 t]"), ("", "interim_f = 50")],
)
def test_tonnes_without_their_unit_are_not_an_f(more, projection):
    with pytest.raises(InputError, match="needs its unit"):
        model_of(small.text(more, projection))


def test_a_rule_cannot_pass_the_highest_f():
    assert small.run("control_rule { f = 30 }")["failure"]["code"] == "bad-rule"


def test_a_limit_past_collapse_cannot_make_every_risk_zero():
    curve = "recruitment.curve = beverton_holt_steepness(0.3, recruits = 100 thousands)"
    points = "reference_points { limit = spr(30%) }\n"
    rule = "control_rule { f = 0.1; require probability(ssb[2008] < limit.ssb) <= 5% }"
    assert "collapsed-point" in small.warned(small.run(points, curve))
    assert small.run(points + rule, curve)["failure"]["code"] == "collapsed-point"


def test_the_first_years_spawners_are_its_own_spawning_biomass():
    assert value_of(model_of(SMALL_STOCK), "spawners[2001..2002]") == approx([160, 160])


def test_spr_is_of_the_spawners_whatever_the_measure():
    def target(*overrides):
        return small.run("reference_points { target = spr(40%) }", *overrides)["reference_points"]["target"][
            "f"
        ]

    assert target("reference_points.measure = biomass") == approx(target())


@pytest.mark.parametrize(("read", "is_other"), [("ssb", True), ("biomass", False)])
def test_a_rule_that_reads_another_biomass_than_the_points(read, is_other):
    text = f"""reference_points {{ measure = biomass; limit = b0(20%) }}
    control_rule {{ f = when {read} < limit.ssb then 0 else 0.2 }}"""
    assert ("other-measure" in [w.code for w in model_of(small.text(text)).warnings]) == is_other


def test_an_assumption_of_the_reference_points_alone_is_warned_of():
    assume = "assume { trawl.selectivity = [0, 0, 1] }"
    points = f"reference_points {{ target = spr(60%); {assume} }}"
    assert "assumption-not-projected" in small.warned(small.run(points))
    assert not small.warned(small.run(points, projection=assume))


def test_a_fleet_closed_in_a_later_year():
    closure = "assume { coastal.f = when year >= 2008 then 0 else coastal.f }; options = [0.4]"
    found = small.option(small.run(SECOND_FLEET, projection=closure), "0.4")["ssb"]["mean"]
    numbers, expected = np.array([1e5, 5e4, 2e4]), []
    for year in range(2001, 2011):
        expected.append(small.ssb(numbers))
        numbers = (
            small.step(numbers, 0.4) if year >= 2008 else small.step(numbers * np.exp([-0.1, 0, 0]), 0.3)
        )
    assert found == approx(expected[5:])


def test_a_constant_f_stays_constant_when_the_selectivity_changes():
    change = "assume { trawl.selectivity = when year >= 2008 then [0, 0, 1] else trawl.selectivity }"
    results = small.run("summary { f = mean_f(1..3) }", projection=f"{change}; options = [0.2]")
    assert small.option(results, "0.2")["fishing"]["mean"] == approx([0.2] * 5)


def test_a_fleet_that_lands_nothing_keeps_its_f_under_an_allocation():
    text = """fleet shrimp { f = 0.1; selectivity = [1, 0, 0]; retained = 0; discard_mortality = 1 }
    control_rule { f = 0.2 }
    allocation { trawl = 100% }"""
    fleets = small.run(text)["advice"][0]["by_fleet"]
    assert (fleets["trawl"]["f"], fleets["shrimp"]["f"]) == approx((0.15, 0.05))
    with pytest.raises(InputError, match="lands nothing"):
        model_of(small.text(text), "allocation.shrimp = 0%")


def test_a_decline_is_from_the_replicates_own_last_year():
    # The recruits of 2006 do not spawn, so each replicate's ratio is that of the fitted stock.
    ratio = small.ssb(small.N2006) / small.ssb(small.N2005)
    risks = f"risks = [ssb[2006] < {ratio - 0.01:.4f} * ssb[2005], ssb < {ratio + 0.01:.4f} * ssb[2005]]"
    results = small.run("", "projection.replicates = 200", projection=f"start = scaled_start(0.2); {risks}")
    unfished = small.option(results, "F = 0")
    assert list(unfished["requirements"].values()) == [0]
    assert [risk["by_year"][0] for risk in unfished["risks"].values()] == [0, 1]


def test_an_f_at_its_target_is_not_over_it():
    text = SECOND_FLEET + "summary { f = mean_f(1..3) }\nreference_points { target = spr(45%) }"
    risks = "risks = [summary.f > target.f, summary.f < target.f, summary.f[2006] > target.f]"
    results = small.run(text, projection=risks + "; options = [1]")
    at_target, over = small.option(results, "target"), small.option(results, "1")
    assert [risk["ever"] for risk in at_target["risks"].values()] == [0, 0, 0]
    assert (list(at_target["requirements"].values()), list(over["requirements"].values())) == ([0], [1])


@pytest.mark.parametrize(
    "override",
    [
        "growth.catch = ([1, 2, 3] in kg) * 100 thousands / abundance",
        "mortality.natural = 0.2 + previous(biomass, first = 0) / 5000 t",
    ],
)
def test_biology_that_depends_on_the_stock_has_no_equilibrium_per_recruit(override):
    with pytest.raises(InputError, match="equilibria cannot allow"):
        model_of(SMALL_STOCK + "reference_points { target = spr(40%) }", override)


@pytest.mark.parametrize(("over", "codes"), [("", ["mean-over-ages"]), (", over = year", [])])
def test_a_mean_that_also_runs_over_ages(over, codes):
    model = model_of(SMALL_STOCK, f"growth.catch = mean(([1, 2, 3] in kg) * year / 2000{over})")
    assert [warning.code for warning in model.warnings] == codes


def test_the_cv_of_a_prior_is_that_of_its_mean():
    results = small.run("", "mortality.natural = estimate(0.2, prior = normal(0.3, cv = 0.5))")
    natural = results["fit"]["parameters"]["mortality.natural"]
    assert (natural["value"], natural["se"]) == approx((0.3, 0.15), rel=1e-4)


def test_the_catch_by_age_of_a_cohort_analysis_with_one_selectivity_for_all_ages():
    path = STOCKS / "starters" / "cohort_analysis.stock"
    results = assess(load_model(path, overrides=["cohorts.selectivity = 1", "projection.replicates = 100"]))
    (advice,) = results["advice"]
    assert advice["by_age"]["f"] == approx([advice["f"]] * 8)


def test_the_first_years_spawners_allow_for_an_f_that_is_solved():
    changes = (
        "trawl.f = none",
        "trawl.takes = 40 t",
        "recruitment.curve = ricker(1 thousands per t, 0.002 per t)",
    )
    model = model_of(SMALL_STOCK + "spawning { time = 0.5 }", *changes)
    f = small.f_taking(np.array([1e5, 5e4, 2e4]), 40)
    assert value_of(model, "spawners[2001]") == approx(160 * np.exp(-(0.2 + f) / 2))


@pytest.mark.parametrize("decline", ["min(ssb[2006..2006] / ssb[2005])", "relative[2006]"])
def test_a_decline_is_the_same_however_it_is_written(decline):
    ratio = small.ssb(small.N2006) / small.ssb(small.N2005)
    block = f"start = scaled_start(0.2); risks = [{decline} < {ratio - 0.01:.4f}]"
    results = small.run("let relative = ssb / ssb[2005]", "projection.replicates = 200", projection=block)
    assert list(small.option(results, "F = 0")["requirements"].values()) == [0]


def test_the_last_catch_is_known_in_every_replicate():
    catch = round(0.9 * small.catch(small.N2005, 0.3))
    block = f"start = scaled_start(0.2); options = [{catch} t]; risks = [yield[2006] < 0.8 * yield[2005]]"
    results = small.run("", "projection.replicates = 200", projection=block)
    assert list(small.option(results, f"{catch} t")["requirements"].values()) == [0]


def test_a_fleet_that_has_stopped_landing_is_not_closed_by_an_allocation():
    text = """fleet shrimp { f = 0.1; selectivity = [1, 0, 0]; retained = by year [0.2, 0, ...]; discard_mortality = 1 }
    control_rule { f = 0.2 }
    allocation { trawl = 100% }"""
    fleets = small.run(text, projection="average_over = 2003..2005")["advice"][0]["by_fleet"]
    assert fleets["shrimp"]["f"] == approx(0.05)
    assert "fleet-closed" in small.warned(small.run(text, "allocation.shrimp = 0%"))


def test_closing_every_fleet_is_not_sharing_evenly():
    closed = "; ".join(f"{name}.f = when year == 2007 then 0 else {name}.f" for name in ("trawl", "coastal"))
    with pytest.raises(InputError, match="cannot all be closed"):
        model_of(small.text(SECOND_FLEET, f"assume {{ {closed} }}"))


@pytest.mark.parametrize(
    ("over_years", "one_by_one"),
    [
        ("min(ssb[2004..2005])", "min(ssb[2004], ssb[2005])"),
        ("max(ssb)", "max(max(ssb[..2004]), ssb[2005])"),
        ("mean(ssb, over = 2004..2005)", "(ssb[2004] + ssb[2005]) / 2"),
        ("sum(0.5 * ssb[2004..])", "(ssb[2004] + ssb[2005]) / 2"),
        ("min(ssb[2005..2005])", "ssb[2005]"),
        ("400 t * max(ssb[2004..2005] / ssb[2005])", "400 t * max(ssb[2004] / ssb[2005], 1)"),
        ("400 t * max(ssb / ssb[2005])", "400 t * max(ssb[2004] / ssb[2005], 1)"),
        ("400 t * max(ssb / max(ssb))", "400 t"),
        ("mean(yield[2004..2005]) * 4", "(yield[2004] + yield[2005]) * 2"),
    ],
)
def test_a_range_of_years_ends_in_the_replicates_own_last_year(over_years, one_by_one):
    def risk(threshold):
        projection = f"start = scaled_start(0.2); risks = [ssb[2006] < {threshold}]"
        results = small.run("", "projection.replicates = 500", projection=projection)
        return small.option(results, "F = 0")["requirements"].popitem()[1]

    assert risk(over_years) == risk(one_by_one)


def test_a_let_keeps_the_estimate_of_a_range_of_years():
    # Against the fitted 2005, a start falls short if it is scaled by less than the ratio of the two years.
    ratio = small.ssb(small.N2005) / small.ssb(small.N2006)
    expected = statistics.NormalDist(1, 0.2).cdf(ratio)
    projection = "start = scaled_start(0.2); risks = [ssb[2006] < highest]"
    results = small.run("let highest = max(ssb)", "projection.replicates = 4000", projection=projection)
    assert small.option(results, "F = 0")["requirements"].popitem()[1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("last_f", "expected"), [("", 0.3), ("last_f = 0.5", 0.5), ("last_f = 0.15", 0.15)])
@pytest.mark.parametrize("terminal_f", ["summary.f[2005]", "max(trawl.f[2005..2005])"])
def test_a_risk_reads_the_terminal_f_that_the_projection_uses(last_f, expected, terminal_f):
    rule = f"control_rule {{ f = 1; require probability(summary.f[2006] > {terminal_f}) <= 10% }}"
    results = small.run(rule, "trawl.f=by year [0.1, 0.2, 0.2, 0.2, 0.3]", projection=last_f)
    assert results["advice"][0]["f"] == pytest.approx(expected, abs=0.002)
