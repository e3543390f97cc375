import copy
import csv
import io

import pytest

from cbadsl.assessment.reporting import comparison_of
from tests.helpers import stock_results
from tests.report.examples import failure, render_comparison, small_results, typed, visible

HEAVIER = "growth.stock=[1.5, 3, 4.5] in kg"


def tables(**runs):
    files = render_comparison(runs, formats=["csv"])
    return {
        name[7:-4]: list(csv.DictReader(io.StringIO(content.decode()))) for name, content in files.items()
    }


def test_fish_half_as_heavy_again_raise_biomass_and_catch_by_half_and_leave_status():
    found = tables(old=small_results(), new=small_results("", HEAVIER))
    assert [row["setting"] for row in found["changed_inputs"]] == ["growth.stock"]
    assert found["advice"][0]["change"] == ""
    assert float(found["advice"][1]["change"]) == pytest.approx(0.5)
    old, new = found["status"]
    assert float(new["revision_of_2005"]) == pytest.approx(0.5)
    assert float(new["biomass_target_biomass"]) == pytest.approx(float(old["biomass_target_biomass"]))


def test_a_further_year_is_not_a_revision():
    later = small_results("", "stock.years=2001..2006", "projection.years=2007..2008")
    _, new = tables(old=small_results(), new=later)["status"]
    assert (new["year"], float(new["revision_of_2005"])) == ("2006", 0)


def test_writing_out_a_default_or_respacing_a_formula_is_no_change():
    same = small_results("", "reference_points.max_f=5", "growth.stock=[ 1, 2,   3 ] in kg")
    assert "changed_inputs" not in tables(old=small_results(), new=same)


def test_a_change_inside_a_function_is_a_change():
    old, new = (small_results(f"function m() = {m}", "mortality.natural=m()") for m in (0.2, 0.3))
    assert [row["after"] for row in tables(old=old, new=new)["changed_inputs"]] == ["function m() = 0.3"]


def test_revised_added_and_removed_data(tmp_path):
    runs = {}
    for label, rows in (("old", "2001,10\n2002,20\n2003,30"), ("new", "2002,25\n2003,30\n2004,40\n2005,50")):
        (tmp_path / label).mkdir()
        (tmp_path / label / "c.csv").write_text(f"year,catch\n{rows}\n", encoding="utf-8")
        runs[label] = small_results('data { landings = read("c.csv") in t }', folder=tmp_path / label)
    found = tables(**runs)
    assert [(row["added"], row["removed"], row["revised"]) for row in found["changed_data"]] == [
        ("2", "1", "1")
    ]
    assert [list(row.values()) for row in found["revised_values"]] == [
        ["new", "landings[year = 2002]", "20.0", "25.0"]
    ]


def test_yield_curves_are_compared_by_their_maxima():
    old = stock_results("merluza_peruana")
    new = copy.deepcopy(old)
    name, case = next(iter(new["yield_curves"].items()))
    case["msy"]["yield"] *= 0.8
    changes = {row["name"]: float(row["change"]) for row in tables(old=old, new=new)["msy"] if row["change"]}
    assert changes.pop(name) == pytest.approx(-0.2) and set(changes.values()) == {0}


def test_recruits_are_overlaid_in_one_unit():
    runs = {"a": small_results(), "b": small_results("", "stock.numbers=millions")}
    (figure,) = comparison_of(typed(runs), "en").figures()
    (recruits,) = (panel for panel in figure.panels if panel.y.unit == "thousands")
    assert {round(line.y[0], 6) for line in recruits.marks} == {100}


def test_a_run_that_failed_is_named_first_and_gives_no_numbers():
    failed = small_results("", HEAVIER) | {"failure": failure("no optimum")}
    runs = {"bad": failed, "good": small_results()}
    words = visible(render_comparison(runs, language="es")["comparison.html"].decode())
    assert words.startswith("bad: Esta evaluación falló")
    found = tables(**runs)
    assert [(row["cba_t"] != "", row["change"]) for row in found["advice"]] == [(False, ""), (True, "")]
    assert [row["run"] for row in found["status"]] == ["good"]


def test_one_cell_that_is_set_is_the_only_revision():
    data = 'data { w = table("""age,w\n1,250\n2,800""") in g }'
    (row,) = tables(old=small_results(data), new=small_results(data, "w[2]=900 g"))["revised_values"]
    assert float(row["after"]) / float(row["before"]) == pytest.approx(9 / 8)


def test_another_unit_for_showing_fish_is_no_revision():
    data = 'data { n = table("""age,n\n1,250\n2,800""") in thousands }'
    assert "changed_data" not in tables(
        old=small_results(data), new=small_results(data, "stock.numbers=millions")
    )
