"""Tables whose ages are not the model's. All data are made up, and the expected values are worked by hand."""

import math
import re

import numpy as np
import pytest

from cbadsl.assessment.loading import build_model
from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of, value_of

# With M = 0.2, an unfished stock has these fish at ages 3, 4 and 5+.
FISH = [1, math.exp(-0.2), math.exp(-0.4) / (1 - math.exp(-0.2))]
WEIGHT = np.average([3, 4, 6], weights=FISH) / 1000
YEARS = range(2001, 2006)


def by_age(values, settings=", other_ages = sum"):
    rows = "\n".join(
        f"{age},{value}" for age, value in zip(["1", "2", "3", "4", "5+"], values.split(), strict=True)
    )
    return f'table("""\nage,value\n{rows}\n"""{settings})'


def by_year(*rows, settings=", other_ages = sum", ages="1,2,3,4,5+"):
    """The last row given stands for the remaining years."""
    lines = [f"{year},{rows[min(index, len(rows) - 1)]}" for index, year in enumerate(YEARS)]
    return 'table("""\n' + "\n".join([f"year,{ages}", *lines]) + f'\n"""{settings})'


def account(model):
    return "; ".join(map(str, model.tables[0][1].how))


def codes(model):
    return [warning.code for warning in model.warnings if warning.code != "unused-data"]


@pytest.mark.parametrize("rule", ["sum", "mean"])
@pytest.mark.parametrize(
    ("key", "values", "unit", "expected"),
    [
        ("growth.stock", "1 2 3 4 6", " in kg", WEIGHT),
        ("trawl.weight", "1 2 3 4 6", " in kg", WEIGHT),
        ("maturity.at_age", "0 0.5 1 1 1", "", 1),
        ("maturity.at_age", "0 0.1 0.2 0.3 0.4", "", np.average([0.2, 0.3, 0.4], weights=FISH)),
        ("mortality.natural", "0.5 0.4 0.3 0.3 0.3", "", 0.3),
        ("trawl.selectivity", "0.5 1 1 0.5 0", "", np.average([1, 0.5, 0], weights=FISH)),
    ],
)
def test_values_for_each_fish_are_averaged(key, values, unit, expected, rule):
    address = key.replace("trawl", "fleet.trawl")
    model = model_of(
        f"{SMALL_STOCK}data {{ x = {by_age(values, f', other_ages = {rule}')}{unit} }}", f"{address} = x"
    )
    assert value_of(model, f"{key}[age = 3]") == pytest.approx(expected)
    assert value_of(model, "x[age = 3]") == pytest.approx(expected)
    assert codes(model) == []


@pytest.mark.parametrize(
    "use",
    [
        "summary { biomass = sum(numbers * w, over = age) }",
        "summary { biomass = biomass(weight = fill(w, with = 1 kg)) }",
        "survey s { time = 0; weight = w * 1.1 }",
        "reference_points { f40 = spr(40%); assume { growth.stock = w } }",
        "likelihood { w: w ~ lognormal(estimate(1 kg) * age, cv = 0.1) }",
    ],
)
def test_a_weight_is_known_by_its_use(use):
    model = model_of(f"{SMALL_STOCK}data {{ w = {by_age('1 2 3 4 6')} in kg }}\n{use}")
    assert value_of(model, "w[age = 3]") == pytest.approx(WEIGHT)
    assert value_of(build_model(model.spec, peel=1), "w[age = 3]") == pytest.approx(WEIGHT)


def test_one_function_reads_counts_and_weights(tmp_path):
    (tmp_path / "n.csv").write_text("age,n\n1,9\n2,8\n3,7\n4,6\n5+,5\n", encoding="utf-8")
    (tmp_path / "w.csv").write_text("age,w\n1,1\n2,2\n3,3\n4,4\n5+,6\n", encoding="utf-8")
    text = SMALL_STOCK.replace("[1, 2, 3]", 'mine("w.csv")').replace("[100, 50, 20]", 'mine("n.csv")')
    model = model_of(f"{text}function mine(file) = read(file, other_ages = sum)", folder=tmp_path)
    assert value_of(model, "biomass[2001]") == pytest.approx(9 + 16 + 18_000 * WEIGHT)


def test_a_ratio_of_two_sums_stays_one():
    data = f"data {{ ripe = {by_age('0 5 8 3 1')}; seen = {by_age('9 10 10 4 1')} }}"
    model = model_of(SMALL_STOCK + data, "maturity.at_age = ripe / seen")
    assert value_of(model, "maturity.at_age[age = 3]") == pytest.approx(12 / 15)


def test_shares_and_weights_that_give_a_catch_at_age():
    data = f"""data {{ p = {by_age("4 3 1 1 1")}; w = {by_age("1 2 3 4 6")} in kg }}
    let caught = 100 t * p / sum(p * w, over = age)
    likelihood {{ c: caught ~ lognormal(trawl.catch[2001], cv = 0.2) }}"""
    model = model_of(SMALL_STOCK + data, "growth.stock = w")
    assert value_of(model, "caught[age = 3]") == pytest.approx(300 / (0.01 + 3 * WEIGHT))


def test_a_mean_weighted_by_the_catch_keeps_its_tonnes():
    weights = by_year("1,2,3,4,6", settings=", other_ages = mean, weighted_by = c")
    data = (
        f"data {{ c = {by_year('9,9,5,3,2', '9,9,0,0,0', '9,9,1,0,1')} in thousands; w = {weights} in kg }}"
    )
    model = model_of(SMALL_STOCK + data)
    assert value_of(model, "(c * w)[age = 3]")[:3] == pytest.approx([15 + 12 + 12, 0, 3 + 6])
    assert value_of(model, "w[2002, 3]") == pytest.approx(WEIGHT)
    for old, new in (("by = c", "by = c^2"), ("by = c", "by = [1, 2, 3]"), ("= mean", "= drop")):
        with pytest.raises(InputError, match=r"numbers at age is needed|has no effect"):
            model_of(SMALL_STOCK + data.replace(old, new))


def test_the_mean_does_not_depend_on_where_an_estimate_of_m_starts():
    text = SMALL_STOCK + "likelihood { b: 200 t ~ lognormal(biomass[2005], cv = 0.1) }"
    model = model_of(text, f"growth.stock = {by_age('1 2 3 4 8')} in kg", "mortality.natural = estimate(0.2)")
    assert value_of(model, "growth.stock[age = 3]") == pytest.approx(0.005)


def test_check_describes_the_values_that_are_used():
    counts = account(model_of(f"{SMALL_STOCK}data {{ x = {by_age('1 2 3 4 6')} }}"))
    assert counts.endswith("ages 3..5+ are added into age 3; values go from 1 to 13")
    weights = account(model_of(SMALL_STOCK, f"growth.stock = {by_age('1 2 3 4 6')} in kg"))
    assert f"weighted by the survivors at M = 0.2; values go from 1 to {1000 * WEIGHT:.10g}" in weights
    dropped = account(model_of(f"{SMALL_STOCK}data {{ x = {by_age('1 2 3 4 6', ', other_ages = drop')} }}"))
    assert dropped.endswith("ages left out: 4..5; values go from 1 to 3")


@pytest.mark.parametrize(
    ("stock_ages", "table_ages", "expected"),
    [
        ("1..3+", "1,2,3,4,5+", {"sum": [1, 2, 9], "mean": [1, 2, 3]}),
        ("1..3+", "0,1,2,3,4+", {"sum": [2, 3, 6], "mean": [2, 3, 3]}),
        ("1..3", "1,2,3,4,5", {"drop": [1, 2, 3]}),
        ("3..5+", "1,2,3,4,5+", {"drop": [3, 3, 3]}),
    ],
)
def test_each_setting_that_the_hint_offers_works(stock_ages, table_ages, expected):
    def read(settings):
        table = by_year("1,2,3,3,3", settings=settings, ages=table_ages)
        return model_of(f"{SMALL_STOCK.replace('1..3+', stock_ages)}data {{ x = {table} }}")

    with pytest.raises(InputError) as raised:
        read("")
    offered = re.findall(r"other_ages = (\w+)", str(raised.value.problems[0].hint))
    assert offered == list(expected)
    for rule in offered:
        model = read(f", other_ages = {rule}")
        assert value_of(model, "x[year = 2001]") == pytest.approx(expected[rule])
        assert codes(model) == []


def test_a_plus_group_that_moves_loses_no_observation():
    survey = by_year("40,30,50,,", "40,30,20,30,", "40,30,20,15,15")
    text = f"{SMALL_STOCK}data {{ x = {survey} }}\nlikelihood {{ x: x ~ lognormal_index(numbers, cv = 0.2) }}"
    model = model_of(text)
    assert model.observations.tolist() == [40, 30, 50] * 5
    assert "taken to have a younger plus group: 2" in account(model)
    assert codes(model) == []
    weights = model_of(SMALL_STOCK, f"growth.stock = {by_year('1,2,3,4,', '1,2,3,,6')} in kg")
    expected = [np.average([3, 4, 4], weights=FISH), np.average([3, 6], weights=FISH[::2])]
    assert value_of(weights, "growth.stock[2001..2002, 3] / 1 kg") == pytest.approx(expected)


def test_an_empty_cell_before_a_value_is_named():
    data = f"{SMALL_STOCK}data {{ x = {by_year('40,30,20,NA,15', '40,30,20,15,15')} }}\n"
    (warning,) = model_of(data + "likelihood { x: x ~ lognormal_index(numbers, cv = 0.2) }").warnings
    assert (warning.code, warning.span.text) == ("plus-group-gap", "NA")
    assert "missing in 2001" in str(warning.message)
    with pytest.raises(InputError) as raised:
        model_of(data + "likelihood { x: x ~ multinomial(numbers, size = 50) }")
    assert raised.value.problems[0].span.text == "NA"


@pytest.mark.parametrize(
    ("table", "is_warned"),
    [
        (by_year("1,2,3", settings="", ages="1,2,3+"), True),
        (by_year("1,2,3,4,5", ages="1,2,3,4,5"), True),
        (by_year("1,2,3", settings="", ages="1,2,3"), False),
    ],
    ids=["heading", "pooled", "neither"],
)
def test_a_plus_group_that_the_stock_lacks(table, is_warned):
    text = f"{SMALL_STOCK}data {{ x = {table} }}"
    assert codes(model_of(text, "stock.ages = 1..3")) == ["no-plus-group"] * is_warned
    assert codes(model_of(text)) == []


@pytest.mark.parametrize(
    ("row", "warnings"),
    [("1,2,3,0,6", ["pooled-zero"]), ("1,2,3,4,0", ["pooled-zero"]), ("1,2,3,,6", []), ("0,0,0,4,6", [])],
)
def test_a_zero_that_lowers_a_mean_is_warned_of(row, warnings):
    table = by_year(row, "1,2,3,4,6", settings=", other_ages = mean")
    assert codes(model_of(SMALL_STOCK + f"data {{ x = {table} in kg }}")) == warnings
