"""One table, written in every dialect, reads back as the same numbers."""

import csv
import io
import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cbadsl.data.options import ReadOptions
from cbadsl.data.read import pasted_table
from cbadsl.language.errors import InputError
from cbadsl.language.source import Source, Span
from tests.data.helpers import WORKBOOKS, dimensions, read

TITLES = ["Tabla 3. Captura por año y edad de anchoíta, 1990-2023", "Catch at age", "Especie: caballa"]
NOTES = ["Fuente: informe 22/2024", "* Datos provisorios al 31 de mayo de 2023", "(1) Sin muestreo"]
choose = st.sampled_from


@dataclass
class Truth:
    years: list
    ages: list
    values: dict
    plus: bool

    def check(self, table):
        assert table.names == ("year", "age")
        assert table.labels == (tuple(sorted(self.years)), tuple(self.ages))
        rows = [[self.values[year, age] for age in self.ages] for year in sorted(self.years)]
        np.testing.assert_array_equal(
            table.values, [[math.nan if v is None else float(v) for v in r] for r in rows]
        )
        assert table.plus_group == self.plus


@st.composite
def truths(draw):
    years = draw(st.lists(st.integers(1980, 2029), min_size=2, max_size=5, unique=True))
    first = draw(st.integers(0, 2))
    ages = list(range(first, first + draw(st.integers(2, 4))))
    number = st.builds(
        lambda digits, places: Decimal(digits).scaleb(-places),
        st.integers(0, 30) | st.integers(0, 10**5) | st.integers(0, 10**9),
        st.integers(0, 4),
    )
    values = {(year, age): draw(number | number | number | st.none()) for year in years for age in ages}
    values[years[0], ages[0]] = draw(number)
    return Truth(years, ages, values, draw(st.booleans()))


@st.composite
def layouts(draw, truth, write_number, blank_allowed):
    year_word = draw(choose(["year", "Year", "Año", "AÑO", "anio", "Años"]))
    age_word = draw(choose(["age", "Edad", "EDAD"]))
    age_form = draw(choose(["{}", "age_{}", "EDAD {}", "Edad{}", "age{}"]))
    missing = draw(choose(["-", "NA", "s/d", "S/D", "–", *[""] * blank_allowed]))
    shape = draw(choose(["wide", "long", "transposed"]))

    def age(label, form="{}"):
        return form.format(label) + "+" * (truth.plus and label == truth.ages[-1])

    def cell(year, label):
        return missing if truth.values[year, label] is None else write_number(truth.values[year, label])

    if shape == "long":
        header = [year_word, age_word, "captura"]
        body = draw(st.permutations([[y, age(a), cell(y, a)] for y in truth.years for a in truth.ages]))
    elif shape == "wide":
        header = [draw(choose([year_word, "Año/Edad", ""])), *(age(a, age_form) for a in truth.ages)]
        body = [[y, *(cell(y, a) for a in truth.ages)] for y in truth.years]
    else:
        header = [draw(choose([age_word, "Edad\\Año"])), *truth.years]
        body = [[age(a), *(cell(y, a) for y in truth.years)] for a in truth.ages]
    if draw(st.booleans()):
        body.insert(draw(st.integers(0, len(body))), [])
    summaries = [
        [word, *[7] * (len(header) - 1)] for word in draw(st.lists(choose(["Total", "Media"]), max_size=2))
    ]
    titles, notes = (
        [[line] for line in draw(st.lists(choose(lines), max_size=2))] for lines in (TITLES, NOTES)
    )
    return [*titles, *[[]] * draw(st.integers(0, 1)), header, *body, *summaries, *notes]


@st.composite
def texts(draw, truth):
    """The text, and its decimal mark."""
    separator = draw(choose([",", ";", "\t", " "]))
    decimal = draw(choose(".,"))
    thousands = draw(choose(["", "." if decimal == "," else ",", "\xa0", *[" "] * (separator != " ")]))
    marks = str.maketrans({",": thousands, ".": decimal})
    rows = draw(layouts(truth, lambda value: f"{value:,f}".translate(marks), separator != " "))
    if separator == " ":
        gap = " " * draw(st.integers(1, 3))
        return "\n".join(gap.join(map(str, row)) for row in rows), decimal
    if draw(st.booleans()):
        width = max(map(len, rows)) + draw(st.integers(0, 1))
        rows = [row + [""] * (width - len(row)) for row in rows]
    buffer = io.StringIO()
    quoting = draw(choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(buffer, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return buffer.getvalue(), decimal


def same_or_asks(truth, read_with, decimal):
    """Unaided, the reader is right or asks for the decimal mark; told it, the reader is right."""
    truth.check(read_with(decimal=decimal))
    try:
        table = read_with()
    except InputError as raised:
        assert [problem.code for problem in raised.problems] == ["ambiguous-number"]
    else:
        if not table.doubts:
            truth.check(table)


def examples(count):
    return settings(
        max_examples=count, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
    )


@examples(300)
@given(st.data(), truths())
def test_text_files(tmp_path, data, truth):
    text, decimal = data.draw(texts(truth))
    text = text.replace("\n", data.draw(choose(["\n", "\r\n", "\r"])))
    content = text.encode(data.draw(choose(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
    same_or_asks(truth, lambda **given: read(tmp_path, content, **given), decimal)


@examples(100)
@given(st.data(), truths())
def test_pasted_text(data, truth):
    text, decimal = data.draw(texts(truth))
    before, indented = 'data {\n  x = table("""', "\n    " + text.replace("\n", "\n    ") + "\n  "
    span = Span(Source("a.stock", before + indented + '""")\n}'), len(before), len(before + indented))
    same_or_asks(truth, lambda **given: pasted_table(span, ReadOptions(**given), dimensions()), decimal)


@pytest.mark.parametrize("kind", WORKBOOKS)
@examples(25)
@given(st.data(), truths())
def test_workbooks(tmp_path, kind, data, truth):
    rows = data.draw(layouts(truth, float, True))
    margin = [""] * data.draw(st.integers(0, 2))
    truth.check(read(tmp_path, WORKBOOKS[kind]({"Hoja1": [margin + row for row in rows], "Hoja2": []})))
