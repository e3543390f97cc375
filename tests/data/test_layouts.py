"""The layouts that institutes keep. All their figures are made up, and the sums were done by hand."""

import re

import numpy as np
import pytest

from tests.data.helpers import WORKBOOKS, read, refusal, refusals, rows_of, xlsx


def as_text(text):
    return text


def as_workbook(text):
    return xlsx({"Hoja1": rows_of(text)})


@pytest.fixture(params=[as_text, as_workbook])
def write(request):
    return request.param


def followed(hint, setting):
    """The setting that a hint offers, as `read` takes it."""
    value = re.search(rf"`{setting} = (.*?)`", str(hint))[1]
    texts = re.findall(r'"(.*?)"', value)
    return {setting: texts if value.startswith("[") else next(iter(texts), value)}


def codes(table):
    return [doubt.code for doubt in table.doubts]


# Headings on several rows.

FIGURES = "2001;5;10;7;20\n2002;6;11;8;21"
FLEETS = [
    f"Año;Costera;;Altura;\n;Captura;Esfuerzo;Captura;Esfuerzo\n{FIGURES}",
    f";Costera;;Altura;\nAño;Captura;Esfuerzo;Captura;Esfuerzo\n{FIGURES}",
    f"Año;Costera;Costera;Altura;Altura\n;Captura;Esfuerzo;Captura;Esfuerzo\n{FIGURES}",
    f"Tabla 1\nFlota;Costera;;Altura;\nAño;Captura;Esfuerzo;Captura;Esfuerzo\n;(t);(h);(t);(h)\n{FIGURES}",
    f"Año;Captura;Esfuerzo;Captura;Esfuerzo\n{FIGURES}".replace(
        "Año;", ";Costera;Costera;Altura;Altura\nAño;"
    ),
]


@pytest.mark.parametrize("text", FLEETS)
def test_a_column_is_named_by_both_its_headings(tmp_path, write, text):
    content = write(text)
    assert read(tmp_path, content, column="Altura / Captura").values.tolist() == [7, 8]
    assert read(tmp_path, content, column="costera esfuerzo").values.tolist() == [10, 11]
    problem = refusal(tmp_path, content, column="Captura")
    offered = re.findall(r'"(.*?)"', str(problem.hint))
    assert [read(tmp_path, content, column=name).values.tolist() for name in offered] == [[5, 6], [7, 8]]


def test_a_group_offers_its_columns_by_names_that_work(tmp_path, write):
    problem = refusal(tmp_path, write(FLEETS[0]), column="Costera")
    assert str(problem.message).endswith("Costera / Captura, Costera / Esfuerzo")


@pytest.mark.parametrize(
    "headings",
    [
        "Año;Machos;;;Hembras;;\n;1;2+;Total;1;2+;Total",
        ";Machos;;;Hembras;;\nAño;1;2+;Total;1;2+;Total",
        ";Machos;;;Hembras;;\nAño;Edad;;;Edad;;\n;1;2+;Total;1;2+;Total",
    ],
)
def test_a_group_of_ages(tmp_path, write, headings):
    content = write(f"{headings}\n2001;1;2;3;4;5;9\n2002;6;7;13;8;9;17")
    assert read(tmp_path, content, column="Hembras").values.tolist() == [[4, 5], [8, 9]]
    hint = refusal(tmp_path, content).hint
    assert read(tmp_path, content, **followed(hint, "column")).values.tolist() == [[1, 2], [6, 7]]


def test_headings_typed_over_the_middle_of_their_groups_name_nothing(tmp_path, write):
    content = write(";;Machos;;;Hembras;\nAño;1;2;3;1;2;3\n2001;1;2;3;4;5;6")
    assert refusal(tmp_path, content, column="Machos").code == "missing-column"


def test_two_rows_of_headings_that_start_with_a_port(tmp_path, write):
    content = write("Puerto;Año;Edad;\n;;1;2\nRawson;2001;5;6\nMadryn;2001;7;8")
    assert read(tmp_path, content, where="Puerto = Madryn").values.tolist() == [[7, 8]]


# Sums.

PORTS = "Año;Puerto;t\n2001;Rawson;5\n2001;Media Luna;7\n2002;Rawson;6\n2002;Media Luna;9"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (PORTS, {"sum_over": "Puerto"}),
        (PORTS + "\n2001;Total;12\n2002;Todos los puertos;15\nTotal;;27", {"sum_over": "Puerto"}),
        (
            "Año;Puerto;t\n2001;Rawson;5\n;Media Luna;7\n;Total;12\n2002;Rawson;6\n;Media Luna;9",
            {"sum_over": "Puerto"},
        ),
        (
            "Puerto;Año;t\nRawson;2001;5\n;2002;6\nSubtotal;;11\nMadryn;2001;7\n;2002;9",
            {"sum_over": "Puerto"},
        ),
        ("Año;Mes;t\n2001;1;5\n2001;2;7\n2002;1;6\n2002;2;9", {"sum_over": "Mes"}),
        ("Año;Trimestre;t\n2001;1;5\n2001;2;7\n2002;1;6\n2002;2;9", {"sum_over": "Trimestre"}),
        ("Puerto;2001;2002\nRawson;5;6\nMadryn;7;9\nTotal;12;15", {"sum_over": "Puerto"}),
        ("Puerto;Año;\n;2001;2002\nRawson;5;6\nMadryn;7;9", {"sum_over": "Puerto"}),
        ("Año;Puerto;t\n2001;;\n;A;5\n;B;7\n2002;;\n;A;6\n;B;9", {"sum_over": "Puerto"}),
        (
            "Capturas\nFecha;t\n2001-01-31;5\n01/02/2001;7\nTotal 2001;12\nene-2002;6\n02/2002;9\nFuente: propia",
            {"sum_over": "Fecha"},
        ),
        ("Año;Ene;Feb;Total\n2001;5;7;12\n2002;6;9;15", {"sum_over": "columns"}),
        ("Año;Ene;Feb;Viajes\n2001;5;7;1\n2002;6;9;1", {"sum_over": "columns", "column": ["Ene", "Feb"]}),
        ("Año;Ene;Feb;Mar\n2001;5;7;\n2002;-;6;9", {"sum_over": "columns", "missing_parts": 0}),
        (FLEETS[0].replace(";8;", ";9;"), {"sum_over": "columns", "column": "Captura"}),
        (
            "Año;Zona;Ene;Feb\n2001;N;1;4\n2001;S;3;4\n2002;N;1;5\n2002;S;4;5",
            {"sum_over": ["Zona", "columns"]},
        ),
        (
            "Especie;Año;Mes;Puerto;t\nMerluza;2001;Ene;A;5\nMerluza;2001;Feb;A;7\nAbadejo;2001;Ene;A;99\n"
            "Merluza;2002;Ene;A;6\nMerluza;2002;Ene;B;9",
            {"sum_over": ["Mes", "Puerto"], "where": "Especie = Merluza"},
        ),
    ],
)
def test_parts_are_added(tmp_path, write, text, settings):
    table = read(tmp_path, write(text), **settings)
    assert (table.labels, table.values.tolist(), table.doubts) == (((2001, 2002),), [12, 15], ())


@pytest.mark.parametrize(
    "text",
    [
        "Mes;2001;2002\n1;5;6\n2;7;9",
        "Año;Mes;\n;1;2\n2001;5;7\n2002;6;9",
        "Año;Ene.;Feb.\n2001;5;7\n2002;6;9",
    ],
)
def test_months_are_not_ages_and_the_hint_adds_them(tmp_path, text):
    hint = refusal(tmp_path, text).hint
    assert read(tmp_path, text, **followed(hint, "sum_over")).values.tolist() == [12, 15]


def test_numbers_at_age_are_added_over_ports(tmp_path):
    table = read(
        tmp_path, "Año;Puerto;1;2\n2001;A;1;2\n2001;B;3;4\n2002;A;s/d;6\n2002;B;s/d;8", sum_over="Puerto"
    )
    np.testing.assert_array_equal(table.values, [[4, 6], [np.nan, 14]])


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("2002;rawson;6", "repeated-label"),
        ("2002;;15", "missing-label"),
        ("2002;Media;7", "ambiguous-row"),
        ("2002;Madryn;s/d", "missing-value"),
        (";Madryn;", "missing-value"),
        ("2002;Madryn;-999", "out-of-range"),
        ("2002;Madryn;3 t", "not-a-number"),
    ],
)
def test_a_sum_hides_nothing(tmp_path, write, row, code):
    assert refusal(tmp_path, write(f"{PORTS}\n{row}"), sum_over="Puerto").code == code


@pytest.mark.parametrize("rows", ["2001;País;12\n2002;País;15", "2003;Rawson;4"])
def test_a_total_among_the_parts_or_an_unfinished_year_is_warned_of(tmp_path, rows):
    assert codes(read(tmp_path, f"{PORTS}\n{rows}", sum_over="Puerto")) == ["doubtful-sum"]


def test_repeated_years_are_one_error_whose_hints_work(tmp_path, write):
    content = write("Año;Mes;Puerto;t\n2001;1;A;5\n2001;1;B;3\n2001;2;A;4\n2002;1;A;6\n2002;2;B;9")
    (problem,) = refusals(tmp_path, content, column="t")
    assert "likewise in rows: 4, 6" in str(problem.message)
    assert read(tmp_path, content, column="t", **followed(problem.hint, "sum_over")).values.tolist() == [
        12,
        15,
    ]
    assert read(tmp_path, content, column="t", **followed(problem.hint, "where")).values.tolist() == [5, 6]


def test_a_year_written_once_serves_the_rows_that_where_keeps(tmp_path, write):
    content = write("Año;Flota;Edad;n\n2001;B;1;5\n;A;1;9\n2002;A;1;9\n;B;2;6")
    np.testing.assert_array_equal(
        read(tmp_path, content, where="Flota = B").values, [[5, np.nan], [np.nan, 6]]
    )


# Split years.


@pytest.mark.parametrize(
    "text",
    [
        "Año;t\n1999/00;5\n2000/01;6",
        "Temporada;t\n1999-2000;5\n2000-2001*;6",
        "Temporada;t\n99/00;5\n00/01;6",
        ";t\nTemporada 1999/2000;5\nTemporada 2000/2001;6",
        "Temporada;1999-00;2000-01\nCaptura;5;6",
    ],
)
def test_split_years(tmp_path, write, text):
    content = write(text)
    (problem,) = refusals(tmp_path, content)
    assert problem.code == "bad-label"
    table = read(tmp_path, content, **followed(problem.hint, "split_year"))
    assert (table.labels, table.values.tolist()) == (((1999, 2000),), [5, 6])
    assert read(tmp_path, content, split_year="last").labels == ((2000, 2001),)


def test_a_column_of_split_years_beside_plain_ones_needs_no_setting(tmp_path):
    text = "Año;Zafra;t;cv\n2000;1999/00;5;1\n2001;2000/01;6;1"
    assert read(tmp_path, text, column="t").labels == ((2000, 2001),)
    assert refusal(tmp_path, text).code == "ambiguous-column"


# Notes.


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Año;t;;Notas\n2001;5;;preliminar\n2002;6;;", {}),
        ("Año;t;;Ver tabla 3;\n2001;5;;M;0,2\n2002;6;;;\n;;;Fuente: INIDEP;", {}),
        ("Año;t;;M;0,2\n2001;5;;h;0,7\n2002;6;;;", {}),
        ("Año;t\n2001;5;dato preliminar\n2002;6", {}),
        ("Año;t;;;\n2001;5;;;\n2002;6;;;\n;;;Promedio;5,5", {}),
        ("Una nota\n" * 500 + "Año;t\n2001;5\n2002;6", {}),
        ("Tabla 1. Capturas\nAño;t\n2001;5\nTabla 1 (cont.)\n2002;6", {}),
        ("Año;t\n2001;5\n# Desde aquí, otra fuente\n2002;6", {}),
        ("tipo;año;t\nage;2001;5\nweight;2001;9\nage;2002;6", {"where": "tipo = age"}),
    ],
)
def test_notes_are_left_out(tmp_path, write, text, settings):
    table = read(tmp_path, write(text), **settings)
    assert (table.labels, table.values.tolist(), table.doubts) == (((2001, 2002),), [5, 6], ())


@pytest.mark.parametrize(
    ("text", "settings", "code"),
    [
        ("Año;t;;Campaña\n2001;5;;\n2002;6;;\n2003;7;;80", {}, "ambiguous-column"),
        ("Año;1;2;;\n2001;5;6;;7\n2002;5;6;;7", {}, "missing-heading"),
        ("Año,t,nota,\n2001,5,,\n2002,6,5,7", {"column": "t"}, "missing-heading"),
        ("Año,t,nota\n2001,5,5,dudoso", {"column": "t"}, "ragged-row"),
        ("Año;t\n2001;5\n\nCuadro Nº 2: Esfuerzo\n2002;6", {}, "several-tables"),
        ("Año;t\n2001;5\nEsfuerzo\n2001;6", {}, "several-tables"),
        ("Una nota\n" * 1100 + "Año;t (kg)\n2001;5", {}, "missing-headings"),
        ("Año;Flota;t\n2001;A;5\n2002;A\0;6", {"where": "Flota = A"}, "stray-character"),
        ("Año;t\n2001;5\0\n2002;6", {}, "stray-character"),
        ("Año;1;2\x1b\n2001;5;6", {"across": "age"}, "stray-character"),
    ],
)
def test_what_may_be_data_is_not_taken_for_a_note(tmp_path, text, settings, code):
    assert refusal(tmp_path, text, **settings).code == code


def test_rows_under_a_possible_title_are_warned_of(tmp_path, write):
    assert codes(read(tmp_path, write("Año;t\n2001;5\nEsfuerzo (días)\n2002;6"))) == ["note-among-rows"]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_sheets_of_notes(tmp_path, kind):
    series = [["Año", "t"], [2001, 5]]
    notes = {"Léame": [[1, "Datos de"], ["Revisado en", 2024]], "Hoja3": [["texto"]]}
    assert read(tmp_path, WORKBOOKS[kind](notes | {"Datos": series})).values.tolist() == [5]
    assert refusal(tmp_path, WORKBOOKS[kind]({"M": [["M", 0.2]], "Datos": series})).code == "ambiguous-sheet"


def test_two_series_with_like_names_are_not_a_near_match(tmp_path):
    rows = [
        f"{year};Flota {fleet};5" for fleet, last in (("A", 2004), ("B", 2006)) for year in range(2001, last)
    ]
    assert not read(tmp_path, "\n".join(["Año;Flota;t", *rows]), where="Flota = Flota A").doubts


@pytest.mark.parametrize("name", ["true_age", "season"])
def test_a_heading_outweighs_labels_that_fit_the_ages(tmp_path, name):
    text = f"{name},value\n1,5\n2,6\n3,7"
    assert read(tmp_path, text, axes={"year": (2001, 2002), "age": (1, 2, 3)}).names == (name,)


@pytest.mark.parametrize(
    ("rows", "value", "warnings"),
    [
        ("M,0.2,2019\nh,0.7,2020", 0.2, []),
        ("M,3,2\nh,4,1", 3, []),
        ("M,0,2\nh,0.7,Pérez", 0, ["cut-number"]),
        ("M,0,2,\nh,0.7,", 0, ["cut-number"]),
    ],
)
def test_a_table_of_constants(tmp_path, rows, value, warnings):
    table = read(tmp_path, f"name,value,source\n{rows}", where="name = M", column="value")
    assert (table.values.tolist(), codes(table)) == (value, warnings)
