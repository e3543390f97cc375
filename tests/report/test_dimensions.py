"""Made-up arrays over areas and over bins of length, in a report's tables and figures."""

import numpy as np
import pytest

from cbadsl.assessment.reporting import document_of
from cbadsl.report.charts import Line
from cbadsl.report.document import Heading
from cbadsl.report.formats.cells import grids
from cbadsl.report.text import plain
from cbadsl.results.run import Results
from tests.report.examples import render, render_comparison, small_results, without_figures

YEARS = [2001, 2002]
AREAS = ["south", "north"]
LENGTHS = [100.25, 102.5, 105]


def array(values, unit="", **dims):
    return {"dims": dims, "values": values, "unit": unit}


def with_data(table):
    results = without_figures(small_results())
    results["data"] = [{"name": "x", "file": "x.csv", "sha256": "", "how": [], "table": table}]
    return results


def with_observations(kind, observed):
    expected = observed | {"values": (2 * np.array(observed["values"])).tolist()}
    component = {"kind": kind, "distribution": "normal()", "observed": observed, "expected": expected}
    return without_figures(small_results()) | {"observations": {"x": component}}


def report(results):
    return document_of(Results.from_json(results), "en")


def named(blocks, name):
    return next(block for block in blocks if block.name == name)


def printed(results, name):
    """A table's headings and rows, as the page shows them."""
    (grid,) = grids(named(report(results).tables(), name), "en")
    return [grid.headings, *(["".join(span.text for span in cell) for cell in row] for row in grid.rows)]


def test_data_by_area_have_a_named_column_for_each():
    results = with_data(array([[1.0, 2.0], [3.0, None]], year=YEARS, area=AREAS))
    assert printed(results, "data_x") == [
        ["Year", "area south", "area north"],
        ["2001", "1", "2"],
        ["2002", "3", "–"],
    ]
    assert printed(results, "data_sources")[1][2] == "Year 2001–2002; area south, north"
    lines = render(results, formats=["csv"])["tables/data_x.csv"].decode().splitlines()
    assert lines[:3] == ["year,area,value", "2001,south,1.0", "2001,north,2.0"]


def test_the_edges_of_bins_are_not_rounded():
    results = with_data(array([1.0, 2.0, 3.0], length=LENGTHS))
    assert [row[0] for row in printed(results, "data_x")] == ["length", "100.25", "102.50", "105.00"]


def test_an_index_by_area_is_a_series_for_each():
    results = with_observations("at_age", array([[1.0, 2.0], [3.0, 4.0]], year=YEARS, area=AREAS))
    figure = named(report(results).figures(), "fit_x_area_north")
    assert plain(figure.caption, "en") == "Observed and fitted values of x [area = north]."
    assert [list(mark.y) for mark in figure.panels[0].marks] == [[2, 4], [4, 8]]
    lines = render(results, formats=["csv"])["tables/fit_x.csv"].decode().splitlines()
    assert lines[::4] == ["year,area,observed,fitted", "2002,north,4.0,8.0"]


def test_no_line_joins_words():
    results = with_observations("series", array([1.0, 2.0], area=AREAS))
    (panel,) = named(report(results).figures(), "fit_x").panels
    assert (panel.x.label, panel.x.ticks) == ("area", {0: "south", 1: "north"})
    assert not any(isinstance(mark, Line) for mark in panel.marks)


@pytest.mark.parametrize(("name", "labels"), [("length", LENGTHS), ("area", [*AREAS, "west"])])
def test_a_composition_is_shown_under_its_own_dimension(name, labels):
    results = with_observations("composition", array([[0.2, 0.3, 0.5]] * 2, year=YEARS, **{name: labels}))
    document = report(results)
    headings = [plain(block.text, "en") for block in document.blocks() if isinstance(block, Heading)]
    assert f"Fit to data by {name}" in headings and "Fit to data by age" not in headings
    assert named(document.figures(), "fit_x").panels[0].categories == [str(label) for label in labels]
    assert named(document.figures(), "residuals_x").panels[0].y.label == name
    assert f">{name}<".encode() in render(results, formats=["svg"])["figures/residuals_x.svg"]


def test_selectivity_by_area_has_a_panel_for_each():
    results = small_results()
    curves = [[0.1, 0.5, 1.0], [1.0, 0.5, 0.1]]
    results["at_age"]["selectivity"] = {"fleet.trawl": array(curves, area=AREAS, age=[1, 2, 3])}
    panels = named(report(results).figures(), "selectivity").panels
    assert {plain(panel.title, "en"): list(panel.marks[0].y) for panel in panels} == {
        "Fleet trawl [area = south]": curves[0],
        "Fleet trawl [area = north]": curves[1],
    }
    assert [row[0] for row in printed(results, "selectivity_fleet_trawl")] == ["area", *AREAS]


def test_a_future_input_by_area_keeps_its_labels():
    results = without_figures(small_results())
    entry = {"name": "m", "origin": "constant", "value": array([0.2, 0.3], area=AREAS)}
    results["future_conditions"] = [{"block": "projection", "inputs": [entry]}]
    lines = render(results, formats=["csv"])["tables/future_values.csv"].decode().splitlines()
    assert lines[::2] == ["block,input,year,season,age,area,value,unit", "projection,m,,,,north,0.3,"]


def test_a_revised_value_is_named_by_its_words():
    old = with_data(array([[1.0, 2.0], [3.0, 4.0]], year=YEARS, area=AREAS))
    new = with_data(array([[1.0, 2.0], [3.0, 5.0]], year=YEARS, area=AREAS))
    files = render_comparison({"old": old, "new": new}, formats=["csv"])
    lines = files["tables/revised_values.csv"].decode().splitlines()
    assert lines[1:] == ['new,"x[year = 2002, area = north]",4.0,5.0']
