"""Typeset formulas keep the lists that results.json and institutes' templates know them by."""

import pytest
from pydantic import ValidationError

from cbadsl.report.document import Equation
from cbadsl.results.document import EquationEntry
from cbadsl.results.mathematics import Name, Upright

X = ["name", "x"]
TWO = ["number", "2"]
EVERY_KIND = [
    ["row", X, ["sign", "+"], TWO, ["unit", "t"], ["comma"], ["function", "exp"]],
    ["words", {"template": "({count} values)", "values": {"count": 3}}],
    ["frac", ["sub", X, TWO], ["sup", X, TWO]],
    ["subsup", X, TWO, ["function", "trawl"]],
    ["big", "∑", ["row"], ["fence", "(", ")", ["root", X]]],
    ["lines", "{", [X, TWO], [TWO, X]],
]


def test_every_kind_of_part_is_stored_as_it_was_read():
    assert EquationEntry.from_json({"lines": EVERY_KIND}).to_json() == {"lines": EVERY_KIND}


def test_templates_get_the_stored_lists():
    assert Equation(EquationEntry.from_json({"lines": EVERY_KIND}).lines).lines == EVERY_KIND


def test_the_same_text_in_another_style_is_another_part():
    assert Name("x") == Name("x") != Upright("x")


@pytest.mark.parametrize(
    "damaged",
    [
        "x",
        [],
        ["integral", X],
        ["number", 2],
        ["frac", X],
        ["row", X, None],
        ["fence", "(", X, X],
        ["lines", "{", "x"],
        ["words", "if"],
        ["words", {"template": "{", "values": {}}],
    ],
)
def test_a_damaged_formula_is_refused(damaged):
    with pytest.raises(ValidationError):
        EquationEntry.from_json({"lines": [damaged]})
