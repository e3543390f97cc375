"""Tells which format a path holds, and converts it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from cbadsl.importers.asap.dat import read_dat
from cbadsl.importers.asap.stock import asap_stock
from cbadsl.importers.fields import is_number, lines_of, read_text
from cbadsl.importers.lowestoft.collection import from_folder, from_index
from cbadsl.importers.lowestoft.files import kind_of
from cbadsl.importers.lowestoft.stock import lowestoft_stock
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg


@dataclass(frozen=True)
class Imported:
    """`text` is not yet formatted. `tables` go by their paths from its folder; `notes` are lists under headings."""

    text: str
    tables: dict[str, str]
    notes: list[tuple[Message, list[Message]]]


def convert(path: Path, folder: str, language: str = "en") -> Imported:
    """`folder` is the name of the folder for the tables."""
    name = path.resolve().name
    source = None if path.is_dir() else read_text(path)
    if source is None or kind_of(source) == "index":
        draft = lowestoft_stock(from_index(source) if source else from_folder(path), folder, language)
        origin = msg(
            "The data come from `{name}`, in the Lowestoft format, which holds no model. This model is a place "
            "to start, not an assessment: look at its residuals, then change it.",
            name=name,
        )
    else:
        lines = lines_of(source)
        first = next((line.words for line in lines if line.words), [])
        if not (first and is_number(first[0])):
            cause = msg("`{file}` is neither an ASAP3 input file nor a Lowestoft index file", file=str(path))
            hint = msg("for Lowestoft files with no index file, give their folder")
            raise error("unknown-format", cause, first[0] if first else None, hint)
        draft = asap_stock(read_dat(source, lines), folder, language)
        origin = msg("The model and the data of the ASAP3 file `{name}`.", name=name)
    return Imported(draft.text(origin), draft.tables(), draft.notes)
