"""Whole files that were once misread or wrongly refused. The right values are those that their tables show."""

import re
from pathlib import Path

import pytest

from cbadsl.checks.data import data_warnings
from cbadsl.formatting.formatter import formatted
from cbadsl.language.errors import InputError
from cbadsl.language.source import Source
from tests.helpers import assess, model_of, value_of

CASES = Path(__file__).parent / "cases"


def load(name, old="", new=""):
    """The model of a case, with one change to its text."""
    path = CASES / f"{name}.stock"
    text = path.read_text(encoding="utf-8")
    assert old in text
    return model_of(text.replace(old, new, 1), folder=path.parent)


def refusal(name, *change):
    with pytest.raises(InputError) as raised:
        load(name, *change)
    (problem,) = raised.value.problems
    return problem


def offered(problem, start):
    """The text that a hint gives between backquotes."""
    return re.search(f"`({start}.*?)`", str(problem.hint))[1]


def warned(model, code):
    return [warning for warning in data_warnings(model) if warning.code == code]


@pytest.mark.parametrize(
    ("name", "formula", "values"),
    [
        ("notes-beside-table/model", "landings", [100, 180, 260, 240, 190, 150]),
        ("notes-sheet/model", "index", [200, 210, 190]),
        ("stray-control-character/model", "index", [200, 210, 190]),
        ("type-column-says-age/model", "ages_seen[2002]", [20, 18, 12]),
        ("moving-plus-group/case", "index[age = 4]", [50, 50, 50, 50]),
        ("older-weights-summed/case", "growth.stock[age = 6]", 0.0015),
        ("workbook-part-names/capital", "x[2014..2016]", [1200, 1350, 900]),
        ("workbook-part-names/backslash", "x[2014..2016]", [1200, 1350, 900]),
    ],
)
def test_read(name, formula, values):
    assert value_of(load(name), formula).tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("stacked-tables/case", "several-tables", "row 8"),
        (
            "formula-cached-as-zero/landings",
            "not-a-number",
            "`=B9+C9` is not a number (likewise in rows: 10, 11)",
        ),
        ("formula-without-value-xls-ods/xls", "not-a-number", "row 5, column D"),
        ("formula-without-value-xls-ods/ods", "not-a-number", "`=1000+100`"),
        ("weight-code-in-message/model", "out-of-range", "is -999 kg"),
    ],
)
def test_refused(name, code, words):
    problem = refusal(name)
    assert problem.code == code
    assert words in str(problem.message)


def test_formulas_that_were_calculated_give_the_right_catch():
    (advice,) = assess(load("formula-cached-as-zero/cached"))["advice"]
    assert advice["catch"] == pytest.approx(2737, abs=0.5)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("headings-after-long-preamble/model", "in kg"),
        ("unit-outside-heading/kgfila", "in kg"),
        ("unit-outside-heading/titulo", "in kt"),
        ("unit-in-number-format/kg", "in kg"),
    ],
)
def test_a_unit_that_the_table_states(name, unit):
    (warning,) = warned(load(name), "unit-in-heading")
    assert offered(warning, "in ") == unit
    assert not warned(load(name, ") in t", f") {unit}"), "unit-in-heading")


def test_a_forgotten_plus_sign():
    (warning,) = warned(load("plus-sign-forgotten/case"), "no-plus-group")
    assert not warned(
        load("plus-sign-forgotten/case", "ages = 1..4", offered(warning, "ages")), "no-plus-group"
    )


def test_a_type_that_was_renamed():
    (warning,) = warned(load("type-renamed-midway/model"), "near-match")
    assert "row 5" in str(warning.message)
    assert str(warning.hint).endswith("9")


def test_a_code_for_a_missing_weight():
    setting = offered(refusal("weight-code-in-message/model"), "missing")
    filled = f'fill(read("weights.csv", {setting}), with = 2)'
    model = load("weight-code-in-message/model", 'read("weights.csv")', filled)
    assert value_of(model, "growth.stock[2002, 2]") == pytest.approx(0.002)


def test_split_years_under_an_empty_corner():
    setting = offered(refusal("split-year-labels/model"), "split_year = last")
    model = load("split-year-labels/model", '.csv"', f'.csv", {setting}')
    assert value_of(model, "growth.stock[2001] / 1 g").tolist() == pytest.approx([1050, 2100, 2950])


@pytest.mark.parametrize(
    ("name", "setting", "first_years"),
    [("bienal2", "split_year", [5240, 7030]), ("largo", "sum_over", [10480, 14060])],
)
def test_a_layout_is_read_as_its_hint_says(name, setting, first_years):
    name = f"workbook-layouts/{name}"
    model = load(name, '.xlsx"', f'.xlsx", {offered(refusal(name), setting)}')
    assert value_of(model, "x[2014..2015]").tolist() == first_years


def test_fleets_above_their_columns():
    assert '"Altura / Captura"' in str(refusal("workbook-layouts/dosfilas").hint)
    model = load("workbook-layouts/dosfilas", '"Captura"', '"Altura / Captura"')
    assert value_of(model, "x[2014..2015]").tolist() == [10480, 14060]
    both = load("workbook-layouts/dosfilas", '"Captura"', '"Captura", sum_over = columns')
    assert value_of(both, "x[2014]") == 15720


def test_a_title_with_quotes():
    assert load("title-with-quote/model").spec.stock.origin.label == 'Bream, the "southern" stock'
    text = (CASES / "title-with-quote/model.stock").read_text(encoding="utf-8")
    assert formatted(Source("a.stock", text)).startswith('stock """Bream, the "southern" stock""" {')
