"""Reads the files that were chosen for a stock."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.importers.lowestoft.contents import DESCRIPTIONS, REQUIRED, Choice, Content, content_by_code
from cbadsl.importers.lowestoft.files import FileKind, ReadingNotes, Table, file_name, read_table
from cbadsl.importers.lowestoft.naming import SAM_NAMES
from cbadsl.importers.lowestoft.tuning import TuningFleet, read_tuning
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg

# The fit needs none of SAM's tables of these, so a fault in one does not stop the import.
_NOT_FITTED = (Content.LANDINGS, Content.LANDED_SHARE, Content.LANDED_WEIGHT, Content.DISCARD_WEIGHT)
_WHOLE_CATCH = {Content.CATCH: Content.WHOLE_CATCH, Content.CATCH_WEIGHT: Content.WHOLE_CATCH_WEIGHT}


@dataclass
class Collection:
    """The tables of one stock, each with the years and ages of its own file."""

    title: str
    notes: ReadingNotes
    tables: dict[Content, Table] = field(default_factory=dict)
    # The numbers and the weights of the catch of each fleet after the first.
    further_fleets: list[tuple[Table, Table]] = field(default_factory=list)
    tuning_fleets: list[TuningFleet] = field(default_factory=list)


def read_collection(choice: Choice) -> Collection:
    """Reads the chosen files, and names the folder's others."""
    notes = choice.notes
    collection = Collection(choice.title, notes)
    for content, whole in _WHOLE_CATCH.items():
        if content not in choice.tables and whole in choice.tables:
            choice.tables[content] = choice.tables.pop(whole)
    _require_tables(choice)
    for content, source in choice.tables.items():
        try:
            collection.tables[content] = read_table(source, DESCRIPTIONS[content], notes)
        except InputError as raised:
            if not (choice.has_sam_names and content in _NOT_FITTED):
                raise
            reason = raised.problems[0].message
            notes.left_out.append(msg("`{file}` ({reason}).", file=file_name(source), reason=reason))
    for numbers, weights in choice.further_fleets:
        numbers_table = read_table(numbers, DESCRIPTIONS[Content.CATCH], notes)
        weights_table = read_table(weights, DESCRIPTIONS[Content.CATCH_WEIGHT], notes)
        collection.further_fleets.append((numbers_table, weights_table))
    for source in choice.tuning:
        collection.tuning_fleets += read_tuning(source, notes, as_sam=choice.has_sam_names)
    _note_unused_files(choice)
    return collection


def _require_tables(choice: Choice) -> None:
    for content in REQUIRED:
        if content not in choice.tables:
            cause = msg(
                "{what}: no Lowestoft file for this was found in `{folder}`",
                what=DESCRIPTIONS[content],
                folder=str(choice.folder.path),
            )
            hint = msg(
                "it is found by a name like `{name}.dat`, by the code `1 {code}` on its second line, "
                "or by its place in the index file if there is one",
                name=SAM_NAMES[content],
                code=int(content),
            )
            raise error("missing-file", cause, None, hint)


def _note_unused_files(choice: Choice) -> None:
    of_fleets = [source for fleet in choice.further_fleets for source in fleet]
    used = {file_name(source) for source in [*choice.tables.values(), *of_fleets, *choice.tuning]}
    data_files = choice.folder.of_kind(FileKind.TABLE) + choice.folder.of_kind(FileKind.TUNING)
    unused = [source for source in data_files if file_name(source) not in used]
    if unused:
        names = [file_name(source) for source in unused]
        choice.notes.left_out.append(msg("These Lowestoft files of the folder: {names}.", names=names))
    discards = [file_name(source) for source in unused if content_by_code(source) is Content.DISCARDS]
    if discards and not choice.tables.keys() & {Content.DISCARDS, Content.WHOLE_CATCH}:
        note = msg(
            "The code of {names} is that of discards. If the catch lacks them, list their numbers and "
            "weights in an index file and import that.",
            names=discards,
        )
        choice.notes.to_check.append(note)
