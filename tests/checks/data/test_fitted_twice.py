"""Pairs of components on made-up data."""

import pytest

from tests.helpers import SMALL_STOCK, model_of

DATA = '''
data {
  index  = by year [160, 190, 200, 230, 220] in t
  copy   = by year [160, 190, 200, 230, 220] in t
  other  = by year [160, 190, 210, 240, 250] in t
  zeros  = by year [0, 0, 0, 0, 0]
  once   = 200 t
  caught = table("""year,1,2,3+
    2001,9,12,4
    2002,8,14,11
    2003,7,19,15
    2004,9,15,22
    2005,6,17,20""") in thousands
}
'''
INDEX = "index ~ lognormal(ssb, cv = 0.1)"
AGES = "caught ~ multinomial(trawl.catch, size = 50)"


def warnings(first, second, mortality="estimate(0.2)"):
    model = model_of(
        f"{SMALL_STOCK}{DATA}likelihood {{ a: {first} }}\nlikelihood {{ b: {second} }}",
        f"mortality.natural={mortality}",
    )
    return [str(warning.message) for warning in model.warnings if warning.code == "fitted-twice"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (INDEX, INDEX),
        (INDEX, "index ~ lognormal_index(biomass)"),
        (INDEX, "copy ~ normal(biomass, cv = 0.2)"),
        (INDEX, "ln(index / 1 t) ~ normal(ln(ssb / 1 t), sd = 0.1)"),
        (INDEX, "index[2005] ~ lognormal(ssb[2005], cv = 0.1)"),
        ("index[..2003] ~ lognormal(ssb, cv = 0.1)", "index[2003..] ~ lognormal(ssb, cv = 0.2)"),
        ("once ~ lognormal(ssb[2005], cv = 0.1)", "once ~ lognormal(ssb[2005], cv = 0.1)"),
        (AGES, "caught ~ lognormal(trawl.catch, cv = 0.2)"),
    ],
)
def test_both_components_are_named(first, second):
    assert warnings(first, second) == ["`a` and `b` fit the same observations, which therefore count twice"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (INDEX, "other ~ lognormal(ssb, cv = 0.1)"),
        (INDEX, "index ~ lognormal(ssb, cv = 0.1, weight = 0)"),
        ("index[..2003] ~ lognormal(ssb, cv = 0.1)", "index[2004..] ~ lognormal(ssb, cv = 0.1)"),
        ("index[..2003] ~ lognormal(ssb, cv = 0.1)", "index ~ lognormal(ssb, cv = 0.1, weight = year > 2003)"),
        ("index[..2003] ~ lognormal(ssb, cv = 0.1)", "(when year > 2003 then index else missing) ~ lognormal_index(ssb)"),
        (AGES, "sum(caught, over = age) ~ lognormal(sum(trawl.catch, over = age), cv = 0.1)"),
        (AGES, "sum(caught * growth.catch, over = age) ~ lognormal(trawl.yield, cv = 0.1)"),
        ("caught[age = 1] ~ lognormal_index(recruits)", "caught[age = 2..] ~ lognormal(trawl.catch, cv = 0.2)"),
        ("zeros ~ normal(ln(ssb / 200 t), sd = 1)", "zeros ~ normal(ln(biomass / 300 t), sd = 1)"),
    ],
)  # fmt: skip
def test_sound_pairs_are_quiet(first, second):
    assert warnings(first, second) == []


def test_rival_curves_may_share_their_data():
    level, trend = "estimate(200 t)", "estimate(10 t) * (year - 1985)"
    first, second = (f"index ~ lognormal({curve}, cv = 0.1)" for curve in (level, trend))
    assert warnings(first, second, mortality="0.2") == []
