"""Every sentence that a user can see has its Spanish, with the same fields."""

import ast
import re
import string
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest
from babel.messages.pofile import read_po

from cbadsl.language.messages import LANGUAGES, LOCALE_FOLDER, catalogue
from cbadsl.library import library_functions
from cbadsl.recording.equations.record import documentation

ROOT = Path(__file__).resolve().parent.parent
TRANSLATED = [language for language in LANGUAGES if language != "en"]


@cache
def calls():
    """(file, line, template) of each `msg(...)`. The template is None where it is not a literal."""
    found = []
    for path in sorted((ROOT / "cbadsl").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "msg":
                literal = node.args and isinstance(node.args[0], ast.Constant)
                found.append((path.relative_to(ROOT), node.lineno, node.args[0].value if literal else None))
    for path in sorted((ROOT / "templates").rglob("*.html")):
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            found += [
                (path.relative_to(ROOT), number, text) for text in re.findall(r'\bmsg\("([^"]*)"', line)
            ]
    # The comments of the library's functions are printed in the report's methods.
    for name, function in library_functions().items():
        if function.doc and not name.startswith("_"):
            place = Path("cbadsl/library/functions", Path(function.span.source.name).name)
            found.append((place, function.span.line, documentation(function).template))
    return found


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name is not None}


def has_words(template):
    return any(re.search(r"[^\W\d]{2}", text) for text, *_ in string.Formatter().parse(template))


def fail_by_folder(heading, faults):
    folders = defaultdict(list)
    for path, line, text in faults:
        folders[path.parent.as_posix()].append(f"  {path.name}:{line}: {text!r}")
    if folders:
        groups = [f"{folder} ({len(lines)})\n" + "\n".join(lines) for folder, lines in folders.items()]
        pytest.fail(f"{heading}\n\n" + "\n\n".join(groups), pytrace=False)


def test_the_search_finds_sentences_in_code_and_in_templates():
    assert {"Summary and advice", "Contents"} <= {template for _, _, template in calls()}


def test_every_template_is_a_literal():
    fail_by_folder("msg() needs a literal, or it cannot be translated:", [c for c in calls() if c[2] is None])


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_sentence_is_translated(language):
    missing = [c for c in calls() if c[2] and has_words(c[2]) and c[2] not in catalogue(language)]
    fail_by_folder(f"Missing from {LOCALE_FOLDER.relative_to(ROOT) / language}/*.po:", missing)


@pytest.mark.parametrize("language", TRANSLATED)
def test_translations_keep_their_fields(language):
    entries = catalogue(language)
    changed = [c for c in calls() if c[2] in entries and fields(c[2]) != fields(entries[c[2]])]
    fail_by_folder("The translation has other fields or formats:", changed)


@pytest.mark.parametrize("language", TRANSLATED)
def test_no_sentence_has_two_translations(language):
    versions = defaultdict(dict)
    for path in sorted((LOCALE_FOLDER / language).glob("*.po")):
        with path.open("rb") as file:
            for entry in read_po(file, abort_invalid=True):
                if entry.id:
                    versions[entry.id][path.name] = entry.string
    assert {text: by_file for text, by_file in versions.items() if len(set(by_file.values())) > 1} == {}
