"""Rows and columns that stand among the parts of a sum, but are none. The figures are made up."""

import pytest

from tests.data.helpers import read, refusal
from tests.data.test_layouts import codes


@pytest.mark.parametrize(
    "name",
    [
        "LMCTP",
        "Talla media",
        "Días de pesca",
        "Biomasa",
        "Rendimiento",
        "% del país",
        "Error estándar",
        "de la cual, descarte",
    ],
)
def test_another_quantity_among_the_parts(tmp_path, name):
    text = f"Año;Industrial;Artesanal;{name}\n2001;5;7;30"
    assert refusal(tmp_path, text, sum_over="columns").code == "ambiguous-column"
    text = f"Flota;2001;2002\nIndustrial;5;6\nArtesanal;7;9\n{name};30;31"
    assert codes(read(tmp_path, text, sum_over="Flota")) == ["doubtful-sum"]


def test_fleets_that_are_named_for_their_vessels_are_parts(tmp_path):
    text = "Flota;2001;2002\nBuques fresqueros;5;6\nEmbarcaciones menores;7;9\nMedia altura;30;31"
    assert codes(read(tmp_path, text, sum_over="Flota")) == []


def test_numbers_and_weights_side_by_side(tmp_path):
    text = "Año;Número;;Peso medio (g);\n;1;2;1;2\n2001;5;7;100;200"
    assert refusal(tmp_path, text, sum_over="columns", across="age").code == "ambiguous-column"
    assert "`Peso medio (g)`" in str(refusal(tmp_path, text, column="Peso medio").hint)
    assert read(tmp_path, text, column="Peso medio (g)").values.tolist() == [[100, 200]]


@pytest.mark.parametrize(
    ("text", "stranger"),
    [
        ("Nº;Año;Puerto;Este;Oeste;Sur\n1;2001;A;5;7;9", "Nº"),
        ("Año;Cód;Puerto;Este;Oeste;Sur\n2001;10;A;5;7;9", "Cód"),
        ("Año;Puerto;Región;Este;Oeste;Sur\n2001;A;10;5;7;9", "Región"),
        ("Año;Puerto;Ene;Feb;Mar;1er trim\n2001;A;5;7;9;21", "1er trim"),
    ],
)
def test_a_column_out_of_place(tmp_path, text, stranger):
    sum_over = ["Puerto", "columns"]
    assert f"`{stranger}` does not seem" in str(refusal(tmp_path, text, sum_over=sum_over).message)
    parts = ["Ene", "Feb", "Mar"] if "Ene" in text else ["Este", "Oeste", "Sur"]
    assert read(tmp_path, text, sum_over=sum_over, column=parts).values.tolist() == [21]


def test_tonnes_and_fish_are_not_added(tmp_path):
    text = "Año;Norte;;Sur;\n;Toneladas;Ejemplares;Toneladas;Ejemplares\n2001;5;900;7;800"
    assert refusal(tmp_path, text, sum_over="columns").code == "ambiguous-column"
    assert read(tmp_path, text, sum_over="columns", column="Toneladas").values.tolist() == [12]


def test_groups_that_are_listed_are_added_whatever_their_names(tmp_path):
    text = "Año;Machos (ejemplares);;Hembras;\n;1;2;1;2\n2001;5;7;10;20"
    table = read(tmp_path, text, sum_over="columns", across="age", column=["Machos (ejemplares)", "Hembras"])
    assert table.values.tolist() == [[15, 27]]


def test_rows_of_another_species(tmp_path):
    text = "Año;Puerto;Especie;t\n2001;A;Merluza;5\n2001;B;Merluza;7\n2001;C;Abadejo;30"
    assert codes(read(tmp_path, text, sum_over="Puerto")) == ["doubtful-sum"]
    chosen = read(tmp_path, text, sum_over="Puerto", where="Especie = Merluza")
    assert (chosen.values.tolist(), codes(chosen)) == ([12], [])
    assert codes(read(tmp_path, text, sum_over=["Puerto", "Especie"])) == []


@pytest.mark.parametrize(
    ("parts", "warnings"),
    [
        ({"Paita": 5, "Ilo": 20, "Total": 25, "Exportación": 7}, ["doubtful-sum"]),
        ({"Paita": 5, "Ilo": 20, "TOTAL GENERAL (1)": 25, "Exportación": 7}, ["doubtful-sum"]),
        ({"Paita": 5, "Ilo": 20, "Subtotal": 25, "Otros": 7}, []),
        ({"Paita": 5, "Ilo": 20, "Total Norte": 25, "Otros": 7}, []),
        ({"Paita": 5, "Ilo": 20, "Total": 25, "Otros": 7, "Total general": 32}, []),
        ({"Madryn": 5, "Rawson": 20, "Total": 32, "Ushuaia": 7}, []),
        ({"Total": 32, "Madryn": 5, "Rawson": 20, "Ushuaia": 7}, []),
    ],
)
def test_a_part_after_the_total(tmp_path, parts, warnings):
    shapes = [
        ("Año;Puerto;t\n" + "\n".join(f"2001;{name};{t}" for name, t in parts.items()), "Puerto"),
        ("Puerto;2001;2002\n" + "\n".join(f"{name};{t};{t}" for name, t in parts.items()), "Puerto"),
        (f"Año;{';'.join(parts)}\n2001;{';'.join(map(str, parts.values()))}", "columns"),
    ]
    for text, sum_over in shapes:
        table = read(tmp_path, text, sum_over=sum_over)
        assert (table.values[0], codes(table)) == (32, warnings)


def test_the_total_of_one_group_may_come_before_another_group(tmp_path):
    text = "Año;Norte;;;Sur;\n;A;B;Total;A;B\n2001;5;20;25;3;4"
    assert codes(read(tmp_path, text, sum_over="columns")) == []
    text = "Zona;Puerto;2001;2002\nNorte;A;5;5\nNorte;B;20;20\nNorte;Total;25;25\nSur;C;7;7"
    assert codes(read(tmp_path, text, sum_over=["Zona", "Puerto"])) == []


@pytest.mark.parametrize(
    ("one", "other", "warnings"),
    [
        ("Ene", "I Trim", ["doubtful-sum"]),
        ("Junio", "1er semestre", ["doubtful-sum"]),
        ("I Trim", "II Trim", []),
        ("Rawson", "Rawson (1)", ["doubtful-sum"]),
        ("Rawson 1/", "RAWSON", ["doubtful-sum"]),
        ("Zona (1)", "Zona (2)", []),
    ],
)
def test_parts_that_may_hold_the_same_fish(tmp_path, one, other, warnings):
    text = f"Año;Parte;t\n2001;{one};5\n2001;{other};6"
    assert codes(read(tmp_path, text, sum_over="Parte")) == warnings


@pytest.mark.parametrize(
    ("wanted", "other", "warnings"),
    [
        ("Merluza", "Merluza (1)", ["near-match"]),
        ("Merluza", "Merluza 1/", ["near-match"]),
        ("Merluza", "Merluza¹", ["near-match"]),
        ("Merluza", "Merluza.", ["near-match"]),
        ("8", "08", ["near-match"]),
        ("8", "8,0", ["near-match"]),
        ("8", "80", []),
        ("Zona (1)", "Zona (2)", []),
        ("Merluza", "Merluza negra", []),
    ],
)
def test_a_port_that_where_loses_for_its_spelling(tmp_path, wanted, other, warnings):
    rows = [f"{year};{wanted};A;5\n{year};{other};B;7" for year in (2001, 2002, 2003)]
    text = "\n".join(["Año;Grupo;Puerto;t", *rows])
    table = read(tmp_path, text, sum_over="Puerto", where=f"Grupo = {wanted}")
    assert (table.values.tolist(), codes(table)) == ([5, 5, 5], warnings)
