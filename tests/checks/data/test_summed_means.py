"""Means, rates and proportions that `sum_over` adds by mistake, in made-up tables."""

import pytest

from tests.checks.data.test_zeros import found
from tests.data.helpers import read
from tests.data.test_layouts import codes
from tests.helpers import SMALL_STOCK

BY_ZONE = (
    'table("""\nZona;Edad;x\nN;1;0.1\nN;2;0.2\nN;3;0.4\nS;1;0.1\nS;2;0.3\nS;3;0.4\n""", sum_over = "Zona")'
)


def warnings_with(*overrides, table=BY_ZONE):
    return found("summed-mean", SMALL_STOCK + f"data {{ x = {table} }}", *overrides)


@pytest.mark.parametrize(
    "use",
    [
        "growth.stock = x in g",
        "fleet.trawl.weight = fill(x in t, with = 1 kg)",
        "maturity.at_age = x",
        "mortality.natural = by year { ..2002 = 0.2; 2003.. = x }",
        "fleet.trawl.selectivity = x",
    ],
)
def test_a_sum_that_is_taken_as_a_value_for_each_fish(use):
    (warning,) = warnings_with(use)
    assert use.split()[0].rpartition(".")[2] in str(warning.message)


@pytest.mark.parametrize(
    "use", ["maturity.at_age = x / 2", "growth.stock = (0.5 * x) in t", "mortality.natural = 0.2 * exp(x)"]
)
def test_arithmetic_may_make_a_mean_of_a_sum(use):
    assert warnings_with(use) == []


def test_a_sum_of_one_part_is_no_mistake():
    table = 'table("""\nZona;Edad;x\nN;1;0.1\nS;2;0.3\nS;3;0.4\n""", sum_over = "Zona")'
    assert warnings_with("maturity.at_age = x", table=table) == []


def test_one_mistake_is_one_warning():
    assert len(warnings_with("maturity.at_age = x", table=BY_ZONE.replace(";x", ";Madurez"))) == 1


@pytest.mark.parametrize(
    ("top", "is_mean"),
    [
        ("Año;Puerto;CPUE", True),
        ("Año;Puerto;Captura (kg/h)", True),
        ("Año;Puerto;Peso medio (g)", True),
        ("Tabla 2. Talla media de la captura\nAño;Puerto;cm", True),
        ("Año;Puerto;Captura (t/año)", False),
        ("Capturas y CPUE por puerto\nAño;Puerto;t", False),
        ("CPUE y capturas por puerto\nAño;Puerto;Captura", False),
        ("Flota de media altura\nAño;Puerto;t", False),
    ],
)
def test_headings_and_titles_that_name_a_mean(tmp_path, top, is_mean):
    table = read(tmp_path, top + "\n2001;A;5\n2001;B;7\n2002;A;6\n2002;B;9", sum_over="Puerto")
    assert table.values.tolist() == [12, 15]
    assert codes(table) == ["summed-mean"] * is_mean


@pytest.mark.parametrize(
    ("first", "second", "are_proportions"),
    [("0,2;0,8", "0,5;0,5", True), ("20;80", "51;50", True), ("20;30", "10;40", False)],
)
def test_proportions_of_each_part(tmp_path, first, second, are_proportions):
    by_row = read(tmp_path, f"Año;Puerto;1;2\n2001;A;{first}\n2001;B;{second}", sum_over="Puerto")
    text = f"Año;Machos;;Hembras;\n;1;2;1;2\n2001;{first};{second}"
    by_column = read(tmp_path, text, sum_over="columns", across="age")
    assert codes(by_row) == codes(by_column) == ["summed-mean"] * are_proportions
