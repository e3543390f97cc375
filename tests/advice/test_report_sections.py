import csv

import pytest

from tests.advice.small import run
from tests.report.examples import render


def table(results, name):
    files = render(results, formats=["csv"])
    text = next(content for path, content in files.items() if path.endswith(f"{name}.csv"))
    return list(csv.reader(text.decode("utf-8-sig").splitlines()))[1:]


@pytest.fixture(scope="module")
def results():
    blocks = """
    fleet line { f = 0.1; selectivity = [0, 0.2, 1] }
    allocation { trawl = 75%; line = 25% }
    yield_per_recruit { recruits = 100 thousands; catch = 50 t }
    control_rule { catch = 100 t; require probability(ssb[2008] < 300 t) <= 10% }
    """
    return run(blocks, projection="interim_catch = 80 t; options = [1.5]; risks = [summary.f > 1]")


def test_the_decision_table_counts_from_the_interim_catch(results):
    rows = {row[0]: row for row in table(results, "decisions")}
    assert [float(cell) for cell in rows["CBA"][3:7]] == pytest.approx([100, 0.25, 0, 0])
    assert (rows["CBA"][7], rows["F = 1.5"][7]) == ("1/1", "0/1")
    assert [float(cell) for cell in rows["F = 1.5"][5:7]] == [1, 1]


def test_the_catch_by_fleet(results):
    assert [float(row[3]) for row in table(results, "catch_by_fleet")] == pytest.approx([75, 25])


def test_yield_per_recruit_is_in_grams(results):
    assert [float(cell) for cell in table(results, "yield_per_recruit")[0][3:]] == pytest.approx(
        [500, 50, 100]
    )


@pytest.fixture(scope="module")
def capped():
    rule = """control_rule {
      f = 0.5; years = 2006..2007; risk_as = f; cap = 100 t because "Made up."
      require probability(ssb[2007] < 255 t) <= 90%
    }"""
    weights = "growth.stock=by year { ..2003 = [2, 3, 4]; 2004.. = [1, 2, 3] } in kg"
    more = "start = scaled_start(cv = 0.2); precision = 1%; average_over = 2003..2004; last_catch = 80 t"
    return run(rule, weights, projection=more)


def test_the_cap_is_a_row_whose_change_counts_from_the_stated_last_catch(capped):
    rows = {row[0]: row for row in table(capped, "decisions")}
    assert [float(cell) for cell in rows["Declared cap"][3:5]] == pytest.approx([100, 0.25])


def test_the_future_conditions_give_each_origin_and_value(capped):
    origins = {row[0]: row[1] for row in table(capped, "future_conditions_projection")}
    assert origins["growth.stock"] == "averaged over 2003–2004"
    assert origins["mortality.natural"] == "the same in every year"
    assert [float(row[1]) for row in table(capped, "future_at_age_projection")] == pytest.approx(
        [1.5, 2.5, 3.5]
    )


def test_f_at_age_is_given_for_every_projected_year(capped):
    rows = table(capped, "projected_f")
    assert [row[0] for row in rows] == [str(year) for year in range(2005, 2011)]
    assert [float(cell) for cell in rows[-1][1:]] == pytest.approx([0.25, 0.5, 0.5])


def test_the_summary_gives_the_three_risks_the_cap_and_the_later_years(capped):
    page = render(capped, formats=["html"])["report.html"].decode()
    for words in (
        "taken in full, the risk is",
        "With no fishing",
        "It needs a fishing mortality",
        "For 2007 the acceptable catch",
    ):
        assert words in page
