"""The audits on tables by area and by length bin. All figures are made up."""

from dataclasses import replace

import numpy as np
import pytest

from cbadsl.assessment import loading
from cbadsl.dimensions import Dimension
from cbadsl.families import family_named
from tests.helpers import SMALL_STOCK, model_of

YEARS = range(2001, 2011)
STOCK = SMALL_STOCK.replace("2001..2005", "2001..2010").replace(
    "[100, 50, 20] in thousands", "unfished(100 thousands)"
)
AREAS = ["south", "north", "bank", "gulf", "coast", "slope"]
FURTHER = (
    Dimension.of_words("area", AREAS),
    Dimension.of_words("sex", ["male", "female"]),
    Dimension.of_bins("length", [10, 12.5, 15, 17.5, 20]),
    Dimension.of_bins("grams", [1900, 2004, 2100]),
)
LANDINGS = [812, 951, 1104, 987, 1230, 1412, 1187, 1023, 876, 1095]
COUNTS = np.array([[50 + 7 * (i * i % 5), 90 + 31 * (i % 4), 20 + 3 * i] for i in range(10)])
BY_LENGTH = "year/length 10 12.5 15 17.5"


@pytest.fixture(autouse=True)
def family_with_further_dimensions(monkeypatch):
    family = replace(family_named("catch_at_age"), dimensions=lambda spec: FURTHER)
    monkeypatch.setattr(loading, "family_named", lambda name: family)


def table(header, rows):
    lines = [header, *(" ".join(map(str, row)) for row in rows)]
    return 'table("""' + "\n".join(lines) + '""")'


def by_year(header, rows):
    return table(header, [[year, *row] for year, row in zip(YEARS, rows, strict=True)])


def warnings(data):
    found = model_of(f"{STOCK}\ndata {{ {data} }}").warnings
    return [(w.code, w.year, w.span.text) for w in found if w.code != "unused-data"]


def test_areas_have_no_neighbours():
    sizes = [410, 395, 40500, 420, 388, 402]
    assert warnings(f"x = {table('area km2', zip(AREAS, sizes, strict=True))}") == []


def test_a_spike_in_one_area():
    rows = [[value, 3 * value + 1] for value in LANDINGS]
    assert warnings(f"x = {by_year('year north south', rows)}") == []
    rows[4][0] = 123000
    assert warnings(f"x = {by_year('year north south', rows)}") == [("power-of-ten", 2005, "123000")]


def test_a_strong_year_class_grows_through_the_bins():
    rows = np.column_stack([COUNTS, COUNTS[::-1, 0]])
    rows[3, 0] *= 12
    assert [found[:2] for found in warnings(f"x = {by_year(BY_LENGTH, rows)}")] == [("power-of-ten", 2004)]
    rows[4, 2] *= 12
    assert warnings(f"x = {by_year(BY_LENGTH, rows)}") == []


def test_shares_by_length():
    # The bins with whole edges hold all the fish of most years.
    rows = [[round(0.3 + i / 50, 2), 0, round(0.7 - i / 50, 2), 0] for i in range(10)]
    rows[2] = [0.25, 0.15, 0.45, 0.15]
    assert warnings(f"shares = {by_year(BY_LENGTH, rows)}") == []
    rows[5] = [0.35, 0.15, 0.75, 0.15]
    assert warnings(f"shares = {by_year(BY_LENGTH, rows)}") == [("share-sum", 2006, "0.75")]


def test_shares_of_each_sex_are_not_summed_over_ages():
    rows = []
    for index, year in enumerate(YEARS):
        male = np.array([0.22, 0.26, 0.30]) + index / 100
        rows += [[year, "male", *male.round(2)], [year, "female", *(1 - male).round(2)]]
    # The males' shares of the three ages add up to 1.05 in the last year, which means nothing.
    assert warnings(f"share = {table('year sex 1 2 3+', rows[::2])}") == []
    assert warnings(f"share = {table('year sex 1 2 3+', rows)}") == []


def test_totals_of_each_area():
    rows = [[2001, "north", 10], [2001, "south", 200], [2002, "north", 15], [2002, "south", 230]]
    assert warnings(f"x = {table('year area t', [*rows, ['Total', 'south', 430]])}") == []
    wrong = table("year area t", [*rows, ["Total", "south", 480]])
    assert warnings(f"x = {wrong}") == [("parts-against-total", None, "480")]


def test_a_bin_is_not_taken_for_a_year():
    rows = [[1900, 2001, 3, 4, 7], [2004, 2001, 5, 6, 11], [1900, 2002, 2, 2, 4], [2004, 2002, 10, 20, 45]]
    found = warnings(f"x = {table('grams year male female Total', rows)}")
    assert found == [("parts-against-total", 2002, "45")]


def test_catch_by_sex_against_landings():
    def found(males):
        rows = []
        for year, male, female in zip(YEARS, males, COUNTS[::-1], strict=True):
            rows += [[year, "male", *male], [year, "female", *female]]
        landings = (COUNTS + COUNTS[::-1]) @ [1, 2, 3]
        data = f"""c = {table("year sex 1 2 3+", rows)} in thousands
                   landed = {by_year("year t", landings[:, None])} in t"""
        return [year for code, year, _ in warnings(data) if code == "catch-against-landings"]

    assert found(COUNTS) == []
    mistyped = COUNTS.copy()
    mistyped[2, 1] += 90
    assert found(mistyped) == [2003]


def test_a_zero_weight_is_found_in_a_model_with_further_dimensions():
    found = model_of(STOCK.replace("[1, 2, 3] in kg", "[1, 0, 3] in kg")).warnings
    assert [str(w.message) for w in found] == [
        "`growth.stock` is 0 at age 2 in 2001..2010, so those fish count for nothing"
    ]
