"""Future recruits against the fitted ones, which are 100 thousands in every year of the small stock."""

import pytest

from tests.advice.small import run, warned

CODE = "recruits-out-of-scale"
RULE = "control_rule { f = 0.2 }"


@pytest.mark.parametrize(
    ("recruits", "said"),
    [
        ("100 millions", "100,000"),
        ("100 fish", "0.1"),
        ("5001 thousands", "5,001"),
        ("when year >= 2009 then 100 millions else 100 thousands", "100,000"),
        ("100 millions * exp(0.5 * random_normal(over = year))", "100,000"),
        ("100 millions * spawners / (spawners + 1 g)", "100,000"),
    ],
)
def test_projected_recruits_in_the_wrong_unit_are_warned_of(recruits, said):
    message = warned(run(RULE, f"projection.recruits={recruits}"))[CODE]
    assert f"`projection` has recruits of {said}, but" in message
    assert "between 100 and 100 (in `thousands`)" in message


@pytest.mark.parametrize(
    "recruits",
    [
        "4999 thousands",
        "3 thousands",
        "when year == 2007 then 0 fish else 100 thousands",
        "100 thousands * exp(3 * random_normal(over = year))",
        "5 thousands * spawners / 1 t",
    ],
)
def test_poor_years_chance_and_growth_are_quiet(recruits):
    assert CODE not in warned(run(RULE, f"projection.recruits={recruits}"))


@pytest.mark.parametrize(
    ("points", "is_far"),
    [
        ("other = spr(40%); recruits = 100 millions", True),
        ("limit = b0(40%); recruits = 100 fish", True),
        ("other = spr(40%); assume { recruitment.curve = 100 millions }", True),
        ("other = spr(40%); recruits = 200 thousands", False),
    ],
)
def test_the_recruits_of_the_reference_points_are_checked_too(points, is_far):
    found = warned(run(f"reference_points {{ {points} }}"))
    assert ("`reference_points` has recruits" in found.get(CODE, "")) == is_far
