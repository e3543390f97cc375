"""Finds and reads the files of a stock: by an index file, by SAM's file names, or by each table's own code."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path, PureWindowsPath

from cbadsl.importers.lowestoft.files import (
    FileKind,
    Table,
    TuningFleet,
    code_of,
    data_lines,
    file_name,
    kind_of,
    read_table,
    read_tuning,
    title_of,
)
from cbadsl.importers.lowestoft.folder import Folder, sole_file
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span


class Content(IntEnum):
    """What a table holds, by its code. The code is also its place in an index file."""

    LANDINGS = 1
    CATCH = 2
    CATCH_WEIGHT = 3
    STOCK_WEIGHT = 4
    NATURAL_MORTALITY = 5
    MATURITY = 6
    F_BEFORE_SPAWNING = 7
    M_BEFORE_SPAWNING = 8


DESCRIPTIONS = {
    Content.LANDINGS: msg("total landings"),
    Content.CATCH: msg("catch numbers at age"),
    Content.CATCH_WEIGHT: msg("catch weights at age"),
    Content.STOCK_WEIGHT: msg("stock weights at age"),
    Content.NATURAL_MORTALITY: msg("natural mortality at age"),
    Content.MATURITY: msg("proportions mature"),
    Content.F_BEFORE_SPAWNING: msg("share of F before spawning"),
    Content.M_BEFORE_SPAWNING: msg("share of M before spawning"),
}
_REQUIRED = (
    Content.CATCH,
    Content.CATCH_WEIGHT,
    Content.STOCK_WEIGHT,
    Content.NATURAL_MORTALITY,
    Content.MATURITY,
)
_SAM_NAMES = {
    Content.CATCH: "cn.dat",
    Content.CATCH_WEIGHT: "cw.dat",
    Content.STOCK_WEIGHT: "sw.dat",
    Content.NATURAL_MORTALITY: "nm.dat",
    Content.MATURITY: "mo.dat",
    Content.F_BEFORE_SPAWNING: "pf.dat",
    Content.M_BEFORE_SPAWNING: "pm.dat",
}
# FLR's codes for the whole catch. Where it writes these, codes 2 and 3 hold the landings alone.
_WHOLE_CATCH_CODES = {25: Content.CATCH, 26: Content.CATCH_WEIGHT}


@dataclass
class Collection:
    """The data of one stock, with the notes that reading them gave."""

    title: str
    tables: dict[Content, Table] = field(default_factory=dict)
    fleets: list[TuningFleet] = field(default_factory=list)
    left_out: list[Message] = field(default_factory=list)
    to_check: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class _Entry:
    """A line of an index file."""

    file_name: str
    place: Span


def from_folder(path: Path) -> Collection:
    """Reads the stock in a folder."""
    folder = Folder(path)
    if folder.named(_SAM_NAMES[Content.CATCH]):
        tables = _tables_by_sam_name(folder)
        tuning = folder.named("survey.dat") or folder.sole_tuning_file()
    else:
        index = _sole_index_file(folder)
        if index:
            return from_index(index)
        tables = _tables_by_code(folder)
        tuning = folder.sole_tuning_file()
    collection = Collection(path.resolve().name)
    _read_files(collection, folder, tables, [tuning] if tuning else [])
    return collection


def from_index(index: Source) -> Collection:
    """Reads the stock whose files an index file lists. They must lie beside it."""
    folder = Folder(Path(index.name).parent)
    collection = Collection(title_of(index))
    entries = _entries(index)
    sources = [folder.named(entry.file_name) for entry in entries]
    listed_codes = [code_of(source) for source in sources if source]

    tables = {}
    for content, entry, source in zip(Content, entries, sources, strict=False):
        if source is None:
            raise folder.missing_file(entry.file_name, entry.place)
        _check_place(content, entry, source, listed_codes, collection.to_check)
        tables[content] = source
    further = [source for source in sources[len(Content) :] if source]
    tables |= _whole_catch([source for source in further if kind_of(source) is FileKind.TABLE])

    absent = [entry.file_name for entry, source in zip(entries, sources, strict=True) if source is None]
    if absent:
        note = msg("Files that the index lists but that do not exist: {names}.", names=absent)
        collection.left_out.append(note)
    tuning = [source for source in further if kind_of(source) is not FileKind.TABLE]
    if not tuning:
        tuning = _unlisted_tuning(folder, collection.to_check)
    _read_files(collection, folder, tables, tuning)
    return collection


def _tables_by_sam_name(folder: Folder) -> dict[Content, Source]:
    tables = {}
    for content, name in _SAM_NAMES.items():
        source = folder.named(name)
        if source:
            tables[content] = source
    return tables


def _tables_by_code(folder: Folder) -> dict[Content, Source]:
    sources = folder.of_kind(FileKind.TABLE)
    tables = {}
    for content in Content:
        candidates = [source for source in sources if code_of(source) == content]
        found = sole_file(candidates, DESCRIPTIONS[content])
        if found:
            tables[content] = found
    return tables | _whole_catch(sources)


def _whole_catch(sources: list[Source]) -> dict[Content, Source]:
    """FLR's tables of the whole catch, if both its numbers and its weights are there."""
    tables = {}
    for source in sources:
        code = code_of(source)
        if code in _WHOLE_CATCH_CODES:
            tables[_WHOLE_CATCH_CODES[code]] = source
    return tables if len(tables) == len(_WHOLE_CATCH_CODES) else {}


def _sole_index_file(folder: Folder) -> Source | None:
    """The folder's index file. Other text can look like one, so it must list some file that is there."""
    candidates = []
    for source in folder.of_kind(FileKind.INDEX):
        if any(folder.has(entry.file_name) for entry in _entries(source)):
            candidates.append(source)
    return sole_file(candidates, msg("index file"))


def _entries(index: Source) -> list[_Entry]:
    """The files that an index file lists, after its line with a code."""
    entries = []
    for line in data_lines(index)[1:]:
        place = line.words[0].to(line.words[-1])
        # Only the file's own name counts, since any folder before it was on the writer's machine.
        name = PureWindowsPath(place.text.strip("\"'")).name
        entries.append(_Entry(name, place))
    return entries


def _check_place(
    content: Content, entry: _Entry, source: Source, listed_codes: list[int | None], to_check: list[Message]
) -> None:
    """Compares what a file says that it holds with what its place in the index file says."""
    code = code_of(source)
    what = DESCRIPTIONS[content]
    # Writers often leave a code wrong, but the only file with another table's code must be that table.
    is_another_table = code != content and code in list(Content) and listed_codes.count(code) == 1
    if is_another_table or kind_of(source) is FileKind.TUNING:
        cause = msg(
            "{what} should be listed here, but `{file}` says that it holds something else",
            what=what,
            file=entry.file_name,
        )
        hint = msg("the order is: {names}", names=list(DESCRIPTIONS.values()))
        raise error("shifted", cause, entry.place, hint)
    if code != content and content is not Content.LANDINGS:
        note = msg(
            "`{file}` is taken as {what}, by its place in the index file.", file=entry.file_name, what=what
        )
        to_check.append(note)


def _unlisted_tuning(folder: Folder, to_check: list[Message]) -> list[Source]:
    """The folder's only tuning file, if it has one, for an index file that lists none."""
    source = folder.sole_tuning_file()
    if source is None:
        return []
    note = msg(
        "The surveys come from `{file}`, the folder's only tuning file, which the index does not list.",
        file=file_name(source),
    )
    to_check.append(note)
    return [source]


def _read_files(
    collection: Collection, folder: Folder, tables: dict[Content, Source], tuning: list[Source]
) -> None:
    """Reads the chosen files into the collection, and names the folder's others."""
    for content in _REQUIRED:
        if content not in tables:
            cause = msg(
                "{what}: no Lowestoft file for this was found in `{folder}`",
                what=DESCRIPTIONS[content],
                folder=str(folder.path),
            )
            raise error("missing-file", cause)
    for content, source in tables.items():
        collection.tables[content] = read_table(source, DESCRIPTIONS[content], collection.left_out)
    for source in tuning:
        collection.fleets += read_tuning(source, collection.left_out)

    used = {file_name(source) for source in [*tables.values(), *tuning]}
    data_files = folder.of_kind(FileKind.TABLE) + folder.of_kind(FileKind.TUNING)
    unused = [file_name(source) for source in data_files if file_name(source) not in used]
    if unused:
        collection.left_out.append(msg("These Lowestoft files of the folder: {names}.", names=unused))
