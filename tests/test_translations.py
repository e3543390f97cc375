"""Every sentence that a user can see has its translation, and the catalogues are up to date."""

import io
import re
import string
import subprocess
import sys
from collections import Counter

import pytest
from babel.messages.pofile import read_po

from cbadsl.language import catalogues
from cbadsl.language.catalogues import ENGLISH, LANGUAGES, catalogue, catalogue_path
from cbadsl.language.messages import decimal_mark, localise_number, msg
from cbadsl.library import library_functions
from tools.extractors import msg_calls
from tools.translations import extract_sentences, untranslated, updated

each_language = pytest.mark.parametrize("language", [name for name in LANGUAGES if name != ENGLISH])

MADE_UP = """
msgid "The stock is low."
msgstr "El stock es bajo."
"""


@pytest.fixture(scope="module")
def sentences():
    """The extraction fails if any `msg()` has a template that is not a literal."""
    return extract_sentences()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a text the catalogue of a new language."""
    monkeypatch.setattr(catalogues, "LOCALE_FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "LANGUAGES", (ENGLISH, "fr"))

    def write(text):
        catalogue_path("fr").parent.mkdir(parents=True)
        catalogue_path("fr").write_text(text, encoding="utf-8")
        catalogue.cache_clear()

    yield write
    catalogue.cache_clear()


def text_of(language):
    return catalogue_path(language).read_text(encoding="utf-8")


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name is not None}


def test_the_search_finds_sentences_of_every_kind(sentences):
    in_code = "Summary and advice"
    in_a_template = "Contents"
    in_an_option = "Show the version."
    in_a_setting = "The name of the sheet, in a workbook that has several."
    in_the_library = " ".join(library_functions()["logistic"].doc.split())
    assert {in_code, in_a_template, in_an_option, in_a_setting, in_the_library} <= set(sentences)


def test_a_template_must_be_a_literal(tmp_path):
    path = tmp_path / "module.py"
    path.write_text('msg("fine")\nmsg(f"{name} is not")\n', encoding="utf-8")
    with path.open("rb") as file, pytest.raises(SystemExit, match=r"module\.py:2: msg\(\) needs a literal"):
        list(msg_calls(file))


@each_language
def test_the_catalogue_is_up_to_date(language, sentences):
    if updated(text_of(language), language, sentences) != text_of(language):
        pytest.fail("Run `python tasks.py refresh`.", pytrace=False)


@each_language
def test_every_sentence_is_translated(language, sentences):
    assert [sentence for sentence in sentences if sentence not in catalogue(language)] == []


@each_language
def test_translations_keep_their_fields(language):
    entries = catalogue(language).items()
    assert [english for english, translation in entries if fields(english) != fields(translation)] == []


@each_language
def test_no_sentence_has_two_translations(language):
    # Babel would quietly keep only one of them, so the file is read as text.
    counts = Counter(re.findall(r'^(?:#~ )?msgid (".+")$', text_of(language), re.MULTILINE))
    assert [sentence for sentence, count in counts.items() if count > 1] == []
    assert len(read_po(io.StringIO(text_of(language)), abort_invalid=True)) > 0


@each_language
def test_the_catalogue_says_how_numbers_are_written(language):
    example = msg("Numbers are written like 1,234.5").render(language)
    assert localise_number("1,234.5", language) in example


def test_spanish_numbers_have_a_decimal_comma():
    assert localise_number("1,234,567.8", "es") == "1.234.567,8"
    assert (decimal_mark("es"), decimal_mark("en")) == (",", ".")


def test_an_update_does_not_guess_from_a_similar_sentence():
    text = updated(MADE_UP, "es", ["The stock is slow."])
    assert untranslated(text) == ["The stock is slow."]
    assert "fuzzy" not in text


def test_a_retired_sentence_keeps_its_translation_through_updates(install):
    text = updated(MADE_UP, "fr", ["Another sentence."])
    install(updated(text, "fr", ["A third sentence."]))
    assert catalogue("fr") == {"The stock is low.": "El stock es bajo."}


def test_a_sentence_that_comes_back_gets_its_old_translation():
    retired = updated(MADE_UP, "es", [])
    assert updated(retired, "es", ["The stock is low."]) == updated(MADE_UP, "es", ["The stock is low."])


def test_a_doubtful_translation_is_not_used(install):
    text = updated("#, fuzzy" + MADE_UP, "fr", ["The stock is low."])
    install(text)
    assert catalogue("fr") == {}
    assert untranslated(text) == ["The stock is low."]


def test_a_new_catalogue_brings_its_own_marks_for_numbers(install):
    install('msgid "Numbers are written like 1,234.5"\nmsgstr "Les nombres s’écrivent 1 234,5"\n')
    assert msg("{mass:,.1f} t", mass=12345.6).render("fr") == "12 345,6 t"


def test_english_needs_no_catalogue(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "cbadsl", "check", "anchoita.stock"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=True)
    assert "cbadsl.language.catalogues" in done.stderr
    assert "babel" not in done.stderr
