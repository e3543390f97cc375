"""Tables that have an easy reading which is wrong. All their figures are made up."""

import openpyxl
import pytest

from tests.data.helpers import read, refusal, saved, xlsx


@pytest.mark.parametrize(
    ("text", "settings", "code"),
    [
        ("Año;t;cv\n2001;11.609;0.2\n2002;12455;0.2", {"column": "t"}, "ambiguous-number"),
        ("Sur\nAño;t\n2001;5\n\nNorte\nAño;t\n2002;6", {}, "several-tables"),
        ("Año;t;;Crucero;B\n2001;10;;2002;150\n2002;11;;2004;160", {"column": "B"}, "several-tables"),
        ("Año;Captura;Viajes\n2001;500 t;50\n2002;600 t;60", {}, "ambiguous-column"),
        ("Año;Madurez;N\n2001;50%;500\n2002;60%;600", {}, "ambiguous-column"),
        ("Año;Captura;Viajes\n2001;s/i;50\n2002;s/i;60", {}, "ambiguous-column"),
        ("Año;Captura;Viajes\n2001;#REF!;50\n2002;#REF!;60", {}, "ambiguous-column"),
        ("Año;2001;2002\nCaptura;5 t;6 t\nViajes;1;2", {}, "ambiguous-column"),
        ("Año;1;2;3;4-6\n2001;1;2;3;4", {"across": "age"}, "bad-label"),
        ("Año;<1;1;2\n2001;9;1;2", {"across": "age"}, "bad-label"),
        ("Año;t\n2001;5\nMarzo 2002;73936*", {}, "bad-label"),
        ("Año;t\n2001;5\n2OO2;l2", {}, "bad-label"),
        ("Año;t\n2001;5\n#REF!;#REF!", {}, "bad-label"),
        ("Año;t;Nota\n2001-2003;10;Promedio\n2004;11;", {}, "ambiguous-row"),
        ("Año;Flota;t\n2001;Costera;10\n2002;Total;13", {}, "ambiguous-row"),
        ("Calidad;Año;t\nalta;2001;10\nmedia;2002;13", {}, "ambiguous-row"),
        # Unquoted, the first column may be real and the last a decimal that a comma cut off.
        ("Edad,Peso\n1,0,5\n2,1,7", {}, "ragged-row"),
    ],
)
def test_refused(tmp_path, text, settings, code):
    assert refusal(tmp_path, text, **settings).code == code


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Tipo;Año;t\nPromedio;1990-2000;99\nDato;2001;5\nDato;2002;6", {}),
        ("Año;t\n2001;5\n2002;6\nPromedio\n1990-2000;99", {}),
        ("Año;Zona;t\n2001;Sur;5\n2002;Sur*;6\n2002;Norte;7", {"where": "Zona = Sur"}),
        ("Capturas\nAño;t\n2001;5\nCapturas (cont.)\nAño;t\n2002;6", {}),
        ("Capturas\nAño;t\n2001;5\nCapturas\nAño;t\n2002;6", {}),
        ("Año;Viajes;;t\n2001;1;;5\n2002;2;;6", {"column": "t"}),
        ('"año" "t"\n"1" 2001 5\n"2" 2002 6', {}),
        ('"año";"t"\n"1";2001;5\n"2";2002;6', {}),
    ],
)
def test_read_as_the_clean_table(tmp_path, text, settings):
    table = read(tmp_path, text, **settings)
    assert (table.labels, table.values.tolist(), table.doubts) == (((2001, 2002),), [5, 6], ())


@pytest.mark.parametrize(
    ("headings", "ages", "plus"),
    [
        ("VIII;IX;X;XI+", (8, 9, 10, 11), True),
        ("III;IV;V;VI", (3, 4, 5, 6), False),
        ("GE1;GE2;GE3;GE4", (1, 2, 3, 4), False),
        ("GE II;GE III;GE IV;GE V+", (2, 3, 4, 5), True),
        ("1;2;3;>3", (1, 2, 3, 4), True),
    ],
)
def test_headings_of_ages(tmp_path, headings, ages, plus):
    table = read(tmp_path, f"Año;{headings}\n2001;5;6;7;8", across="age")
    assert (table.labels[1], table.plus_group, table.values.tolist()) == (ages, plus, [[5, 6, 7, 8]])


def test_the_row_numbers_of_r_are_not_age_ten(tmp_path):
    assert read(tmp_path, "X;Año;8;9\n1;2001;5;6\n2;2002;5;6", across="age").labels[1] == (8, 9)


@pytest.mark.parametrize(
    "write", [lambda rows: "\n".join(";".join(map(str, r)) for r in rows), lambda rows: xlsx({"a": rows})]
)
def test_a_range_that_stops_short_of_the_last_year(tmp_path, write):
    content = write([["Año", "t"], [2001, 5], [2002, 6], [2003, 7]])
    (doubt,) = read(tmp_path, content, cells="A1:B3").doubts
    assert "goes on with 2003" in str(doubt.message)
    assert not read(tmp_path, content, axes={"year": (2001, 2002)}, cells="A1:B3").doubts


def test_a_row_that_nearly_matches_the_filter(tmp_path):
    table = read(tmp_path, "Año;Flota;t\n2001;Artesanal;5\n2002;Artesanl;6", where="Flota = artesanal")
    assert [doubt.code for doubt in table.doubts] == ["near-match"]


def test_a_number_merged_over_years_is_refused_but_a_merged_year_is_not(tmp_path):
    def merged(rows, cells):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active.merge_cells(cells)
        return saved(book.save)

    assert (
        refusal(tmp_path, merged([["Año", "t"], [2001, 5], [2002], [2003, 7]], "B2:B3")).code
        == "merged-cells"
    )
    by_age = merged([["Año", "Edad", "t"], [2001, 1, 5], [None, 2, 6]], "A2:A3")
    assert read(tmp_path, by_age).values.tolist() == [[5, 6]]


@pytest.mark.parametrize(
    ("years", "settings"),
    [(("2001 1/", "2002 P/"), {}), (("2001/02 1/", "2002/03²"), {"split_year": "first"})],
)
def test_years_with_the_footnotes_of_official_statistics(tmp_path, years, settings):
    table = read(tmp_path, f"Año;t\n{years[0]};5\n{years[1]};6\n1/ Revisado\nP/ Preliminar", **settings)
    assert (table.dimensions[0].labels, table.values.tolist()) == ((2001, 2002), [5, 6])
