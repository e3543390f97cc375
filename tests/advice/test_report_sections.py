import csv

import pytest

from cbadsl.report.render import render
from tests.advice.small import run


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
