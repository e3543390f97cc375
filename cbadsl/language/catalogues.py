"""The languages that cbadsl speaks, and their translations.

Each language but English has one gettext catalogue under `locale/`, which `python tasks.py refresh` updates.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from cbadsl._cache import cached

ENGLISH = "en"
LOCALE_FOLDER = Path(__file__).resolve().parent / "locale"


def catalogue_path(language: str) -> Path:
    return LOCALE_FOLDER / language / "LC_MESSAGES" / "messages.po"


def _translated_languages() -> list[str]:
    names = [folder.name for folder in LOCALE_FOLDER.iterdir()]
    return sorted(name for name in names if catalogue_path(name).is_file())


LANGUAGES = (ENGLISH, *_translated_languages())


@cache
def catalogue(language: str) -> dict[str, str]:
    """English templates and their translations.

    The catalogue's obsolete entries count too: the results of an earlier release may still hold them.
    """
    if language == ENGLISH or language not in LANGUAGES:
        return {}
    path = catalogue_path(language)
    return cached(f"catalogue-{language}", [path, Path(__file__)], lambda: _translations(path))


def _translations(path: Path) -> dict[str, str]:
    # Babel is slow to import, and most runs do not need it.
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        entries = read_po(file)
    translations = {}
    for entry in (*entries.obsolete.values(), *entries):
        if entry.id and entry.string and not entry.fuzzy:
            translations[str(entry.id)] = str(entry.string)
    return translations
