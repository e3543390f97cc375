"""Weights and last catches that were typed as 0, in made-up stocks."""

import pytest

from tests.helpers import SMALL_STOCK, STOCKS, model_of

WEIGHTS = """
data { w = table(\"\"\"
  year 1 2 3+
  2001 1 2 3
  2002 1 2 3
  2003 {}
  2004 1 2 3
  2005 1 2 3
\"\"\") in kg }
"""
ALL_DIE = "fleet.trawl.discard_mortality = 1"
TAKES = SMALL_STOCK.replace("f = 0.3", "takes = landings")
ESTIMATED = SMALL_STOCK.replace("f = 0.3", "f = estimate(0.3, over = years)")


def found(code, text, *overrides):
    return [warning for warning in model_of(text, *overrides).warnings if warning.code == code]


def zero_weights(row, *overrides, more=""):
    return found("zero-weight", SMALL_STOCK + WEIGHTS.replace("{}", row) + more, *overrides)


@pytest.mark.parametrize("key", ["growth.stock", "growth.spawning", "growth.catch", "fleet.trawl.weight"])
def test_a_weight_of_zero_is_named_at_its_cell(key):
    (warning,) = zero_weights("1 2 0", f"{key} = w")
    assert (warning.year, warning.span.text) == (2003, "0")
    assert "is 0 at age 3 in 2003" in str(warning.message)
    assert zero_weights("1 2 3", f"{key} = w") == []


def test_an_age_that_is_neither_mature_nor_caught_may_weigh_nothing():
    assert zero_weights("0 2 3", "growth.stock = w")
    assert zero_weights("0 2 3", "growth.stock = w", "fleet.trawl.selectivity = [0, 1, 1]") == []


def test_only_the_youngest_ages_may_weigh_nothing_in_every_year():
    assert found("zero-weight", SMALL_STOCK, "growth.stock = [0, 2, 3] in kg") == []
    assert found("zero-weight", SMALL_STOCK, "growth.stock = [1, 2, 0] in kg")


@pytest.mark.parametrize(
    "retained", [(), ("fleet.trawl.retained = 0.9", "fleet.trawl.discard_weight = 1 kg", ALL_DIE)]
)
def test_a_catch_weight_may_be_zero_where_the_catch_has_no_fish(retained):
    def warnings(oldest):
        counts = f"when year == 2003 and age == 3 then {oldest} else 10"
        more = f"likelihood {{ ages: ({counts}) ~ multinomial(trawl.landed, size = 50) }}"
        return zero_weights("1 2 0", "fleet.trawl.weight = w", *retained, more=more)

    assert warnings(0) == []
    assert len(warnings(4)) == 1


def test_discards_need_a_weight_too():
    assert zero_weights(
        "0 2 3", "fleet.trawl.retained = [0, 1, 1]", "fleet.trawl.discard_weight = w", ALL_DIE
    )


@pytest.mark.parametrize(
    "stock",
    [
        TAKES,
        ESTIMATED + "likelihood { c: landings ~ normal(trawl.yield, sd = 1 t) }",
        ESTIMATED + "likelihood { c: landings + 0.00001 t ~ lognormal(trawl.yield + 0.00001 t, cv = 0.1) }",
    ],
    ids=["solved", "fitted", "padded"],
)
def test_a_last_landing_of_zero(stock):
    def warnings(landings):
        return found("last-catch-zero", f"{stock}\ndata {{ landings = by year {landings} in t }}")

    (warning,) = warnings([40, 42, 41, 39, 0])
    assert warning.year == 2005
    assert "`landings` is 0 in 2005" in str(warning.message)
    assert warnings([40, 42, 41, 39, 1]) == []
    # A fleet that has closed, or that fishes now and then, is no surprise.
    assert warnings([40, 42, 41, 0, 0]) == warnings([40, 42, 0, 39, 0]) == []


@pytest.mark.parametrize("family", ["production", "catch_msy"])
def test_a_last_catch_of_zero_in_a_model_without_ages(family):
    text = (STOCKS / "starters" / f"{family}.stock").read_text(encoding="utf-8")
    catch = f"{family}.catch = when year < last_year then 100 t else 0 t"
    model = model_of(text, catch, folder=STOCKS / "starters")
    assert "last-catch-zero" in [warning.code for warning in model.warnings]
