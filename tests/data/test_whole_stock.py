"""Anchoíta as Spanish Excel and Notepad would save it is the same model."""

import re
import shutil

import numpy as np
import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.language.errors import InputError
from tests.helpers import STOCKS, value_of


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(STOCKS / "anchoita", tmp_path / "anchoita")
    shutil.copy(STOCKS / "anchoita.stock", tmp_path)
    return tmp_path / "anchoita.stock"


def in_spanish(cell):
    whole, point, fraction = cell.partition(".")
    return f"{int(whole):,}".replace(",", ".") + "," * len(point) + fraction if cell else "s/d"


def test_spanish_files_give_the_same_model(copy):
    for path in copy.parent.glob("anchoita/*.csv"):
        header, *rows = (line.split(",") for line in path.read_text(encoding="utf-8").splitlines())
        words = {"year": "Año", "season": "Cuatrimestre"}
        header = [f"EDAD {name}" if name[0].isdigit() else words.get(name, name) for name in header]
        rows = [[row[0], *map(in_spanish, row[1:])] for row in reversed(rows)]
        lines = [
            ["Tabla 1. Anchoíta"],
            [],
            header,
            *rows,
            ["Media", *"1" * (len(header) - 1)],
            ["Fuente: INIDEP"],
        ]
        path.write_bytes("\r\n".join(map(";".join, lines)).encode("cp1252"))
    copy.write_bytes(copy.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-16"))
    clean, spanish = load_model(STOCKS / "anchoita.stock"), load_model(copy)
    np.testing.assert_array_equal(spanish.observations, clean.observations)
    for formula in ("ssb", "yield"):
        np.testing.assert_array_equal(value_of(spanish, formula), value_of(clean, formula))


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "place"),
    [
        ("landings.csv", "10299,11609", "10299,-11609", "out-of-range", "row 2, column 5"),
        ("catch_at_age_millions.csv", "1990,2,0.7", "1990,2,-0.7", "out-of-range", "row 3, column 3"),
        ("october_weight_g.csv", "1991,9.40", "1991,s/d", "missing-value", "row 3, column 2"),
    ],
)
def test_a_value_that_the_model_cannot_take_is_traced_to_its_cell(copy, file, old, new, code, place):
    path = copy.parent / "anchoita" / file
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(f"[{code}]: anchoita/{file}, {place}: ")):
        load_model(copy)
