import math
import pickle

import numpy as np
import pytest

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import pasted_table, read_table
from cbadsl.language.errors import InputError
from cbadsl.language.source import Source, Span
from tests.data.helpers import AXES, dimensions, read, refusal

NAN = math.nan
SEASONS = {**AXES, "season": (1, 2, 3)}
COUNTED = {"year": (1, 2, 3), "age": (1, 2)}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("year,catch\n1990,5\n1991,7.5", {}),
        ("1990 5\n1991 7.5", {}),
        ("1990;5\n1991;7,5", {}),
        ("Tabla 3\n1990 5\nPágina 17\n1991 7,5", {}),
        ("Campaña;t\n1991;7,5\n1990;5", {}),
        ("Temporada;t\n1990;5\n1991;7,5", {}),
        ("Año;Total\n1.990;5\n1.991*;7,5\nTotal;12,5", {}),
        ("# year catch\n1990 5\n# 1989 3\n1991 7.5", {}),
        ("1.990e+03 5.0e+00\n1.991e+03 7.5e+00", {}),
        ("Año   Captura (t)\n----  -------\n1990  5\n1991  7,5", {}),
        ("Año   Captura total\n1990  5\n1991  7,5\nMedia 1990-1991 6,2", {}),
        ("| Año | t |\n|---|---|\n| 1990 | 5 |\n| 1991 | 7,5 |", {}),
        ("sep=;\nAño;t\n1990;5\n1991;7,5", {}),
        ("Especie;Caballa\nDesde;1990\n\nAño;t\n;(toneladas)\n1990;5\n1991;7,5", {}),
        ("Año;t\n1990;5\nAño;t\n1991;7,5", {}),
        ('Año,"Captura\n(t)"\n1990,5\n1991,"7,5"', {}),
        ("Año;t;Nota\n1990;5;\n1991;7,5;media", {}),
        ('"","year","catch"\n"1",1990,5\n"2",1991,7.5', {}),
        ("Año;1990;1991;Total\nCaptura;5;7,5;12,5", {}),
        ("Año 1990 1991\nCaptura 5 7.5\nCPUE 1 2\nFuente: propia", {"column": "captura"}),
        ("Año;Captura_t;CPUE\n1990;5;x\n1991;7,5;y", {"column": "captura t"}),
        ("year,1,2\n1990,1,5\n1991,2,7.5", {"column": 2}),
        ("flota;año;t\nAltura;1990;1\nCostera;1990;5\nCostera;1991;7,5", {"where": "flota = costera"}),
        ("year,season,t\n1990,1,1\n1990,3,5\n1991,3,7.5", {"where": "season = 3"}),
        ("a;b;c\n;year;t\n;1990;5\n;1991;7,5\n;1992;1", {"cells": "B2:C4"}),
        ("5 7.5", {"years": [1990, 1991]}),
        ("Captura\n5\n7,5", {"years": [1990, 1991], "decimal": ","}),
        ("year\tt\n1990 5\n1991\t7.5", {}),
    ],
)
def test_ways_to_write_a_series(tmp_path, text, settings):
    table = read(tmp_path, text, **settings)
    assert (table.names, table.labels, table.values.tolist()) == (("year",), ((1990, 1991),), [5, 7.5])


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Año;Edad;\n;1;2+\n1990;1;2\n1991;3;4", {}),
        ("Edad\nAño 1 2+\n1990 1 2\n1991 3 4", {}),
        ("Edad;1;2 y más\n1990;1;2\n1991;3;4", {}),
        ("Año;1990;1991\n1;1;3\n2+;2;4", {}),
        (";1990;1991\nEdad 1;1;3\nEdad 2+;2;4", {}),
        ("year,X1,X2plus\n1990,1,2\n1991,3,4", {}),
        ("Año;1 año;≥2 años;Total\n1990;1;2;3\n1991;3;4;7", {}),
        ("year,2+,1\n1991,4,3\n1990,2,1", {}),
        ("year,1,2+,samples\n1990,1,2,50\n1991,3,4,60", {"across": "age"}),
        ("Año;Edad;n\n1990;1;1\n;2+;2\n;Total;3\n1991;1;3\n;2+;4", {}),
        ("year,age_1_kg,age_2+_kg,x\n1990,1,2,0\n1991,3,4,0", {"column": ["age_1_kg", "age_2+_kg"]}),
    ],
)
def test_ways_to_write_years_by_ages(tmp_path, text, settings):
    table = read(tmp_path, text, **settings)
    assert (table.names, table.labels) == (("year", "age"), ((1990, 1991), (1, 2)))
    assert table.values.tolist() == [[1, 2], [3, 4]]
    assert table.plus_group


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("1 2\n3 4", {"years": [1990, 1991], "ages": [1, 2]}),
        ("1 3\n2 4", {"years": [1990, 1991], "ages": [1, 2], "down": "age"}),
        ("1990 1 2\n1991 3 4", {"ages": [1, 2]}),
        ("year,young,old\n1990,1,2\n1991,3,4", {"column": ["young", "old"], "ages": [1, 2]}),
    ],
)
def test_labels_from_settings(tmp_path, text, settings):
    table = read(tmp_path, text, **settings)
    assert (table.labels, table.values.tolist()) == (((1990, 1991), (1, 2)), [[1, 2], [3, 4]])


@pytest.mark.parametrize("label", ["1985 - 1987", "1985-1987", "1985–1987", "1985 a 1987", "1985..1987"])
@pytest.mark.parametrize("separator", [";", " "])
def test_a_row_for_several_years(tmp_path, label, separator):
    table = read(tmp_path, f"Año;1;2\n{label};0,1;0,5\n1988;0,2;0,6".replace(";", separator))
    assert table.labels[0] == (1985, 1986, 1987, 1988)
    assert table.values[:, 1].tolist() == [0.5, 0.5, 0.5, 0.6]


def test_a_dash_between_a_year_and_a_value_is_a_missing_value(tmp_path):
    table = read(tmp_path, "year 1 2\n1990 - 1995\n1991 3 4")
    np.testing.assert_array_equal(table.values, [[NAN, 1995], [3, 4]])


def test_seasons(tmp_path):
    table = read(tmp_path, "Año;Trimestre;1;2\n1990;I;1;2\n1990;II;3;4", SEASONS)
    assert (table.names, table.values.tolist()) == (("year", "season", "age"), [[[1, 2], [3, 4]]])
    table = read(
        tmp_path, "year,season_1_t,season_2_t,total_t,gamma\n1990,1,2,3,0.8", SEASONS, across="season"
    )
    assert (table.names, table.values.tolist()) == (("year", "season"), [[1, 2]])


def test_columns_that_could_be_seasons_or_ages(tmp_path):
    text = "year,1,2,3\n1990,4,5,6"
    assert "across" in str(refusal(tmp_path, text, SEASONS).hint)
    assert read(tmp_path, text, SEASONS, across="season").names == ("year", "season")


def test_years_counted_from_one(tmp_path):
    for text in (
        "year,1,2\n1,1,2\n2,3,4\n3,5,6",
        "age,1,2,3\n1,1,3,5\n2,2,4,6",
        "year,1,2,3\n1,1,3,5\n2,2,4,6",
    ):
        table = read(tmp_path, text, COUNTED)
        assert (table.names, table.values.tolist()) == (("year", "age"), [[1, 2], [3, 4], [5, 6]])


def test_an_ageing_error_matrix(tmp_path):
    for text, settings in [
        ("true_age,1,2\n1,0.9,0.1\n2,0.2,0.8", {}),
        ("age,1,2\n1,0.9,0.2\n2,0.1,0.8", {"across": "true_age"}),
        ("0.9 0.1\n0.2 0.8", {"down": "true_age", "ages": [1, 2]}),
    ]:
        table = read(tmp_path, text, **settings)
        assert (table.names, table.values.tolist()) == (("age", "true_age"), [[0.9, 0.2], [0.1, 0.8]])


def test_one_number(tmp_path):
    constants = "quantity,value,unit\nM,0.3,per year\nt0,-3,year\nhorizon,25,year\nreplicates,250,1"
    assert read(tmp_path, constants, where="quantity = M", column="value").values == 0.3
    assert read(tmp_path, "0.3").values == 0.3
    assert read(tmp_path, "25").values == 25
    assert read(tmp_path, "name,value\na,25\nb,3", where="name = a").values == 25
    assert read(tmp_path, constants, cells="B3").values == -3


def test_missing_is_never_zero(tmp_path):
    table = read(tmp_path, "year;t\n1990;\n1991;s/d\n1992;-999,0\n1993;0\n1994;x", missing=[-999, "X"])
    np.testing.assert_array_equal(table.values, [NAN, NAN, NAN, 0, NAN])


@pytest.mark.parametrize(
    ("text", "settings", "code", "place"),
    [
        ("year,t\n1990,1\n1990,2", {}, "repeated-label", "row 3, column 1"),
        ("year,t\n1990-1992,1\n1991,2", {}, "repeated-label", "row 3, column 1"),
        ("year 1 2\n1990 1 age1\n1991 1 2", {}, "not-a-number", "row 2, column 3"),
        ("year,1,1\n1990,1,2", {}, "repeated-label", "row 1, column 3"),
        ("year,1,2\n1990,1,2\n1991,1", {}, "ragged-row", "row 3, column 2"),
        ("year,t\n1990,1,5\n1991,2,5", {}, "ragged-row", "row 2, column 3"),
        ("year 1 2\n1990 1\n1991 1 2", {}, "ragged-row", "row 2, column 2"),
        ("year t\n1990 11 609\n1991 950", {}, "ragged-row", "row 2, column 3"),
        ("year;t\n1990;1\n1991,2\n1992;3", {}, "ragged-row", "row 3, column 1"),
        ("year,t\n1990,1\n1991,1O", {}, "not-a-number", "row 3, column 2"),
        ("year,t\n1990,52%", {}, "not-a-number", "row 2, column 2"),
        ("year,t\n1990,inf\n1991,1", {}, "not-a-number", "row 2, column 2"),
        ("year,t\n1990,1e999\n1991,1", {}, "not-a-number", "row 2, column 2"),
        ("year,t\n1990,=1+1\n1991,1", {}, "not-a-number", "row 2, column 2"),
        ("year;t\n1990;1,5", {"decimal": "."}, "not-a-number", "row 2, column 2"),
        ("year,t\n199O,1\n1991,2", {}, "bad-label", "row 2, column 1"),
        ("year t\n199O 1\n1991 2", {}, "bad-label", "row 2, column 1"),
        ("year,t\n1990,1\n199,2", {}, "bad-label", "row 3, column 1"),
        ("year,t\n1990/91,1\n1991/92,2", {}, "bad-label", "row 2, column 1"),
        ("year,t\n1990,1\nAjuste,2", {}, "bad-label", "row 3, column 1"),
        ("year,t\n1990,1\n#REF!,2", {}, "bad-label", "row 3, column 1"),
        ("year,1+,2\n1990,1,2", {}, "bad-label", "row 1, column 2"),
        ("year,t\n1990,1\n,2", {}, "missing-label", "row 3, column 1"),
        ("f,year,t\na,1990,1\n,1991,2", {"where": "f = a"}, "missing-label", "row 3, column 1"),
        ("f,year,t\na,1990,1", {"where": "f = b"}, "no-matching-rows", "row 1, column 1"),
        ("year,1,,3\n1990,1,2,3", {}, "missing-heading", "row 2, column 3"),
        ("year,a,b,\n1990,1,2,\n1991,1,5,3", {"column": "b"}, "missing-heading", "row 3, column 4"),
        ("199O;5\n1991;2\n1992;3", {}, "bad-label", "row 1, column 1"),
        ("1990;x5\n1991;2\n1992;3", {}, "not-a-number", "row 1, column 2"),
        ("1990 1 2\n1991 3 4", {}, "missing-headings", "row 1, column 1"),
        ("year,a\n1990,1\n\nyear,b\n1991,2", {}, "several-tables", "row 4, column 1"),
        ("year a\n1990 1\n\nyear b\n1991 2", {}, "several-tables", "row 4, column 1"),
        ("year,a,a\n1990,1,2", {"column": "a"}, "repeated-column", "row 1, column 3"),
        ('year,t,note\n1990,1,"a\n1991,2,b\n1992,3,c"', {}, "unclosed-quote", "row 2, column 3"),
        ("year;t\n1990;1,5\n1991;2.5", {}, "mixed-decimal-marks", "row 3, column 2"),
        ("talla,n\n10,1\n11,2", {}, "ambiguous-axis", "row 2, column 1"),
        ("year,t\n1990,1", {"years": [1991]}, "conflicting-settings", "row 1, column 1"),
    ],
)
def test_refusals_name_the_cell(tmp_path, text, settings, code, place):
    problem = refusal(tmp_path, text, **settings)
    assert problem.code == code
    assert str(problem.message).startswith(f"t.csv, {place}: ")


@pytest.mark.parametrize(
    ("text", "settings", "code", "words"),
    [
        ("year,a,b\n1990,1,2", {}, "ambiguous-column", "a, b"),
        ("year,F1,F2\n1990,1,2", {}, "ambiguous-column", "F1, F2"),
        ("year,1,2,3-5\n1990,1,2,3", {}, "ambiguous-column", "3-5"),
        ("year,total_t\n1990,1", {"column": "totl_t"}, "missing-column", "did you mean `total_t`"),
        ("year,t\n", {}, "empty-table", "t.csv"),
        ("", {}, "empty-table", "t.csv"),
        ("year,t\n1990,1", {"cells": "B9:A1"}, "bad-cell-range", "B9:A1"),
        ("year,t\n1990,1", {"sheet": "a"}, "conflicting-settings", "`sheet`"),
        ("year,t\n1990,1", {"decimal": ".", "thousands": "."}, "conflicting-settings", "`thousands`"),
        ("1 2 3", {"years": [1990, 1991, 1992, 1993]}, "wrong-shape", "not 4 of 1"),
        ("1 2 3", {"years": [1990, 1991]}, "wrong-shape", "not 2 of 1"),
    ],
)
def test_refusals_of_a_whole_table(tmp_path, text, settings, code, words):
    problem = refusal(tmp_path, text, **settings)
    assert problem.code == code
    assert words in problem.render()


def test_all_bad_cells_are_reported_together(tmp_path):
    with pytest.raises(InputError) as raised:
        read(tmp_path, "year,1,2\n1990,a,2\n1991,3,b")
    assert [problem.span.text for problem in raised.value.problems] == ["a", "b"]


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "landings.csv").touch()
    with pytest.raises(InputError, match=r"(?s)`landing\.csv` does not exist.*`landings\.csv`"):
        read_table(tmp_path / "landing.csv", ReadOptions(), dimensions(), "landing.csv")


def test_locating_a_cell(tmp_path):
    table = pickle.loads(pickle.dumps(read(tmp_path, 'Título\n\nEdad;1991;1990\n1; "11" ;1\n2;22;2')))
    place, span = table.locate(year=1991, age=1)
    assert (str(place), span.text) == ("t.csv, row 4, column 2", "11")
    assert str(table.locate(age=2)[0]) == "t.csv, row 5, column 2"
    assert table.locate(year=2000, age=1)[1] is None


def test_a_pasted_cell_is_located_in_the_stock_file():
    text = 'data {\n  x = table("""\n    year  t\n    1990  5\n  """)\n}'
    span = Span(Source("a.stock", text), text.index('"""') + 3, text.rindex('"""'))
    assert str(pasted_table(span, ReadOptions(), dimensions()).locate(year=1990)[1]) == "a.stock:4:11"


def test_it_says_how_it_read(tmp_path):
    text = "Tabla 1\nAño;1;2+;Total\n1990-1991;1.200,5;s/d;1\nMedia;1;2;3\nFuente: propia"
    assert [str(line) for line in read(tmp_path, text.encode("cp1252")).how] == [
        "text in Windows-1252",
        "columns are separated by `;`",
        "the decimal mark is `,`, as `1.200,5` shows",
        "rows run over year 1990..1991",
        "columns run over age 1..2+",
        "columns left out: Total",
        "the same values stand for every year of 1990-1991",
        "left out as summaries: Media",
        "rows left out as titles or notes: 1, 5",
        "values read: 2; missing: 2",
        "values go from 1,200.5 to 1,200.5",
    ]
