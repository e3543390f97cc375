"""Parts that hold one another's fish, and years that lack some. The figures are made up."""

import pytest

from cbadsl.data.other_ages import OlderAges
from tests.data.helpers import read
from tests.data.test_layouts import codes
from tests.data.test_stated_units import hints


@pytest.mark.parametrize(
    ("rows", "is_doubtful"),
    [
        ("2001;Ene;10\n2001;Feb;20\n2001;Ene-Feb;30", True),
        ("2001;Enero;10\n2001;Dic. a Feb.;30", True),
        ("2001;Ene;10\n2001;Feb-Mar;30", False),
        ("2001;Norte;10\n2001;Sur;20\n2001;Norte + Sur;31", True),
        ("2001;Centro;10\n2001;Centro-Sur;20", False),
        ("2001-2002;Paita;10\n2001-2002;Callao;20", True),
        ("2001;Callao;22\n2001*;Callao 1/;23", True),
    ],
)
def test_rows(tmp_path, rows, is_doubtful):
    table = read(tmp_path, f"Año;Parte;Captura\n{rows}", sum_over="Parte")
    assert codes(table) == ["doubtful-sum"] * is_doubtful


def test_a_column_named_for_two_others(tmp_path):
    table = read(tmp_path, "Año;Norte;Sur;Norte+Sur\n2001;10;20;31", sum_over="columns")
    assert codes(table) == ["doubtful-sum"]


@pytest.mark.parametrize(
    ("heading", "catches", "is_doubtful"),
    [
        ("Captura acumulada", [1, 4], True),
        ("Captura", [1, 4], False),
        ("Captura", range(101, 113), True),
        ("Captura", [*range(101, 112), 50], False),
    ],
)
def test_running_totals(tmp_path, heading, catches, is_doubtful):
    rows = [f"{year};{month};{catch}" for year in (2001, 2002) for month, catch in enumerate(catches, 1)]
    table = read(tmp_path, "\n".join([f"Año;Mes;{heading}", *rows]), sum_over="Mes")
    assert codes(table) == ["doubtful-sum"] * is_doubtful


@pytest.mark.parametrize(
    ("last", "is_partial"),
    [
        ("2002 (ene-jun);3;", True),
        ("2002*;3;\n* Hasta el 30 de junio", True),
        ("2002 (1);3;\n(1) Datos al 30/09/2002", True),
        ("2002;3;parcial", True),
        ("2002*;3;\n* Preliminar", False),
        ("2002*;3;\n* Al 31 de diciembre", False),
        ("2002;3;ene-mar\n2003;4;ene-mar", False),
    ],
)
def test_an_unfinished_year(tmp_path, last, is_partial):
    table = read(tmp_path, f"Año;Captura;Notas\n2001;8;\n{last}", column="Captura")
    assert codes(table) == ["partial-year"] * is_partial


@pytest.mark.parametrize(("age", "expected"), [(99, ["missing-value-code"]), (9, [])])
def test_a_code_among_the_older_ages(tmp_path, age, expected):
    older = OlderAges(read(tmp_path, f"Año;Edad;N\n2001;3;5\n2001;4;2\n2001;{age};1"), 3)
    assert codes(older.added()) == codes(older.averaged(0.2, None)) == expected


@pytest.mark.parametrize(
    ("text", "settings", "right"),
    [
        ("Año;Puerto;Captura\n2001;Callao (kg);5", ', sum_over = "Puerto"', "kg"),
        ("Año;Captura;Observaciones\n2001;5;en kg", ', column = "Captura"', "kg"),
        ("Año;Captura (miles)\n2001;5", "", "kt"),
        ("Pesos medios (grs.)\nAño;1;2;3\n2001;5;6;7", "", "g"),
    ],
)
def test_units_of_rows_and_bare_multiples(tmp_path, text, settings, right):
    assert hints(tmp_path, text, "t", settings) == [f"if the table is right, write `in {right}`"]
    assert not hints(tmp_path, text, right, settings)
