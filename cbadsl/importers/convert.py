"""Finds the importer for a path, and runs it."""

from __future__ import annotations

import importlib
import pkgutil
from dataclasses import dataclass
from pathlib import Path

from cbadsl import importers
from cbadsl.formatting.formatter import formatted
from cbadsl.formatting.writer import write_file
from cbadsl.importers.contract import Importer, Input, Match
from cbadsl.importers.draft import Destination, Notes
from cbadsl.importers.fields import first_word, read_text
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source


@dataclass(frozen=True)
class Imported:
    """A new .stock file, its tables, and the notes for the analyst."""

    # The file as the writer gives it, before it is indented and aligned.
    text: str
    # The text of each table, by its path from the file's folder.
    tables: dict[str, str]
    notes: list[Notes]

    def files(self, stock_file: Path) -> dict[Path, str]:
        """The text of every file to create, if the .stock file is to have this path."""
        files = {stock_file: formatted(Source(str(stock_file), self.text))}
        for name, text in self.tables.items():
            files[stock_file.parent / name] = text
        return files


def convert(path: Path, folder: str, language: str = "en") -> Imported:
    """Imports a file or a folder. `folder` is the name of the folder for the new tables."""
    given = Input(path, None if path.is_dir() else read_text(path))
    draft = _importer_for(given).convert(given, Destination(folder, language))
    return Imported(write_file(draft.statements()), draft.data.files(), draft.notes)


def _all_importers() -> list[Importer]:
    """The `IMPORTER` of each folder of this package, in alphabetical order."""
    found = []
    for module in pkgutil.iter_modules(importers.__path__, prefix=f"{importers.__name__}."):
        if module.ispkg:
            found.append(importlib.import_module(module.name).IMPORTER)
    return found


def _importer_for(given: Input) -> Importer:
    """The importer that is surest of the input. Of two that are equally sure, the first is taken."""
    matches = {importer: importer.recognise(given) for importer in _all_importers()}
    best = max(matches, key=lambda importer: matches[importer])
    if matches[best] is Match.NO:
        cause = msg(
            "`{file}` is not an ASAP3 input file, a SAM configuration or a Lowestoft index file",
            file=str(given.path),
        )
        hint = msg("for Stock Synthesis, or Lowestoft files with no index file, give their folder")
        place = first_word(given.source) if given.source else None
        raise error("unknown-format", cause, place, hint)
    return best
