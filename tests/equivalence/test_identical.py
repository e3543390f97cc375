"""A false "identical" is the worst fault that `equiv` can have."""

import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cbadsl.assessment.loading import load_model
from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.identity import are_identical
from cbadsl.equivalence.side import Side
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.strategies import FAMILIES, stocks
from tests.equivalence.support import ADVICE, STOCK, changed
from tests.helpers import STOCKS, assess, model_of
from tests.laws.rewritings import replaced, statements_of
from tests.laws.support import assert_same_numbers, examples, numbers_in, objective_at_start


def identical(*models):
    sides = [Side(model_of(own) if isinstance(own, str) else own) for own in models]
    return are_identical(Numbering(sides), *sides)


def slips(text):
    """The file with one number, or one operator, changed."""
    for part in (part for statement in statements_of(text) for part in s.walk(statement)):
        if isinstance(part, s.Number):
            end = part.span.start + re.match(r"[\d._e+-]*\d", part.span.text).end()
            yield {
                (part.span.start, end): f"{part.value + 1:.0f}"
                if part.value.is_integer()
                else f"{part.value * 0.99999:.9e}"
            }
        elif isinstance(part, s.Binary) and (
            other := {"+": "-", "-": "+", "*": "/", "/": "*", "<": ">"}.get(part.operator)
        ):
            start = text.index(part.operator, part.left.span.end)
            yield {(start, start + 1): other}


def test_every_number_and_operator_of_a_file_counts():
    text, tried, unnoticed = STOCK + ADVICE, 0, []
    original = Side(model_of(text))
    for slip in slips(text):
        try:
            other = Side(model_of(replaced(text, slip)))
        except InputError:
            continue
        tried += 1
        if are_identical(Numbering([original, other]), original, other):
            unnoticed.append(text[: next(iter(slip))[1]].splitlines()[-1])
    assert tried > 40
    assert unnoticed == []


@pytest.mark.parametrize("family", FAMILIES)
@examples(6)
@given(st.data())
def test_a_slip_that_is_called_identical_changes_no_result(family, data):
    text = data.draw(stocks(family))
    other = replaced(text, data.draw(st.sampled_from(list(slips(text))[3:])))
    try:
        models = model_of(text), model_of(other)
    except InputError:
        assume(False)
    if identical(*models):
        assert objective_at_start(models[0]) == pytest.approx(objective_at_start(models[1]), rel=1e-12)
        if not models[0].terms:
            assert_same_numbers(*(numbers_in(assess(model)) | {"": 0} for model in models), within=1e-9)


TWINS = STOCK.replace(
    "let seen = biomass(at = 0.5)",
    "let a = estimate(0.5, within = 0..1)\nlet b = estimate(0.5, within = 0..1)\nlet seen = {}",
)


def twins(formula):
    return TWINS.replace("seen = {}", f"seen = biomass * ({formula})")


def test_estimates_with_the_same_start_and_bounds_are_told_apart():
    assert not identical(twins("a * a + b"), twins("a * b + b"))
    assert not identical(twins("a / b + a"), twins("a / b + b"))
    assert identical(twins("a / b + a"), twins("b + b / a"))


def test_recursions_are_told_apart_by_what_they_are_defined_as():
    assert not identical(STOCK, changed(STOCK, ("[100, 50, 20]", "[100, 50, 20.00001]")))


def test_the_unknowns_of_nested_equations_are_told_apart():
    nested = """
    function outer(x) {{
      function inner(y) = {}
      value = solve(inner, equals = 1, within = 0..9)
    }}
    reference_points {{ odd = solve(outer, equals = 0.3, within = 0..1, falling = true) }}"""
    assert not identical(STOCK + nested.format("x + 2 * y"), STOCK + nested.format("y + 2 * x"))
    assert identical(STOCK + nested.format("x + 2 * y"), STOCK + nested.format("y * 2 + x"))


def test_one_random_number_used_twice_is_not_two():
    def using(formula):
        lets = "let u = random_normal(over = year)\nlet v = random_normal(over = year)\n"
        return changed(STOCK + lets + ADVICE, ("0.3 * random_normal(over = year)", formula))

    assert not identical(using("u * u + v"), using("u * v + v"))
    assert identical(using("u * u + v"), using("v * v + u"))


def test_results_under_one_name_must_be_the_same_results():
    def points(first, second):
        return STOCK + f"reference_points {{ {first} = spr(40%); {second} = spr(20%) }}"

    assert not identical(points("high", "low"), points("low", "high"))
    assert not identical(points("target", "low"), points("high", "low"))
    assert identical(points("high", "low"), points("alto", "bajo"))


@pytest.mark.parametrize(
    "override",
    [
        "projection.seed=2",
        "projection.parameters=hessian",
        "projection.options=[0.1]",
        "projection.risks=[ssb < limit.ssb]",
        "projection.interim_f=0.1",
        "reference_points.max_f=4",
        "control_rule.max_increase=10%",
        "control_rule.year=2008",
        "fleet.trawl.f.start=0.4",
        "fleet.trawl.f.phase=2",
        "likelihood.survey.weight=2",
        "bootstrap.replicates=10",
        "summary.biomass=ssb",
        "quantities.final=ssb[2006]",
    ],
)
def test_every_kind_of_setting_counts(override):
    assert not identical(STOCK + ADVICE, model_of(STOCK + ADVICE, override))


def test_a_function_is_the_same_as_its_body():
    inlined = changed(
        STOCK,
        ("rising(1.5)", "1 / (exp(-(age - 3/2)) + 1)"),
        ("ricker(slope, 0.005 per t)", "slope * spawners * exp(-(5 per kt) * spawners)"),
    )
    assert identical(STOCK, inlined)


@pytest.mark.parametrize("path", sorted(STOCKS.glob("*.stock")), ids=lambda path: path.stem)
def test_a_bundled_stock_is_itself(path):
    assert identical(load_model(path), load_model(path))
