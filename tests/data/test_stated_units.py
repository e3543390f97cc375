"""Units that a table states somewhere, against the one that the file gives it. All figures are made up."""

import openpyxl
import pytest
import xlwt

from cbadsl.checks.data import data_warnings
from tests.data.helpers import ods, saved
from tests.data.test_workbook import edited
from tests.helpers import SMALL_STOCK, model_of


def hints(folder, content, unit, settings=""):
    """The hint of each warning about the unit."""
    (folder / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    model = model_of(SMALL_STOCK + f'data {{ x = read("t"{settings}) in {unit} }}', folder=folder)
    return [str(warning.hint) for warning in data_warnings(model) if warning.code == "unit-in-heading"]


@pytest.mark.parametrize(
    ("text", "settings", "wrong", "right"),
    [
        ("Desembarques por puerto (kg)\nAño;A;B\n2001;5;6", ', column = "A"', "t", "kg"),
        ("Desembarques en toneladas por flota\nAño;Captura\n2001;5", "", "kg", "t"),
        ("Tabla 2: captura, en millones de ejemplares\nAño;1;2;3\n2001;5;6;7", "", "thousands", "millions"),
        ("Año;Peso (g);;\n;1;2;3\n2001;5;6;7", "", "kg", "g"),
        ("Año;edad_1_g;edad_2_g\n2001;5;6", "", "kg", "g"),
        ("Año;Captura\n2001;5\nNota: valores en kilogramos.", "", "t", "kg"),
        ("Año;Captura;Unidad\n2001;5;kg", "", "t", "kg"),
        ("Año;A;B\n;t;kg\n2001;5;6", ', column = "B"', "t", "kg"),
        ("Capturas en t\nAño;Captura;Peso (g)\n2001;5;6", ', column = "Peso (g)"', "t", "g"),
        ("Año;2001;2002\nCaptura (kg);5;6", "", "t", "kg"),
        ("Año;Captura (miles de TM)\n2001;5", "", "t", "kt"),
        ("Año;Captura (t x 1000)\n2001;5", "", "t", "kt"),
        ("Año;Captura (1000 t)\n2001;5", "", "t", "kt"),
        ("Año;Captura (10³ t)\n2001;5", "", "t", "kt"),
        ("Año;Individuos (x10^6)\n2001;5", "", "thousands", "millions"),
        ("Captura en número (x 10^6)\nAño;1;2;3\n2001;5;6;7", "", "thousands", "millions"),
        ("Captura en número (×1.000)\nAño;1;2;3\n2001;5;6;7", "", "millions", "thousands"),
        ("Desembarques (t x 1000)\nAño;Captura\n2001;5", "", "t", "kt"),
        ("Año;Número (x1.000.000)\n2001;5", "", "thousands", "millions"),
        ("Año;N (mill.)\n2001;5", "", "thousands", "millions"),
        ("Año;N (1e6)\n2001;5", "", "thousands", "millions"),
        ("Año;Captura (n° de ejemplares)\n2001;5", "", "thousands", "fish"),
        ("Cifras en miles\nAño;Captura (ejemplares)\n2001;5", "", "fish", "thousands"),
        ("Landings in thousand tonnes\nYear Catch\n2001 5", "", "t", "kt"),
    ],
)
def test_stated(tmp_path, text, settings, wrong, right):
    assert hints(tmp_path, text, wrong, settings) == [f"if the table is right, write `in {right}`"]
    assert not hints(tmp_path, text, right, settings)


@pytest.mark.parametrize(
    "note",
    ["Captura (t) y peso medio (g)", "Captura y CPUE (kg/h)", "Fuente: Pérez, G. (2001)", "Cajas de 30 kg"],
)
def test_not_the_unit_of_the_column(tmp_path, note):
    assert not hints(tmp_path, f"{note}\nAño;Captura\n2001;5", "t")


def xlsx_formatted(code):
    book = openpyxl.Workbook()
    book.active.append(["Año", "Captura"])
    book.active.append([2001, 1948])
    book.active["B2"].number_format = code
    return saved(book.save)


def xls_formatted(code):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, column, value in ((0, 0, "Año"), (0, 1, "Captura"), (1, 0, 2001)):
        sheet.write(row, column, value)
    sheet.write(1, 1, 1948, xlwt.easyxf(num_format_str=code))
    return saved(book.save)


@pytest.mark.parametrize("write", [xlsx_formatted, xls_formatted])
@pytest.mark.parametrize("code", ['#,##0 "kg"', r"0.0\ \k\g;[Red]\-0.0", '#,##0.0, "t"'])
def test_in_a_format(tmp_path, write, code):
    """The last shows kilograms as tonnes."""
    assert hints(tmp_path, write(code), "t") == ["if the table is right, write `in kg`"]


def test_in_what_an_ods_shows(tmp_path):
    content = edited(ods({"a": [["Año", "Captura"], [2001, 1948]]}), "content.xml", b">1948<", b">1.948 kg<")
    assert hints(tmp_path, content, "t") == ["if the table is right, write `in kg`"]


@pytest.mark.parametrize("unit", ["thousands", "millions"])
def test_thousands_of_millions_are_neither(tmp_path, unit):
    assert len(hints(tmp_path, "Año;N (miles de millones)\n2001;5", unit)) == 1
