"""The builder of syntax trees, and how importers are found."""

import sys

import numpy as np
import pytest

from cbadsl import importers
from cbadsl.importers.builder import AGE, YEARS, Symbol, between, by_year, call, number, runs, when
from cbadsl.importers.convert import convert

A = Symbol("a")
B = Symbol("b")

MADE_UP_IMPORTER = """
from cbadsl.importers.builder import short_block
from cbadsl.importers.contract import Importer, Match
from cbadsl.importers.draft import Draft
from cbadsl.language.messages import verbatim

def recognise(given):
    return Match.CERTAIN if (given.path / "made_up.txt").exists() else Match.NO

def convert(given, destination):
    draft = Draft(given.name, range(2001, 2004), range(1, 4), verbatim("Made up."), destination)
    draft.add(short_block("mortality", natural=0.2))
    return draft

IMPORTER = Importer(recognise, convert)
"""


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ((A + B) * 2 - (1 - A) / -B, "(a + b) * 2 - (1 - a) / -b"),
        (number(-2) ** 2, "(-2) ^ 2"),
        (np.float64(0.1 + 0.2) * A, "0.3 * a"),
        (number(1.234, "t"), "1.2340 t"),
        (number(-0.0, per="t"), "0 per t"),
        ((A * B).at("age", between(2, None)).dot("f"), "(a * b)[age = 2..].f"),
        (call("f", A, over=YEARS, phase=None, with_=True), "f(a, over = years, with = true)"),
        (2 * when([(AGE.at_least(2), A)], otherwise=0), "2 * (when age >= 2 then a else 0)"),
        (
            by_year(runs(range(2001, 2005), [A, Symbol("a"), B, B])),
            "by year {\n2001..2002 = a\n2003.. = b\n}",
        ),
    ],
)
def test_what_is_built(formula, text):
    assert str(formula) == text


def test_a_python_string_is_never_taken_as_a_formula():
    with pytest.raises(TypeError):
        call("f", "a + b")


def test_a_new_folder_is_found_and_takes_the_input_that_it_is_surest_of(tmp_path, monkeypatch):
    package = tmp_path / "code" / "made_up"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(MADE_UP_IMPORTER, encoding="utf-8")
    monkeypatch.setattr(importers, "__path__", [*importers.__path__, str(package.parent)])
    (tmp_path / "made_up.txt").touch()
    try:
        assert "mortality { natural = 0.2 }" in convert(tmp_path, "new").text
    finally:
        sys.modules.pop("cbadsl.importers.made_up", None)
