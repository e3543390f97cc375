"""The checks of the advice that no file of `cases/` reaches, on the small stock."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.advice.small import N2005, N2006, catch, run, ssb, step, warned
from tests.helpers import assess, model_of

TARGET = "reference_points { target = spr(40%) }\n"
BYCATCH = "fleet shrimp { f = 0.1; selectivity = [0.5, 1, 1]; fixed_f = 0.1 }\n"
LINE = "fleet line { f = 0.1; selectivity = [0.5, 1, 1] }\n"


def test_a_plain_file_is_quiet():
    rule = "control_rule { f = target.f; max_increase = 15%; require probability(ssb[2007] < 50 t) <= 10% }"
    assert warned(run(TARGET + rule, projection="start = scaled_start(cv = 0.1); precision = 2%")) == {}


def test_a_projection_with_other_biology_does_not_keep_the_point():
    rule = "control_rule { f = target.f }"
    heavier = "assume { mortality.natural = 0.4 }"
    assert "and not 40.0% of the spawners" in warned(run(TARGET + rule, projection=heavier))["point-not-kept"]
    both = TARGET.replace("}", f"; {heavier} }}")
    assert warned(run(both + rule, projection=heavier)) == {}


def test_a_biomass_target_is_checked_in_tonnes():
    points = "reference_points { target = f_leaving(300 t) }\ncontrol_rule { f = target.f }"
    found = warned(run(points, projection="assume { trawl.selectivity = [1, 1, 1] }"))
    assert "and not 300 t at equilibrium" in found["point-not-kept"]


def test_fixed_fleets_that_exceed_the_rule_are_named():
    results = run(BYCATCH + "control_rule { f = 0.05 }", "trawl.f=0.2")
    assert results["advice"][0]["f"] == pytest.approx(0.1)
    assert results["advice"][0]["catch"] == pytest.approx(catch(N2006, 0.1))
    assert "they have F = 0.1000" in warned(results)["fixed-f-over-advice"]


def test_no_fishing_leaves_the_fixed_fleets_at_work():
    results = run(BYCATCH + "control_rule { f = 0.3 }", "trawl.f=0.2")
    unfished = next(own for own in results["projection"]["options"] if own["name"] == "F = 0")
    assert unfished["ssb"]["median"][1] == pytest.approx(ssb(step(N2006, 0.1)))


def test_an_assumed_f_that_is_rescaled_is_told_what_it_becomes():
    results = run(LINE + "control_rule { f = 0.25 }", projection="assume { line.f = 0.2 }")
    # Its share is 0.2 / (0.2 + 0.3).
    assert "at F = 0.25 it is 0.1" in warned(results)["assumed-f-rescaled"]


def test_averaged_years_without_fishing_cannot_share_f():
    closed = [f"{fleet}.f[2005]=0" for fleet in ("trawl", "line")]
    results = run(LINE + "control_rule { f = 0.4 }", *closed, "projection.average_over=2005..2005")
    assert "no-fishing-averaged" in warned(results)
    assert results["advice"][0]["by_fleet"]["line"]["f"] == pytest.approx(0.1)


def test_with_several_rules_a_warning_names_its_own():
    rules = (
        "control_rule a { f = 0.3 }\ncontrol_rule b { f = 0.3; require probability(ssb[2006] < 9 t) <= 10% }"
    )
    assert warned(run(rules))["risk-before-fishing"].startswith("in `b`, no catch in 2006")


PRODUCTION = """
stock "Made up" { language = 1; model = production; years = 2020..2024 }
production { catch = 1000 t; curve = schaefer(r = 0.5, k = 10_000 t) }
projection { years = 2025..2026 }
"""


def test_a_harvest_of_more_than_the_biomass_is_warned_of():
    assert "rate-over-one" in warned(assess(model_of(PRODUCTION + "control_rule { f = 1.05 }")))
    assert "rate-over-one" not in warned(assess(model_of(PRODUCTION + "control_rule { f = 0.95 }")))


def test_a_production_rule_may_name_a_past_biomass():
    rule = "control_rule { f = ramp(biomass, lower = biomass[2020] / 2, upper = 10_000 t, f = 0.2) }"
    results = assess(model_of(PRODUCTION + rule))
    assert results["advice"][0]["f"] == pytest.approx(0.2 * (results["series"]["biomass"][-1] - 5000) / 5000)


def test_a_rule_for_a_catch_counts_what_fixed_fleets_land():
    results = run(BYCATCH + "control_rule { catch = 5 t }", "trawl.f=0.2")
    assert results["advice"][0]["catch"] == pytest.approx(catch(N2006, 0.1))


@pytest.mark.parametrize(
    ("rule", "year"),
    [("f = 0.15; years = 2006..2007", 2007), ('f = 0.4; cap = 5 t because "Made up."', 2006)],
)
def test_fixed_fleets_are_checked_in_every_year_and_against_the_cap(rule, year):
    results = run(f"{BYCATCH}control_rule {{ {rule} }}", "shrimp.fixed_f=when year >= 2007 then 0.2 else 0.1")
    assert warned(results)["fixed-f-over-advice"].startswith(f"in {year},")


@pytest.mark.parametrize(
    ("measure", "rule", "risks"),
    [
        ("biomass", "f = forty_ten(ssb, unfished = b0(), f = 0.3)", ""),
        ("ssb", "f = 0.3; require probability(biomass[2007] < limit.ssb) <= 10%", ""),
        ("biomass", "f = 0.3", "risks = [ssb < limit.ssb]"),
    ],
)
def test_one_kind_of_biomass_set_against_another_is_warned_of(measure, rule, risks):
    def codes(measure):
        points = f"reference_points {{ measure = {measure}; limit = b0(20%) }}"
        return warned(run(f"{points}\ncontrol_rule {{ {rule} }}", projection=risks))

    assert "other-measure" in codes(measure)
    assert "other-measure" not in codes("ssb" if measure == "biomass" else "biomass")


def test_a_rule_that_reads_a_year_which_the_projection_fishes_otherwise_gives_both_catches():
    rule = "control_rule { catch = 0.2 * ssb }"
    found = warned(run(rule, "spawning.time=1", projection="last_f = 0.8"))["terminal-year-refished"]
    fitted, refished = (0.2 * ssb(N2005) * np.exp(-0.2 - f) for f in (0.3, 0.8))
    assert f"{refished:.0f} t and not {fitted:.0f} t" in found
    assert warned(run(rule, projection="last_f = 0.8")) == {}


@pytest.mark.parametrize(
    ("line", "assumed", "is_warned"),
    [
        ("f = 0.3 * trawl.f", "trawl.f = 2 * trawl.f", True),
        ("f = 0.1", "trawl.f = 2 * trawl.f; line.f = trawl.f", True),
        ("f = 0.1", "line.f = 0.5 * trawl.f", False),
        ("takes = 20 t", "trawl.f = 2 * trawl.f", False),
    ],
)
def test_a_fleet_that_is_written_in_terms_of_an_assumed_f_is_warned_of(line, assumed, is_warned):
    fleet = f"fleet line {{ {line}; selectivity = 1 }}\n"
    results = run(
        fleet + "control_rule { f = 0.4 }", projection=f"average_over = years; assume {{ {assumed} }}"
    )
    assert ("assumption-bypassed" in warned(results)) == is_warned


def test_a_limit_that_lapses_after_a_closure_within_the_advice_is_warned_of():
    closed = "assume { trawl.weight = when year == 2007 then 0 * trawl.weight else trawl.weight }"
    results = run("control_rule { f = 0.3; years = 2006..2008; max_increase = 10% }", projection=closed)
    assert warned(results)["no-previous-catch"].startswith("for 2008,")


def test_a_limit_on_low_catches_is_met_by_less_fishing_and_not_by_none():
    rule = "control_rule { f = 0.9; require probability(yield[2026] < 2000 t) <= 10% }"
    results = assess(model_of(PRODUCTION + rule))
    start = results["projection"]["options"][0]["ssb"]["median"][0]

    def second_catch(f):
        return f * (start + 0.5 * start * (1 - start / 10_000) - f * start)

    assert results["advice"][0]["f"] == pytest.approx(
        brentq(lambda f: second_catch(f) - 2000, 0.55, 0.9), rel=2e-4
    )
    assert warned(results) == {}
