"""Brings each language's catalogue up to date with the code: `python tasks.py refresh [NEW_LANGUAGE]`.

A new sentence gets an empty `msgstr` for a translator to fill. A sentence that the code no longer has
goes to the end as an obsolete entry (`#~`). It is still used, since saved results may hold it.
"""

from __future__ import annotations

import argparse
import io
import re
import string
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from babel import localedata
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from cbadsl.language.catalogues import ENGLISH, LANGUAGES, catalogue_path

ROOT = Path(__file__).resolve().parent.parent

# Babel's own header holds dates and its version, which would change with every update.
_HEADER = r"""# Write each translation in its msgstr, with the same {{fields}} as the English.
# `python tasks.py refresh` adds new sentences and sorts them.
# Keep the entries marked #~ at the end: results saved by earlier releases still use them.
msgid ""
msgstr ""
"Language: {language}\n"
"Content-Type: text/plain; charset=UTF-8\n"

"""


def has_words(template: str) -> bool:
    """Whether there is anything to translate: `{mass} t` has nothing."""
    texts = [text for text, *_ in string.Formatter().parse(template)]
    return any(re.search(r"[^\W\d]{2}", text) for text in texts)


def extract_sentences() -> list[str]:
    """Every template that needs a translation, as `pybabel extract` finds them."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "messages.pot")
        pybabel = [sys.executable, "-m", "babel.messages.frontend", "--quiet"]
        options = ["-F", "tools/babel.cfg", "--no-default-keywords", "--keyword=msg", "--ignore-dirs=.*"]
        subprocess.run([*pybabel, "extract", *options, "-o", str(output), "."], cwd=ROOT, check=True)
        with output.open("rb") as file:
            templates = [str(entry.id) for entry in read_po(file)]
    return [template for template in templates if has_words(template)]


def updated(text: str, language: str, sentences: Iterable[str]) -> str:
    """The text of a catalogue, updated to hold these sentences. No translation is lost, and none is guessed."""
    catalogue = read_po(io.StringIO(text), abort_invalid=True)
    # A sentence that comes back gets its old translation. Babel sets the others aside again.
    for entry in catalogue.obsolete.values():
        catalogue[entry.id] = entry
    catalogue.obsolete.clear()

    template = Catalog()
    for sentence in sentences:
        template.add(sentence)
    catalogue.update(template, no_fuzzy_matching=True)

    catalogue.obsolete = {key: entry for key, entry in catalogue.obsolete.items() if entry.string}
    for entry in (*catalogue, *catalogue.obsolete.values()):
        # Babel takes the "% c" of "95% confidence" for a field, and would flag it.
        entry.flags &= {"fuzzy"}

    written = io.BytesIO()
    write_po(written, catalogue, width=0, no_location=True, omit_header=True, sort_output=True)
    return _HEADER.format(language=language) + written.getvalue().decode().strip() + "\n"


def untranslated(text: str) -> list[str]:
    """The sentences of a catalogue that have no translation, or one that is marked as doubtful."""
    entries = [entry for entry in read_po(io.StringIO(text)) if entry.id]
    return [str(entry.id) for entry in entries if entry.fuzzy or not entry.string]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py refresh", description=__doc__)
    parser.add_argument("new", nargs="*", metavar="NEW_LANGUAGE", help="a language to start, such as pt")
    new_languages = parser.parse_args().new
    for language in new_languages:
        if not localedata.exists(language):
            parser.error(f"`{language}` is not the code of a language, as pt and fr are")

    try:
        sentences = extract_sentences()
    except subprocess.CalledProcessError as failure:
        sys.exit(failure.returncode)

    for language in sorted({*LANGUAGES, *new_languages} - {ENGLISH}):
        path = catalogue_path(language)
        old_text = path.read_text(encoding="utf-8") if path.exists() else ""
        new_text = updated(old_text, language, sentences)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(new_text, encoding="utf-8", newline="\n")
        print(f"{path}: {len(untranslated(new_text))} of {len(sentences)} sentences need a translation")


if __name__ == "__main__":
    main()
