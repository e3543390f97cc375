"""Changes to the future that can be written in several ways, on the small stock. Each is worked by hand."""

import numpy as np
import pytest

from tests.advice.small import N2006, SELECTIVITY, catch, option, run, step, warned

RULE = "control_rule { f = 0.4 }"


def conditions(results):
    return {own["name"]: own for own in results["future_conditions"][-1]["inputs"]}


def future_m(formula, lets=""):
    """In 2006 to 2010, with 2002 to 2005 averaged."""
    results = run(lets + RULE, f"mortality.natural={formula}", projection="average_over = 2002..2005")
    return np.broadcast_to(conditions(results)["mortality.natural"]["value"]["values"], 5)


@pytest.mark.parametrize(
    "formula",
    [
        "m * (when year >= 2008 then 2 else 1)",
        "when year >= 2008 then 2 * m else m",
        "when year < 2008 then m else m + m",
    ],
)
@pytest.mark.parametrize(
    "m",
    [
        "by year { ..2003 = 0.2; 2004.. = 0.3 }",
        "when year <= 2003 then 0.2 else 0.3",
        "0.25 + 0.02 * (year - 2003.5)",
    ],
)
def test_a_dated_change_changes_the_average(formula, m):
    assert future_m(formula, f"let m = {m}\n") == pytest.approx([0.25, 0.25, 0.5, 0.5, 0.5])


def test_a_last_case_that_is_dated_is_not_mixed_with_the_first():
    formula = "when year < 2004 then 0.2 when year < 2008 then 0.3 else 0.6"
    assert future_m(formula) == pytest.approx([0.25, 0.25, 0.6, 0.6, 0.6])


def test_a_trend_that_only_the_future_reads_goes_on():
    formula = "when year >= 2008 then m + 0.1 * (year - 2007) else m"
    found = future_m(formula, "let m = by year [0.1, 0.1, 0.2, 0.3, 0.2]\n")
    assert found == pytest.approx([0.2, 0.2, 0.3, 0.4, 0.5])


@pytest.mark.parametrize("shift", [0, 0.5])
def test_an_assumed_shift_moves_each_averaged_years_own_value(shift):
    a50 = np.array([1, 1, 1, 2, 3])
    results = run(
        f"let a50 = by year {a50.tolist()}\n{RULE}",
        "trawl.selectivity=1 / (1 + exp(a50 - age))",
        projection=f"average_over = years; assume {{ a50 = a50 + {shift} }}",
    )
    expected = np.mean([1 / (1 + np.exp(own + shift - np.arange(1, 4))) for own in a50], axis=0)
    assert conditions(results)["trawl.selectivity"]["value"]["values"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "fixed_f", ["when year >= 2007 then 0.3 else 0.1", "0.1 + 0.2 * max(year - 2006, 0)"]
)
def test_a_fixed_f_may_change_with_the_year(fixed_f):
    shrimp = f"fleet shrimp {{ f = 0.1; selectivity = [0.5, 1, 1]; fixed_f = {fixed_f} }}\n"
    results = run(shrimp + RULE, "trawl.f=0.2", "projection.years=2006..2007")
    assert option(results, "F = 0")["catch"]["mean"] == pytest.approx(
        [catch(N2006, 0.1), catch(step(N2006, 0.1), 0.3)]
    )


def test_a_fleet_that_selects_nothing_has_no_f_in_the_terminal_year():
    idle = "fleet line { f = 0.2; selectivity = by year [0, 0, 0, 0, 0] }\n"
    results = run(idle + "control_rule { f = summary.f }")
    assert results["series"]["f"] == pytest.approx([0.3] * 5)
    assert results["advice"][0]["catch"] == pytest.approx(catch(N2006, 0.3))


@pytest.mark.parametrize(
    ("selectivity", "assumed"),
    [("when year >= 2006 then 0 else [0.5, 1, 1]", ""), ("[0.5, 1, 1]", "assume { line.selectivity = 0 }")],
)
def test_a_fleet_that_will_select_nothing_leaves_its_f_to_the_others(selectivity, assumed):
    line = f"fleet line {{ f = 0.1; selectivity = {selectivity} }}\n"
    advice = run(line + RULE, "trawl.f=0.2", projection=assumed)["advice"][0]
    assert advice["by_age"]["f"] == pytest.approx(0.4 * SELECTIVITY)
    assert advice["by_fleet"]["line"]["f"] == 0


def test_a_selectivity_alone_does_not_open_a_fleet():
    line = "fleet line { f = 0.1; selectivity = when year >= 2007 then [0.5, 1, 1] else 0 }\n"
    assert "fleet-stays-closed" in warned(run(line + RULE))
    assert "fleet-stays-closed" not in warned(run(line + RULE, projection="assume { line.f = trawl.f }"))


def test_an_interim_catch_under_what_fixed_fleets_land_is_warned_of():
    shrimp = "fleet shrimp { f = 0.1; selectivity = [0.5, 1, 1]; fixed_f = 0.1 }\n"
    found = warned(run(shrimp + RULE, "trawl.f=0.2", projection="interim_catch = 5 t"))
    assert f"land {catch(N2006, 0.1):.0f} t" in found["fixed-f-over-advice"]
    assert warned(run(shrimp + RULE, "trawl.f=0.2", projection="interim_catch = 90 t")) == {}


def test_an_assumed_curve_counts_in_the_check_of_a_point():
    curve = "beverton_holt_steepness(0.8, recruits = 100 thousands)"
    assumed = f"assume {{ recruitment.curve = {curve.replace('100', '50')} }}"
    rule = "\ncontrol_rule { f = target.f }"
    keys = [f"recruitment.curve={curve}", "projection.recruits=recruitment.curve"]
    both = run(f"reference_points {{ target = f_msy(); {assumed} }}{rule}", *keys, projection=assumed)
    assert warned(both) == {}
    one = run(f"reference_points {{ target = f_msy() }}{rule}", *keys, projection=assumed)
    assert "point-not-kept" in warned(one)


def test_the_table_names_what_the_analyst_wrote_and_nothing_derived():
    results = run(
        "fleet line { f = 0.1; selectivity = when year >= 2007 then 1 else [0, 1, 1]; retained = 0.5; discard_mortality = 1 }\n"
        + RULE,
        "recruitment.curve=beverton_holt_steepness(0.7, recruits = by year { ..2003 = 100; 2004.. = 70 } in thousands)",
        "projection.recruits=recruitment.curve",
    )
    changing = {name: own for name, own in conditions(results).items() if own["origin"] != "constant"}
    assert {name: own["origin"] for name, own in changing.items()} == {
        "line.selectivity": "dated",
        "recruitment.curve: recruits": "last_block",
    }
    assert changing["recruitment.curve: recruits"]["value"] == {"dims": {}, "values": 70, "unit": "thousands"}


@pytest.mark.parametrize(("event", "expected"), [(2005, [4, 2, 2, 2, 2]), (2006, [2, 4, 2, 2, 2])])
def test_an_event_keeps_its_lag(event, expected):
    found = future_m(f"0.2 + 0.2 * previous(year == {event}, first = 0)")
    assert found == pytest.approx(np.array(expected) / 10)


def test_a_lagged_change_reaches_the_reference_points_only_when_it_acts():
    def target(natural):
        results = run("reference_points { target = spr(40%) }", f"mortality.natural={natural}")
        return results["reference_points"]["target"]["f"]

    assert target("0.2 + 0.2 * previous(year >= 2006, first = 0)") == pytest.approx(target("0.2"))


def test_a_lag_of_yearly_data_with_a_dated_change():
    m = "let m = by year [0.1, 0.2, 0.2, 0.2, 0.2] * (when year >= 2007 then 2 else 1)\n"
    assert future_m("previous(m, first = 0.1)", m)[1:] == pytest.approx([0.2, 0.4, 0.4, 0.4])


def test_a_smooth_change_in_a_future_year_is_not_averaged_in_silence():
    natural = "0.2 + 0.2 / (1 + exp(2007 - year))"
    assert "trend-averaged" in warned(run(RULE, f"mortality.natural={natural}"))
    followed = run(
        RULE, f"mortality.natural={natural}", projection=f"assume {{ mortality.natural = {natural} }}"
    )
    assert conditions(followed)["mortality.natural"]["value"]["values"][1] == pytest.approx(0.3)
    assert "trend-averaged" not in warned(followed)


def test_an_allocated_fleet_that_is_closed_in_a_later_year_fails_the_run():
    line = "fleet line { f = 0.1; selectivity = when year >= 2008 then 0 else 1 }\n"
    failure = run(line + "allocation { trawl = 60%; line = 40% }\n" + RULE)["failure"]
    assert failure["message"].startswith("in 2008, the fleet `line` takes 0.0%")


def test_time_blocks_of_recruits_may_be_means_of_the_fitted_ones():
    blocks = "by year { ..2003 = mean(recruits[..2003]); 2004.. = mean(recruits[2004..]) / 2 }"
    results = run(f"reference_points {{ target = spr(40%); recruits = {blocks} }}")
    assert results["reference_points"]["target"]["recruits"] == pytest.approx(50)


def test_the_default_average_is_checked_in_every_year_of_the_advice():
    curve = "recruitment.curve=100 thousands * by year [1.5, 1.6, 0.9, 1.0, 1.1]"
    results = run(
        "control_rule { f = 0.4; years = 2006..2009 }", curve, "projection.recruits=recruitment.curve"
    )
    assert warned(results)["default-average"].startswith("for 2007,")


LOWER_M = "assume { mortality.natural = 0.1 }"


def test_a_point_that_is_a_formula_reads_its_own_blocks_assumption_alone():
    point = "target = 2 * mortality.natural"
    own = run(f"reference_points {{ {point}; {LOWER_M} }}", projection=LOWER_M)
    assert own["reference_points"]["target"]["f"] == pytest.approx(0.2)
    other = run(
        f"reference_points {{ {point} }}\ncontrol_rule {{ f = target.f + 0 * ssb / ssb }}", projection=LOWER_M
    )
    assert option(other, "control_rule")["fishing"]["mean"] == pytest.approx([0.4] * 5)


def test_a_condition_reads_the_assumed_value_of_a_constant():
    results = run(
        "control_rule { require probability(summary.f[2006] > mortality.natural) <= 10% }", projection=LOWER_M
    )
    assert results["advice"][0]["f"] == pytest.approx(0.1, rel=2e-4)


def test_a_biomass_written_out_in_a_condition_has_the_assumed_weights():
    def advised(biomass):
        rule = f"control_rule {{ require probability({biomass} < 0.6 * sum(numbers[2004] * growth.stock)) <= 10% }}"
        return run(rule, projection="assume { growth.stock = 0.8 * growth.stock }")["advice"][0]["f"]

    assert advised("sum(numbers[2007] * growth.stock)") == pytest.approx(advised("biomass[2007]"))


def test_a_rule_reads_an_assumed_constant_only_in_a_projected_year():
    rule = "control_rule {{ f = 2 * mortality.natural; lag = {} }}"
    assert run(rule.format(0), projection=LOWER_M)["advice"][0]["f"] == pytest.approx(0.2)
    later = option(run(rule.format(1), projection=LOWER_M), "control_rule")
    assert later["fishing"]["mean"] == pytest.approx([0.4, 0.2, 0.2, 0.2, 0.2])


def test_a_when_for_most_years_in_a_curve_is_warned_of():
    def codes(factor):
        return warned(
            run(
                RULE, f"recruitment.curve=100 thousands * ({factor})", "projection.recruits=recruitment.curve"
            )
        )

    yearly = "when year == 2001 then 1 when year == 2002 then 2 when year == 2003 then 3 else 4"
    assert "blocks-not-averaged" in codes(yearly)
    assert codes("when year <= 2002 then 1 else 2") == {}
