"""Short, plausible files that invite a wrong CBA. The expected figures come from plain loops over ages, by hand."""

from functools import cache
from pathlib import Path

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.language.errors import InputError
from tests.helpers import assess

CASES = Path(__file__).parent / "cases"


@cache
def results_of(name, *overrides, scenario=None):
    return assess(load_model(CASES / f"{name}.stock", overrides=overrides, scenario=scenario))


def catch_of(name, *overrides, scenario=None):
    return results_of(name, *overrides, scenario=scenario)["advice"][0]["catch"]


def warning(name, code, *overrides):
    (found,) = [own for own in results_of(name, *overrides)["warnings"] if own["code"] == code]
    return found["text"]


def values_in(text):
    """The numbers of a stored message, and of those within it."""
    found = {}
    for key, value in text["values"].items():
        found |= values_in(value) if isinstance(value, dict) else {key: value}
    return found


@pytest.mark.parametrize(
    ("name", "catch"),
    [
        ("assumption-is-averaged", 3715),
        ("future-change-ignored", 2027),
        ("idle-fleet-selectivity", 2544),
        ("limit-ignores-last-catch", 920),
        ("one-name-two-values", 2362),
        ("production-k-pieces", 793),
        ("yearly-r0-refused", 2147),
    ],
)
def test_the_catch_is_right_in_both_spellings(name, catch):
    assert catch_of(name) == pytest.approx(catch, abs=0.5)
    assert catch_of(name, scenario="right") == pytest.approx(catch_of(name), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "kept", "code", "key", "other"),
    [
        ("allocation-misses-target", 6976, "point-not-kept", "catch", 4029),
        ("closed-fleet-gets-catch", 3304, "default-average", "other", 7507),
        ("default-averages-all-years", 3966, "default-average", "other", 2554),
        ("last-landing-zero", 6605, "no-previous-catch", "other", 2100 * 1.15),
        ("mean-over-parameter-sets", 746, "mean-far-from-estimate", "central", 599),
    ],
)
def test_a_documented_method_keeps_its_catch_and_warns_with_the_other(name, kept, code, key, other):
    assert catch_of(name) == pytest.approx(kept, abs=0.5)
    assert values_in(warning(name, code))[key] == pytest.approx(other, abs=0.5)


def test_an_allocation_is_told_the_f_that_leaves_its_target():
    found = values_in(warning("allocation-misses-target", "point-not-kept"))
    assert found["name"] == "target"
    assert found["other"] == pytest.approx(0.496, abs=5e-4)


def test_a_default_that_is_written_out_is_not_questioned():
    results = results_of("default-averages-all-years", "reference_points.average_over=years")
    assert results["advice"][0]["catch"] == pytest.approx(3966, abs=0.5)
    assert results["warnings"] == []


def test_a_risk_counted_before_the_fishing_is_shown_a_year_later():
    found = values_in(warning("risk-before-the-fishing", "risk-before-fishing", "projection.precision=0.5%"))
    assert found["risk"] == pytest.approx(0.35, abs=0.005)
    assert found["other"] == pytest.approx(5148, rel=0.005)


def test_the_risk_of_the_quota_is_warned_of_and_can_be_limited():
    precise = "projection.precision=1%"
    found = values_in(warning("risk-is-not-of-the-quota", "quota-risk", precise))
    assert found["other"] == pytest.approx(1203, rel=0.01)
    assert catch_of("risk-is-not-of-the-quota", precise, "control_rule.risk_as=quota") == pytest.approx(
        1203, rel=0.01
    )


def test_no_target_is_found_past_the_highest_harvest_rate():
    results = results_of("harvest-rate-over-one")
    assert results["failure"]["code"] == "no-solution"
    assert results["reference_points"]["target"]["solver"]["upper"] == pytest.approx(0.321, abs=5e-4)


def test_a_rule_cannot_read_a_survey_that_has_not_been_made():
    with pytest.raises(InputError, match="the rule reads `acoustic` in 2025"):
        results_of("rule-reads-mean-of-data")
    latest = results_of("rule-reads-mean-of-data", scenario="right")
    assert latest["advice"][0]["catch"] == pytest.approx(1000)
    assert "rule" not in {option["kind"] for option in latest["projection"]["options"]}
