"""The cache between runs only ever saves time."""

import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from cbadsl import _cache
from cbadsl._cache import cached
from cbadsl.language import catalogues, tokens
from cbadsl.language import syntax as s
from cbadsl.language.parser import parse_built_in
from cbadsl.language.spelling import spell

needs_modes = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CBADSL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def ask(answer, *ingredients):
    return cached("test", ingredients, lambda: answer)


def test_a_thing_is_made_again_when_an_ingredient_or_the_version_changes(tmp_path, monkeypatch):
    file = tmp_path / "ingredient"
    file.write_text("a")
    assert [ask(1, file, "x"), ask(2, file, "x"), ask(3, file, "y")] == [1, 1, 3]
    file.write_text("b")
    assert ask(4, file, "x") == 4
    monkeypatch.setattr(_cache, "__version__", "another")
    assert ask(5, file, "x") == 5


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-3], lambda b: b.replace(b"cod", b"eel")])
def test_a_damaged_entry_is_replaced(folder, damage):
    ask("cod")
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [ask("hake"), ask("sole")] == ["hake", "hake"]


def test_an_entry_can_hold_only_the_classes_that_were_named(folder):
    ask(1)
    (entry,) = folder.iterdir()
    content = pickle.dumps(Fraction(1, 3))
    entry.write_bytes(_cache._checksum(entry, content) + content)
    assert cached("test", [], lambda: 2, classes=[Fraction]) == Fraction(1, 3)
    assert ask(2) == 2


@pytest.mark.parametrize("setting", ["off", "beside/the/stock"])
def test_the_cache_can_be_off_and_is_never_relative(setting, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CBADSL_CACHE", setting)
    assert [ask(1), ask(2)] == [1, 2]
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_or_written_is_no_error(folder, monkeypatch):
    folder.write_text("a file in its place")
    assert [ask(1), ask(2)] == [1, 2]
    folder.unlink()

    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(type(folder), "write_bytes", refuse)
    assert [ask(1), ask(2)] == [1, 2]
    assert not list(folder.iterdir())


@needs_modes
def test_what_others_may_write_to_is_not_read(folder, monkeypatch):
    ask(1)
    folder.chmod(0o777)
    assert ask(2) == 2
    folder.chmod(0o700)
    assert ask(3) == 1
    monkeypatch.setattr(os, "getuid", lambda: folder.stat().st_uid + 1)
    assert ask(4) == 4


def test_runs_that_share_the_cache_each_get_a_whole_answer(folder):
    def answer(number):
        return ask([number % 40] * 20_000, str(number % 40))

    with ThreadPoolExecutor(4) as pool:
        assert all(
            found == [number % 40] * 20_000 for number, found in enumerate(pool.map(answer, range(120)))
        )
    ask(0, "last")
    assert len(list(folder.iterdir())) == _cache._MOST_KEPT


def test_an_edited_library_file_is_parsed_again(tmp_path):
    file = tmp_path / "own.stock"
    for formula in ("x + 1", "x + 1", "x + 2"):
        file.write_text(f"function f(x) = {formula}")
        (function,) = parse_built_in("library", [file])
        assert spell(function.body[0].value) == formula
        assert {str(node.span.source.name) for node in s.walk(function)} == {"library/own.stock"}


def test_the_grammar_the_library_and_the_translations_are_really_read_back(monkeypatch):
    from cbadsl.library import library_functions

    def all_three():
        rules = [str(rule) for rule in tokens.lark_parser.__wrapped__().rules]
        return rules, list(library_functions.__wrapped__()), catalogues.catalogue.__wrapped__("es")

    fresh = all_three()
    monkeypatch.setattr(_cache, "_write", lambda *arguments: pytest.fail("it was made again"))
    assert all_three() == fresh
