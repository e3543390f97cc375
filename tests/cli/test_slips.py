"""Everyday slips in a made-up file or on its command line, and the hints that mend them."""

import re

import pytest

from cbadsl.elaboration import evaluator
from cbadsl.language.errors import InputError
from cbadsl.library.primitives import tables
from tests.helpers import SMALL_STOCK, cbadsl, model_of, value_of

INDEX = '''data { index = table("""\n year t\n 2001 200\n 2002 210\n 2003 190\n 2004 180\n 2005 170\n""") in t }\n'''
FITTED = SMALL_STOCK + INDEX + "likelihood { survey: index ~ lognormal(ssb, cv = 0.1) }\n"


def refusal(text, *overrides):
    with pytest.raises(InputError) as raised:
        model_of(text, *overrides)
    return raised.value.problems[0]


def offered(problem, start):
    return re.search(f"`({start} = .*?)`", str(problem.hint))[1]


def test_the_language_of_the_report_given_as_the_version():
    problem = refusal(SMALL_STOCK.replace("language = 1", "language = es"))
    mended = SMALL_STOCK.replace(
        "language = 1", f"{offered(problem, 'language')}; {offered(problem, 'lang')}"
    )
    assert model_of(mended).spec.stock.lang == "es"


def test_a_year_that_no_table_has_yet():
    text = FITTED.replace("f = 0.3", "f = estimate(0.3, over = years, within = 0..)").replace(
        "(ssb", "(trawl.yield"
    )
    problem = refusal(text, "stock.years=2001..2006")
    assert str(problem.hint).startswith("no table has 2006")
    assert len(model_of(text, "stock." + offered(problem, "years")).start) == 5


def test_a_list_written_as_in_r():
    assert "`[0, 0.5, 1]`" in str(refusal(SMALL_STOCK, "maturity.at_age=c(0, 1, 1)").hint)


def test_interim_years_given_as_a_year():
    text = SMALL_STOCK + "projection { years = 2006..2010; recruits = 100 thousands; interim_f = 0.2 }"
    setting = offered(refusal(text, "projection.interim_years=2007"), "interim_years")
    assert model_of(text, f"projection.{setting}").projections[None].first_free_year == 2008


def test_a_weight_given_twice():
    problem = refusal(FITTED.replace("cv = 0.1", "cv = 0.1, weight = 2, weight = 0.1"))
    assert (problem.code, str(problem.message)) == ("repeated", "`weight` is given twice")


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ("likelihood.survey.weight=2", "likelihood.survey.weight=0.1", 1),
        ("fleet.trawl.f=0.2", "trawl.f=0.1", 1),
        ("trawl.f=0.1", "trawl.f=0.1", 0),
        ("index[2001]=1 t", "index[2002]=2 t", 0),
    ],
)
def test_an_address_set_twice(first, second, count):
    assert [warning.code for warning in model_of(FITTED, first, second).warnings].count("set-twice") == count


def test_an_analysis_may_set_what_the_command_line_has_set():
    assert not model_of(FITTED, "trawl.f=0.2").spec.with_overrides(["trawl.f=0.1"]).set_twice


def test_equiv_shows_the_override(tmp_path):
    (tmp_path / "a.stock").write_text(
        FITTED.replace("f = 0.3", "f = estimate(0.3, within = 0..1)"), encoding="utf-8"
    )
    done = cbadsl("equiv", "a.stock", "a.stock", "--set-b", "likelihood.survey.cv=0.2", cwd=tmp_path)
    assert "likelihood.survey.cv=0.2" in done.stdout


def test_a_control_character_is_named_at_its_place(tmp_path):
    (tmp_path / "a.stock").write_text("# one\n# t\x1bwo\n" + SMALL_STOCK, encoding="utf-8")
    done = cbadsl("check", "a.stock", cwd=tmp_path)
    assert "U+001B" in done.stderr
    assert "a.stock:2:4" in done.stderr
    assert "\x1b" not in done.stderr


DOUBLING = "function f0(x) = x\n" + "".join(
    f"function f{n + 1}(x) = f{n}(x) + f{n}(x + 1)\n" for n in range(16)
)


def test_too_many_steps_are_refused_before_they_are_taken(monkeypatch):
    calls = []
    call = evaluator.call_closure
    monkeypatch.setattr(evaluator, "call_closure", lambda *given: calls.append(1) or call(*given))
    assert refusal(SMALL_STOCK + DOUBLING + "let x = f16(1)").code == "too-large"
    assert len(calls) < 100


def test_steps_that_are_never_taken_do_not_count():
    unread = (
        "function first(a, b) = a\nfunction g(x) = first(x, f16(x)) + (when 1 < 2 then f2(x) else f16(x))\n"
    )
    assert value_of(model_of(SMALL_STOCK + DOUBLING + unread), "g(1)") == 1 + (1 + 2 + 2 + 3)


def test_the_last_table_counts_toward_the_limit(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS_READ", 20)
    two = SMALL_STOCK + INDEX + INDEX.replace("index", "second")
    assert len(model_of(two).tables) == 2
    assert refusal(two + INDEX.replace("index", "third")).code == "too-large"
