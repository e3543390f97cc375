"""Chooses the files of a stock by its index file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from cbadsl.importers.lowestoft.contents import DESCRIPTIONS, REQUIRED, Choice, Content, content_by_code
from cbadsl.importers.lowestoft.files import FileKind, data_lines, file_name, kind_of, title_of
from cbadsl.importers.lowestoft.folder import Folder, sole_file
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

# What an index file lists first, in order.
_PLACES = [content for content in Content if Content.LANDINGS <= content <= Content.M_BEFORE_SPAWNING]


@dataclass(frozen=True)
class _Entry:
    """A file that an index file lists."""

    name: str
    place: Span
    # None if there is no such file.
    source: Source | None


def sole_index_file(folder: Folder) -> Source | None:
    """The folder's index file. Other text can look like one, so it must list some table that is there."""
    candidates = []
    for source in folder.of_kind(FileKind.INDEX):
        listed = {PureWindowsPath(_unquoted(place)).name.lower() for place in _places(source, folder)}
        if any(file_name(table).lower() in listed for table in folder.of_kind(FileKind.TABLE)):
            candidates.append(source)
    return sole_file(candidates, msg("index file"), msg("import one of them"))


def chosen_by_index(index: Source) -> Choice:
    """A table is taken by its code if no other has the same, as FLCore takes it, and otherwise by its place."""
    folder = Folder(Path(index.name).parent)
    choice = Choice(title_of(index), folder)
    entries = [_entry(place, folder) for place in _places(index, folder)]
    _take_by_code(entries, choice)
    for content, entry in zip(_PLACES, entries, strict=False):
        _take_by_place(content, entry, choice)

    # Stars stand for a file that the stock does not have.
    absent = [entry.name for entry in entries if entry.source is None and entry.name.strip("*")]
    if absent:
        note = msg("Files that the index lists but that do not exist: {names}.", names=absent)
        choice.notes.left_out.append(note)
    for entry in entries:
        source = entry.source
        if source and source not in choice.tables.values() and kind_of(source) is not FileKind.TABLE:
            choice.tuning.append(source)
    if not choice.tuning:
        _take_unlisted_tuning(index, choice)
    return choice


def _unquoted(place: Span) -> str:
    return place.text.strip("\"',;")


def _places(index: Source, folder: Folder) -> list[Span]:
    """Where each file is named, after the line with a code. A name may hold spaces, or a line several names."""
    places = []
    for line in data_lines(index)[1:]:
        whole = line.words[0].to(line.words[-1])
        named = [word for word in line.words if folder.has(_unquoted(word))]
        is_one_name = folder.has(PureWindowsPath(_unquoted(whole)).name) or not named
        places += [whole] if is_one_name else named
    return places


def _entry(place: Span, folder: Folder) -> _Entry:
    """Finds a file beneath the folder, as it is written. Any other path was of the writer's machine."""
    path = PureWindowsPath(_unquoted(place))
    within = folder
    for part in path.parent.parts:
        found = [subfolder for subfolder in within.subfolders if subfolder.name.lower() == part.lower()]
        if not found:
            within = folder
            break
        within = Folder(found[0])
    return _Entry(path.name, place, within.named(path.name))


def _take_by_code(entries: list[_Entry], choice: Choice) -> None:
    """Takes each table whose code is its own."""
    contents = [content_by_code(entry.source) if entry.source else None for entry in entries]
    for position, (entry, content) in enumerate(zip(entries, contents, strict=True)):
        if entry.source is None or content is None or contents.count(content) > 1:
            continue
        usual = _PLACES[position] if position < len(_PLACES) else None
        # Writers often leave a code wrong. So one of FLR's does not empty a place that no other table fills.
        if content not in _PLACES and usual is not None and usual not in contents:
            continue
        choice.tables[content] = entry.source
        if content in _PLACES and content is not usual:
            note = msg(
                "`{file}` is taken as {what}, by the code on its second line.",
                file=entry.name,
                what=DESCRIPTIONS[content],
            )
            choice.notes.to_check.append(note)


def _take_by_place(content: Content, entry: _Entry, choice: Choice) -> None:
    """Takes the file that is listed in the place of `content`, unless its code has settled either."""
    source = entry.source
    if content in choice.tables:
        return
    if source is None:
        if content in REQUIRED:
            raise choice.folder.missing_file(entry.name, entry.place)
        return
    what = DESCRIPTIONS[content]
    is_out_of_order = any(
        own in _PLACES and table == source for own, table in choice.tables.items() if own is not content
    )
    if is_out_of_order or kind_of(source) is FileKind.TUNING:
        # With the other tables out of their places, only a code can say which this one is.
        if content not in REQUIRED:
            return
        cause = msg(
            "{what} should be listed here, but `{file}` says that it holds something else",
            what=what,
            file=entry.name,
        )
        hint = msg("the order is: {names}", names=[DESCRIPTIONS[place] for place in _PLACES])
        raise error("shifted", cause, entry.place, hint)
    choice.tables[content] = source
    if content_by_code(source) is not content and content is not Content.LANDINGS:
        note = msg("`{file}` is taken as {what}, by its place in the index file.", file=entry.name, what=what)
        choice.notes.to_check.append(note)


def _take_unlisted_tuning(index: Source, choice: Choice) -> None:
    """Takes the folder's only tuning file, if it has one."""
    hint = msg("add the name of the one to use as the last line of `{file}`", file=file_name(index))
    source = sole_file(choice.folder.of_kind(FileKind.TUNING), msg("tuning series"), hint)
    if source is None:
        return
    choice.tuning.append(source)
    note = msg(
        "The surveys come from `{file}`, the folder's only tuning file, which the index does not list.",
        file=file_name(source),
    )
    choice.notes.to_check.append(note)
