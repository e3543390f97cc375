"""A starter has its comments in the reader's language, and the same code in every language."""

import re

import pytest

from cbadsl.language.comments import sentences_of, with_comments_in
from cbadsl.language.messages import catalogue
from tests.helpers import STOCKS, cbadsl

STARTERS = sorted(STOCKS.glob("starters/*.stock"))


def without_comments(text):
    lines = [re.sub(r'^((?:[^#"]|"[^"]*")*)#.*', r"\1", line) for line in text.splitlines()]
    return [line for line in lines if line.strip()]


@pytest.mark.parametrize("path", STARTERS, ids=lambda path: path.stem)
def test_every_comment_is_translated_and_no_code_changes(path):
    english = path.read_text(encoding="utf-8")
    spanish = with_comments_in("es", english)
    assert without_comments(spanish) == without_comments(english)
    assert not re.search(r"#.*\b(the|and|with|of)\b(?!_)", re.sub(r"`.*?`|--with", "", spanish))
    for sentence in sentences_of(english):
        assert re.findall("`.*?`", catalogue("es")[sentence]) == re.findall("`.*?`", sentence)
    assert with_comments_in("en", english) == english


def test_code_commands_and_text_are_no_sentences():
    text = '# One\n# two.\n# k = 3 t  # a {b}\n# cbadsl run a.stock\nlet x = "a # b"  # three\n'
    assert sentences_of(text) == ["One two.", "a {{b}}", "three"]


def test_new_writes_spanish_comments(tmp_path):
    assert cbadsl("new", "production", "--lang", "es", cwd=tmp_path).returncode == 0
    assert (tmp_path / "production.stock").read_text(encoding="utf-8").startswith("# Un modelo de producción")
