"""Faults in what release 1's reports said. Each test stands for a kind of fault."""

import csv
import io
import re
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.reporting import document_of
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.report.document import Notice
from cbadsl.results.run import Results
from tests.helpers import assess, stock_results
from tests.report.examples import chapter, page, render, sheet, small_results, visible

CASES = Path(__file__).parent / "cases"


@cache
def case(name, *overrides):
    return assess(load_model(CASES / f"{name}.stock", overrides=overrides))


@cache
def spanish(name):
    return page(stock_results(name), language="es")


def table(results, name):
    text = render(results, formats=["csv"], language="en")[f"tables/{name}.csv"].decode()
    return list(csv.DictReader(io.StringIO(text)))


def test_a_binding_cap_is_a_catch_option():
    results = case("besugo", "control_rule.cap=9000 t")
    (advice,) = results["advice"]
    (row,) = (row for row in table(results, "advice_options") if row["option"] == "Declared cap")
    assert float(row["catch_2024_t"]) == 9000
    assert float(row["f_per_year"]) == pytest.approx(advice["capped_f"], rel=1e-3)
    assert float(row["risk"]) == advice["capped_risk"] and float(row["spawning_biomass_2025_t"]) > 0
    assert "Declared cap" in [row["option"] for row in table(results, "decisions")]
    assert "Es un 20% más que la captura de 2023 (7.480 t)" in sheet(results)


def test_the_summary_sets_the_cba_beside_the_reported_catches():
    words = chapter(page(case("besugo")), "summary")
    # 7,480 t and 12,260 t are the table's landings, and not the model's fit to them.
    assert re.search(r"Es un 11[678]% más que la captura de 2023 \(7\.480 t\)", words)
    assert "fue de 12.260 t" in words
    assert "el riesgo es de menos de 0,1%" in words and not re.search(r"riesgo (es )?del? 0(,0)?%", words)
    assert "Es un 87% menos que la captura de 2008" in chapter(spanish("merluza_de_cola"), "summary")
    anchoita = chapter(spanish("anchoita"), "summary")
    assert re.search(r"Es 5\d veces la captura de 2023 \(5\.532 t\)", anchoita)
    assert re.search(r"Sin pesca el riesgo es 8,\d%", anchoita)
    assert re.search(r"entre 3\d\d\.000 y 3\d\d\.000 t", anchoita)


@pytest.mark.parametrize("name", ["anchoita", "caballa", "merluza_de_cola", "merluza_peruana"])
def test_a_copied_example_says_that_it_is_not_official(name):
    assert not stock_results(name)["stock"]["bundled_example"]
    for words in (visible(spanish(name)), sheet(stock_results(name), language="es")):
        assert re.match(r"Ejemplo que repite [^.]*\. No es asesoramiento oficial\.", words)


def test_the_summary_says_when_the_status_is_the_opposite_of_the_published_one():
    words = chapter(spanish("merluza_de_cola"), "summary")
    assert "opuesto al publicado. Publicado para 2008: 690.000 t (Por encima del límite)" in words
    assert "Reclutas de toda la serie, 450.000 t" in words
    assert "publicado." not in chapter(spanish("anchoita"), "summary")


def test_an_index_has_error_bars_and_no_line_across_its_gaps():
    figures = document_of(Results.from_json(stock_results("anchoita"))).figures()
    observed, fitted = next(figure for figure in figures if figure.name == "fit_acoustic").panels[0].marks
    is_drawn = np.isfinite(fitted.y[:-1]) & np.isfinite(fitted.y[1:])
    assert set(np.diff(fitted.x)[is_drawn]) == {1} and np.diff(observed.x).max() > 10
    factor = np.exp(1.96 * np.sqrt(np.log(1 + 0.469**2)))
    np.testing.assert_allclose(observed.upper, observed.y * factor)
    np.testing.assert_allclose(observed.lower, observed.y / factor)


def test_there_are_no_bars_where_the_analysts_distribution_cannot_give_them():
    observations = stock_results("merluza_de_cola")["observations"]
    assert "lower" in observations["density"] and "lower" not in observations["share3"]


def test_negligible_residuals_fail_no_runs_test():
    tested = case("pescadilla")["runs_tests"]
    by_name = {test["component"]: test for test in tested["tests"]}
    assert by_name["captura"]["p"] < 0.05 and tested["standing"] == "good"
    assert [name for name, test in by_name.items() if test["negligible"]] == ["captura"]
    assert "mal ajuste de captura" not in visible(page(case("pescadilla")))


def test_results_of_release_1_are_judged_in_the_same_way():
    results = case("pescadilla")
    tests = [
        {key: test[key] for key in test if key != "negligible"} for test in results["runs_tests"]["tests"]
    ]
    old = results | {"runs_tests": results["runs_tests"] | {"tests": tests, "standing": "warning"}}
    assert "Esta corrida no generó advertencias" in sheet(old)


def test_a_real_failure_of_a_runs_test_is_among_the_caveats():
    results = case("pescadilla", "likelihood.cpue.abundance=biomass(at = 0.5) * exp((year - 2005) / 10)")
    html = page(results, language="en")
    assert re.search("points to a misfit in [^.]*cpue", chapter(html, "caveats"))
    assert "no warnings" not in chapter(html, "caveats")
    assert re.search(r"misfits them \([^.]*cpue", chapter(html, "summary"))


def test_points_with_spanish_names_set_the_status():
    html = page(case("pescadilla"))
    assert "Por encima del objetivo" in chapter(html, "summary")
    assert re.search(r"fue el 121(,\d)?% de su objetivo", visible(html)) and 'id="figure-kobe"' in html


def test_the_summary_says_when_no_point_sets_the_status():
    results = small_results()
    results["status"] |= {"target": None, "limit": None}
    assert "no target or limit by which to judge" in sheet(results)


def test_the_counts_of_warnings_agree_and_take_in_a_failed_diagnostic():
    retro = {"verdict": msg("Retrospective").to_json(), "standing": "warning", "refits": 5, "failed": 0}
    retro |= {"of": "series", "rho": {"ssb": 0.4}, "limits": [-0.22, 0.3], "peels": []}
    counts = []
    for results in (stock_results("anchoita"), stock_results("anchoita") | {"analyses": {"retro": retro}}):
        words = sheet(results)
        count = int(re.search(r"failed diagnostics: (\d+)\.", words)[1])
        (caveats,) = (
            part for part in document_of(Results.from_json(results)).chapters if part.name == "caveats"
        )
        assert count == sum(isinstance(block, Notice) and block.kind == "warning" for block in caveats.blocks)
        counts.append(count)
    assert counts[1] == counts[0] + 1 and "overestimated, by 40%" in words


def test_a_spanish_message_names_the_year_in_spanish():
    with pytest.raises(InputError) as raised:
        load_model(CASES / "largo.stock")
    assert "año 2014 se repite" in raised.value.problems[0].render("es")


@pytest.mark.parametrize("name", ["anchoita", "caballa", "merluza_de_cola", "merluza_peruana"])
def test_a_spanish_report_has_spanish_units_and_numbers(name):
    html = re.sub(r"<(pre|code|math)\b.*?</\1>", "", spanish(name), flags=re.DOTALL)
    words = re.sub(r"\S+ \d\.\d\.\d", "", visible(html))
    assert re.findall(r"\b(?:per|millions|thousands|fish)\b|\b0\.\d+|24895", words) == []
    runs_tests = re.search(r'id="table-runs_tests".*?</figure>', html, re.DOTALL)[0]
    assert ">0,000<" not in runs_tests


def test_a_tiny_p_is_not_written_as_zero():
    results = stock_results("anchoita")
    tests = [test | {"p": 0.0002} for test in results["runs_tests"]["tests"]]
    assert "<0,001" in visible(
        page(results | {"runs_tests": results["runs_tests"] | {"tests": tests}}, language="es")
    )


def test_a_piece_of_a_data_entry_has_its_declared_unit():
    units = {source["name"]: source["table"]["unit"] for source in stock_results("anchoita")["data"]}
    assert (units["season_landings[1]"], units["gamma"]) == ("t", "")


def test_a_spanish_workbook_has_spanish_sheet_names():
    content = render(small_results(), formats=["xlsx"], language="es")["report.xlsx"]
    names = openpyxl.load_workbook(io.BytesIO(content)).sheetnames
    assert "Estimaciones por año" in names and "series" not in names
    assert len({name.lower() for name in names}) == len(names) and max(map(len, names)) <= 31


def test_opposite_conditions_have_different_headings():
    results = small_results("", "projection.risks=[ssb < limit.ssb, ssb > limit.ssb]")
    assert list(table(results, "projection")[0])[-2:] == [
        "risk_ssb_under_limit_ssb",
        "risk_ssb_over_limit_ssb",
    ]


@pytest.mark.parametrize("condition", ["ssb[2006] > ssb[last_year + 2]", "min(ssb[2006..2007]) < 1 kt"])
def test_a_risk_that_names_two_years_is_among_the_risks_by_year(condition):
    results = small_results("", f"projection.risks=[{condition}]")
    (option,) = (option for option in results["projection"]["options"] if option["name"] == "cba")
    risks = {
        row["year"]: list(row.values())[-1] for row in table(results, "projection") if row["option"] == "cba"
    }
    assert risks == {"2006": "", "2007": str(option["requirements"][condition]), "2008": ""}
