"""The sheet names the step that set the CBA, and says how each risk was counted. The stock is made up."""

import re

import pytest

from tests.report.examples import sheet, small_results

RANDOM = ("projection.start=scaled_start(cv = 0.3)", "projection.replicates=50")
NO_RISK = "control_rule.require=probability(ssb[2007] < 1 t) <= 10%"
SHRIMP = "fleet shrimp { f = 0.02; selectivity = 1; directed = false }"
RULE = "The CBA follows from the control rule"


def words_of(*overrides, more=""):
    return sheet(small_results(more, *overrides))


def limited(catch, *overrides):
    """A rule that gives `catch`, which may be no more than 10% from 100 t."""
    limits = ("max_increase=10%", "max_decrease=10%", "previous_catch=100 t", "f=none", f"catch={catch} t")
    return words_of(NO_RISK, *(f"control_rule.{limit}" for limit in limits), *overrides)


@pytest.mark.parametrize(("wanted", "held"), [(50, "90.0"), (150, "110")])
def test_a_limit_on_change_that_sets_the_cba_is_named(wanted, held):
    words = limited(wanted)
    assert f"catch for 2006 is {held} t" in words and RULE not in words
    assert "The CBA is set by the limit on change from a catch of 100 t." in words
    assert f"Without that limit, the rule gives about {wanted}" in words


def test_a_limit_on_change_that_is_not_reached_sets_nothing():
    words = limited(105)
    assert RULE in words and "set by the limit" not in words


def test_a_risk_that_sets_the_cba_is_named_though_few_replicates_leave_it_short_of_its_limit():
    # Of 50 replicates, 2 are 4% and 3 are 6%.
    results = small_results(
        "",
        *RANDOM,
        "control_rule.f=2",
        "control_rule.max_decrease=10%",
        "control_rule.require=probability(ssb[2007] < 200 t) <= 5%",
    )
    words = sheet(results)
    assert results["advice"][0]["risk"] == 0.04 and RULE not in words
    assert "largest catch that keeps to the accepted risk of 5%. The risk comes before the limit" in words


def test_a_risk_that_sets_the_cba_is_named_with_no_uncertainty():
    words = words_of("control_rule.f=2", "control_rule.require=probability(ssb[2007] < 200 t) <= 5%")
    assert "largest catch that keeps to the accepted risk of 5%" in words and RULE not in words


def test_a_closure_is_given_its_cause():
    words = words_of(NO_RISK, "control_rule.f=0", "control_rule.max_increase=10%")
    assert "The closure follows from the control rule." in words and "limits the change" not in words
    words = words_of("control_rule.require=probability(ssb[2007] < 5 kt) <= 10%")
    assert "No catch keeps to the accepted risk of 10%." in words


def test_a_cba_that_only_fixed_fleets_take_is_not_put_down_to_the_rule():
    more = "fleet shrimp { f = 0.02; selectivity = 1; fixed_f = 0.02 }"
    words = words_of(NO_RISK, "control_rule.f=0", more=more)
    assert "only what the fleets with a fixed fishing mortality take" in words and RULE not in words


def test_no_fishing_is_not_claimed_while_a_fleet_fishes_on():
    words = words_of(NO_RISK, "projection.interim_catch=70 t", more=SHRIMP)
    assert "With all fleets closed but shrimp, the risk" in words and "With no fishing" not in words
    assert "even “No fishing”. F includes their 0.0200." in words
    assert "Change from" not in words and "The catches leave out the fleets" in words
    assert "assumes a catch of about 70.0 t in 2006" in words


def test_an_f_that_changes_among_the_years_of_the_advice_is_not_called_constant():
    limits = ("f=0.05", "years=2006..2007", "max_decrease=10%", "previous_catch=100 t", "cap=85 t")
    words = words_of(NO_RISK, *(f"control_rule.{limit}" for limit in limits))
    assert re.search(r"for 2006 is 90.0 t.*For 2007 the acceptable catch is 81.0 t", words)
    assert "At the fishing mortality advised for each year" in words and "constant fishing" not in words
    assert "recommended for 2006 is 85.0 t" in words and "the advice of each year up to 2007" in words


def test_two_risks_of_one_cap_are_told_apart():
    results = small_results(
        "",
        *RANDOM,
        "control_rule.f=0.3",
        "control_rule.cap=90 t",
        "control_rule.risk_as=quota",
        "control_rule.require=probability(ssb[2008] < 480 t) <= 99%",
    )
    (cap,) = (option for option in results["projection"]["options"] if option.get("cap_of"))
    assert list(cap["requirements"].values()) != [results["advice"][0]["capped_risk"]]
    words = sheet(results)
    assert "The cap is taken every year here." in words and "the catch is counted as a quota" in words
