"""Sums that could lose the years or ages, or count fish twice. The figures are made up, and added by hand."""

import pytest

from tests.data.helpers import AXES, read, refusal
from tests.data.test_layouts import codes, followed


@pytest.mark.parametrize(
    "form",
    [
        "{y}-0{m}",
        "{y}/{m}",
        "{y}0{m}",
        "{y}-{roman}",
        "{roman}-{y}",
        "{y} T{m}",
        "{name} de {y}",
        "{y}-{name}",
    ],
)
def test_each_month_or_season_goes_to_its_year(tmp_path, form):
    rows = [
        form.format(y=year, m=month, roman="I" * month, name=["enero", "febrero"][month - 1]) + f";{catch}"
        for year, month, catch in [(2001, 1, 5), (2001, 2, 7), (2002, 1, 6), (2002, 2, 9)]
    ]
    table = read(tmp_path, "\n".join(["Mes;t", *rows]), sum_over="Mes")
    assert (table.labels, table.values.tolist()) == (((2001, 2002),), [12, 15])


@pytest.mark.parametrize(
    ("text", "sum_over"),
    [
        ("Mes;t\nene-01;5\nene-02;6", "Mes"),
        ("Mes;t\n31/01/01;5\n31/01/02;6", "Mes"),
        ("Mes;t\n36922;5\n37287;6", "Mes"),
        ("Mes;t\nverano 2001;5\nverano 2002;6", "Mes"),
        ("Puerto;ene-2001;ene-2002\nA;5;6\nB;7;9", ["Puerto", "columns"]),
    ],
)
def test_the_years_are_never_added_into_one_value(tmp_path, text, sum_over):
    assert "would add all the years" in str(refusal(tmp_path, text, sum_over=sum_over).message)


def test_dates_are_added_by_fishing_year_only_beside_one(tmp_path):
    text = "Temporada;Fecha;t\n2001/02;01/11/2001;5\n2001/02;01/02/2002;7\n2002/03;01/11/2002;15"
    assert read(tmp_path, text, sum_over="Fecha", split_year="first").values.tolist() == [12, 15]
    text = "Fecha;t\n2011-11;5\n2011-12;7"
    assert refusal(tmp_path, text, sum_over="Fecha", split_year="last").code == "conflicting-settings"


@pytest.mark.parametrize("axes", [AXES, AXES | {"season": (1, 2)}])
def test_temporada_heads_the_fishing_years_and_not_the_ages(tmp_path, axes):
    table = read(tmp_path, "Temporada;1;2;3+\n2001/02;1;2;3\n2002/03;4;5;6", axes, split_year="last")
    assert (table.names, table.labels) == (("year", "age"), ((2002, 2003), (1, 2, 3)))


def test_ages_under_split_years_are_not_taken_for_seasons(tmp_path):
    text = "Temporada;1;2\n2001/02;1;2\n2002/03;4;5"
    assert refusal(tmp_path, text, AXES | {"season": (1, 2)}, split_year="last").code == "ambiguous-axis"


def test_groups_are_added_at_each_age(tmp_path):
    text = "Año;Machos;;Hembras;;Total;\n;1;2+;1;2+;1;2+\n2001;1;2;10;20;11;22\n2002;3;4;30;40;33;44"
    hint = refusal(tmp_path, text, sum_over="columns").hint
    table = read(tmp_path, text, sum_over="columns", **followed(hint, "across"))
    assert (table.values.tolist(), table.plus_group, table.doubts) == ([[11, 22], [33, 44]], True, ())


@pytest.mark.parametrize("other", ["%", "Cuota", "N° de viajes"])
def test_another_quantity_is_not_added_to_the_catch(tmp_path, other):
    text = f"Año;Costera;;Altura;\n;t;{other};t;{other}\n2001;5;42;7;58\n2002;6;40;9;60"
    assert refusal(tmp_path, text, sum_over="columns").code == "ambiguous-column"
    assert read(tmp_path, text, sum_over="columns", column="t").values.tolist() == [12, 15]
    assert read(tmp_path, text, sum_over="columns", column=other).values.tolist() == [100, 100]


def test_a_column_for_the_whole_year_is_no_part(tmp_path):
    assert read(tmp_path, "Año;Ene;Feb;Anual\n2001;5;7;12", sum_over="columns").values.tolist() == [12]


def by_port(**ports):
    rows = [f"{2001 + i};{port};{catches[i]}" for i in range(3) for port, catches in ports.items()]
    return "\n".join(["Año;Puerto;t", *rows])


PORTS = {"Paita": (50, 61, 20), "Chimbote": (7, 9, 33), "Ilo": (300, 12, 4), "Mollendo": (1, 2, 80)}


@pytest.mark.parametrize(
    ("ports", "warnings"),
    [
        (PORTS, []),
        ({"Norte": (57, 70, 53), **PORTS}, ["doubtful-sum"]),
        ({**PORTS, "Sur": (301, 14, 84)}, ["doubtful-sum"]),
        ({**PORTS, "Total Sur": (301, 14, 84), "Sub-total": (301, 14, 84)}, []),
        ({**PORTS, "Total otros puertos": (20, 30, 40)}, ["doubtful-sum"]),
    ],
)
def test_a_subtotal_that_is_added_or_a_part_that_is_lost_is_warned_of(tmp_path, ports, warnings):
    assert codes(read(tmp_path, by_port(**ports), sum_over="Puerto")) == warnings


@pytest.mark.parametrize(("one", "other"), [("Quequén", "QUEQUEN *"), ("Ene.", "enero"), ("1", "01")])
def test_a_part_spelled_in_two_ways_is_repeated(tmp_path, one, other):
    text = f"Año;Parte;t\n2001;{one};5\n2001;{other};5"
    assert refusal(tmp_path, text, sum_over="Parte").code == "repeated-label"


def test_parts_whose_plus_groups_differ(tmp_path):
    text = "Año;Machos;;;Hembras;;;\n;1;2;3+;1;2;3;4+\n2001;1;2;3;10;20;30;40"
    settings = {"sum_over": "columns", "across": "age"}
    young = {"year": (2001,), "age": (1, 2, 3)}
    assert "write `3`" in str(refusal(tmp_path, text, young, **settings).hint)
    assert read(tmp_path, text.replace("3+", "3"), young, **settings).values.tolist() == [[11, 22, 33, 40]]
    # The males of `3+` cannot be shared between ages that the model keeps apart.
    assert "write `3`" not in str(refusal(tmp_path, text, **settings).hint)
