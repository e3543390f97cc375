"""Damaged tables give a table or a clean error, and never a crash."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

from tests.data.helpers import AXES, WORKBOOKS, read
from tests.fuzz.mutations import mutate, mutate_bytes, outcome, seeds

SAMPLES = [
    "year,season,1,2,3+\n1990,1,0.1,1.4,2.2\n1990,2,0.7,12.4,20.0\n1991,1,0.1,0.2,0.6\n",
    'Tabla 1\n\nAño;Edad;\n;1;2+\n1985 - 1996;1.200,5;s/d\n1997;"3";4\nTotal;5;6\nFuente: propia\n',
    "Year  Edad 1  Edad 2\n1983  80.437  0.526\n1984 - 1986  601.879  -\n",
    "flota\taño\tedad\tt\na\t1990\t1\t5\na\t1990\t2\t6\nb\t1990\t1\t7\n",
    "Año,1990,1991,Total\nt,5,6,11\ncpue,1.5,2,\n",
    "1 2\n3 4\n",
    "0.3",
    "Capturas (kg)\nAño;Costera;;Altura;;;Nota\n;t;n;t;n;;\n1990;1;2;3;4;;0,2\n1991;5;6;7;8;;\n",
    ";Machos;;Hembras;\nAño;1;2;1;2\n1990;1;2;3;4\nTabla 2\n1991;5;6;7;8\n",
    "año;flota;t\n1990;a;5\n;b;6\n;Total;11\n1991;a;7\n;b;-\n",
    "flota,1990/91,1991/92\na,5,6\nb,7,8\n",
    "fecha;t\n1990-01-31;5\nfeb-1990;6\n1/1/1991;7\n",
    "nombre,valor,fuente\nM,0.2,x\nh,0.7,y\n",
]
WORDS = [
    *"\n\t ,;|\"'.-+#*()/\\\0\xa0²１{",
    *("", "year", "Edad", "true_age", "season", "Total", "NA", "6+", "1990", "1600-2299", "9" * 30, "1e999"),
    *("11.609", "1,5", "0", "-1", "IV", "{x}", "sep=;\n", "\n\n", ",,", "age_1", "age1", "T1", "año/edad"),
    *("1990/91", "Mes", "Ene", "Media", "(kg)", "=A1", ";;", "1e308", "Tabla 2"),
]
SETTINGS = {
    "column": ["t", 1, "", [], ["1", "2"], ["t"], ["t", "t"], "year", "Altura / t", "Machos", "/"],
    "sum_over": ["flota", "fecha", "columns", ["flota", "columns"], "año", ["t", "t"], "", []],
    "split_year": ["first", "last"],
    "missing_parts": [0],
    "where": ["flota = a", "season = 1", "=", "t", ["año = 1990", "edad = 1"], []],
    "cells": ["A1:C3", "B2", "B2:Z99", "A9:A9", "A1:A9", "x", ""],
    "down": ["year", "age", "true_age", ["year", "season"], ["age", "age"], []],
    "across": ["year", "season", "age", "true_age"],
    "years": [[1990, 1991], [1, 1], [-5], [10**9], []],
    "ages": [[1, 2], [2], [1, 2, 3]],
    "decimal": [".", ","],
    "missing": [-1, "x", [1.5, ""], float("nan"), float("inf")],
    "separator": [",", ";", "tab", "space"],
    "encoding": ["utf-16", "cp850", "utf-8"],
}
MODELS = [AXES, {**AXES, "season": (1, 2)}, {"year": (1, 2, 3)}, {"year": (1, 2, 3), "age": (0, 1, 2)}]


# The settings that some samples need, so that the damage reaches past their first refusal.
NEEDED = {
    SAMPLES[7]: {"column": "Altura / t"},
    SAMPLES[8]: {"column": "Machos"},
    SAMPLES[9]: {"sum_over": "flota", "missing_parts": 0},
    SAMPLES[10]: {"sum_over": "flota", "split_year": "last"},
    SAMPLES[11]: {"sum_over": "fecha"},
    SAMPLES[12]: {"where": "nombre = M", "column": "valor"},
}


def read_and_use(folder, content, axes, settings):
    table = read(folder, content, axes, **settings)
    assert table.values.shape == tuple(map(len, table.labels))
    assert not np.isinf(table.values).any()
    assert all(line.render() for line in table.how)
    assert table.locate(**{dim.name: dim.labels[0] for dim in table.dimensions})


def test_text(tmp_path):
    outcomes = Counter()
    for seed, generator in seeds(2000):
        text = generator.choice(SAMPLES)
        content = (mutate(text, WORDS, generator) if seed % 5 else text).encode()
        content = mutate_bytes(content + b"\n", generator) if seed % 20 == 1 else content
        names = generator.sample(list(SETTINGS), generator.choice([0, 0, 1, 2, 3]))
        settings = NEEDED.get(text, {}) | {name: generator.choice(SETTINGS[name]) for name in names}
        case = (content, generator.choice(MODELS), settings)
        outcomes[outcome(partial(read_and_use, tmp_path, *case), (seed, case[0], case[2]))] += 1
    assert outcomes["accepted"] > outcomes.total() / 20
    assert len(outcomes) > 15


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_workbooks(tmp_path, kind):
    whole = WORKBOOKS[kind]({"a": [["Año", 1, "2+"], [1990, 1.5, "s/d"], [1991, "2,5", 3]]})
    outcomes = Counter(
        outcome(partial(read_and_use, tmp_path, mutate_bytes(whole, generator), AXES, {}), seed)
        for seed, generator in seeds(30 if kind == "xls" else 150)
    )
    assert outcomes["bad-workbook"]
