"""Which file holds what: from an index file, from SAM's file names, or from each table's own code."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from cbadsl.importers.fields import read_text
from cbadsl.importers.lowestoft.files import (
    Table,
    Tuning,
    body_of,
    code_of,
    kind_of,
    read_table,
    read_tuning,
    title_of,
)
from cbadsl.language.errors import InputError, did_you_mean, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

# A table's code is also its place in an index file.
LANDINGS, CATCH, CATCH_WEIGHT, STOCK_WEIGHT, MORTALITY, MATURITY, F_BEFORE, M_BEFORE = range(1, 9)
CONTENTS = {
    LANDINGS: msg("total landings"),
    CATCH: msg("catch numbers at age"),
    CATCH_WEIGHT: msg("catch weights at age"),
    STOCK_WEIGHT: msg("stock weights at age"),
    MORTALITY: msg("natural mortality at age"),
    MATURITY: msg("proportions mature"),
    F_BEFORE: msg("share of F before spawning"),
    M_BEFORE: msg("share of M before spawning"),
}
_REQUIRED = (CATCH, CATCH_WEIGHT, STOCK_WEIGHT, MORTALITY, MATURITY)
_SAM_NAMES = dict(zip(("cn", "cw", "sw", "nm", "mo", "pf", "pm"), range(CATCH, M_BEFORE + 1), strict=True))
# Where FLR writes these, codes 2 and 3 hold the landings alone.
_WHOLE_CATCH = {25: CATCH, 26: CATCH_WEIGHT}
_MOST_FILES = 500


@dataclass
class Collection:
    title: str
    tables: dict[int, Table] = field(default_factory=dict)
    fleets: list[Tuning] = field(default_factory=list)
    left_out: list[Message] = field(default_factory=list)
    to_check: list[Message] = field(default_factory=list)


def _name(source: Source) -> str:
    return Path(source.name).name


class _Folder:
    """Files go by their names in lower case, since the format comes from DOS."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.paths = sorted(entry for entry in path.iterdir() if entry.is_file())
        except OSError as failure:
            cause = msg("the file `{file}` cannot be read: {reason}", file=str(path), reason=failure.strerror)
            raise error("unreadable-file", cause) from None
        self._kinds: dict[str | None, list[Source]] = {}
        for entry in self.paths[:_MOST_FILES]:
            with suppress(InputError):
                source = read_text(entry)
                if kind := kind_of(source):
                    self._kinds.setdefault(kind, []).append(source)

    def of_kind(self, kind: str) -> list[Source]:
        return self._kinds.get(kind, [])

    def named(self, name: str) -> Source | None:
        found = [p for p in self.paths if p.name == name] or [
            p for p in self.paths if p.name.lower() == name.lower()
        ]
        return read_text(found[0]) if found else None

    def only(self, candidates: list[Source], what: Message) -> Source | None:
        if len(candidates) > 1:
            cause = msg(
                "{what}: several files could be meant: {names}", what=what, names=list(map(_name, candidates))
            )
            raise error("ambiguous-file", cause, None, msg("import an index file that lists the ones to use"))
        return candidates[0] if candidates else None

    def sole_tuning(self) -> Source | None:
        return self.only(self.of_kind("tuning"), msg("tuning series"))

    def lacks(self, name: str, place: Span) -> InputError:
        hint = did_you_mean(name, (entry.name for entry in self.paths))
        return error("missing-file", msg("the file `{file}` does not exist", file=name), place, hint)


def from_folder(path: Path) -> Collection:
    folder = _Folder(path)
    if folder.named("cn.dat"):
        tables = {code: found for name, code in _SAM_NAMES.items() if (found := folder.named(f"{name}.dat"))}
        tuning = folder.named("survey.dat") or folder.sole_tuning()
    elif index := folder.only(
        [s for s in folder.of_kind("index") if _lists_files(s, folder)], msg("index file")
    ):
        return from_index(index)
    else:
        coded = {code: [s for s in folder.of_kind("table") if code_of(s) == code] for code in CONTENTS}
        tables = {code: found for code in coded if (found := folder.only(coded[code], CONTENTS[code]))}
        tables |= _whole_catch(folder.of_kind("table"))
        tuning = folder.sole_tuning()
    return _collect(Collection(path.resolve().name), folder, tables, [tuning] if tuning else [])


def _entries(index: Source) -> list[tuple[str, Span]]:
    """Only the file's own name counts, since any folder before it was on the writer's machine."""
    lines = [line for line in body_of(index) if line.words][1:]
    places = [line.words[0].to(line.words[-1]) for line in lines]
    return [(PureWindowsPath(place.text.strip("\"'")).name, place) for place in places]


def _lists_files(index: Source, folder: _Folder) -> bool:
    return any(path.name.lower() == name.lower() for name, _ in _entries(index) for path in folder.paths)


def _whole_catch(sources: list[Source]) -> dict[int, Source]:
    found = {_WHOLE_CATCH[code]: source for source in sources if (code := code_of(source)) in _WHOLE_CATCH}
    return found if len(found) == len(_WHOLE_CATCH) else {}


def from_index(index: Source) -> Collection:
    folder, collection = _Folder(Path(index.name).parent), Collection(title_of(index))
    entries = _entries(index)
    sources = [folder.named(name) for name, _ in entries]
    tables = {}
    for code, (name, place), source in zip(CONTENTS, entries, sources, strict=False):
        if source is None:
            raise folder.lacks(name, place)
        # Writers often leave a code wrong, but a file that bears another's unique code is in the wrong place.
        own = code_of(source)
        codes = [code_of(other) for other in sources if other]
        if kind_of(source) == "tuning" or (own != code and own in CONTENTS and codes.count(own) == 1):
            cause = msg(
                "{what} should be listed here, but `{file}` says that it holds something else",
                what=CONTENTS[code],
                file=name,
            )
            raise error("shifted", cause, place, msg("the order is: {names}", names=list(CONTENTS.values())))
        if code != LANDINGS and own != code:
            note = msg(
                "`{file}` is taken as {what}, by its place in the index file.", file=name, what=CONTENTS[code]
            )
            collection.to_check.append(note)
        tables[code] = source
    further = [source for source in sources[len(CONTENTS) :] if source]
    tables |= _whole_catch([source for source in further if kind_of(source) == "table"])
    tuning = [source for source in further if kind_of(source) != "table"]
    if lost := [name for (name, _), source in zip(entries, sources, strict=True) if source is None]:
        collection.left_out.append(
            msg("Files that the index lists but that do not exist: {names}.", names=lost)
        )
    if not tuning and (sole := folder.sole_tuning()):
        tuning = [sole]
        note = msg(
            "The surveys come from `{file}`, the folder's only tuning file, which the index does not list.",
            file=_name(sole),
        )
        collection.to_check.append(note)
    return _collect(collection, folder, tables, tuning)


def _collect(
    collection: Collection, folder: _Folder, tables: dict[int, Source], tuning: list[Source]
) -> Collection:
    for code in _REQUIRED:
        if code not in tables:
            cause = msg(
                "{what}: no Lowestoft file for this was found in `{folder}`",
                what=CONTENTS[code],
                folder=str(folder.path),
            )
            raise error("missing-file", cause)
    for code, source in tables.items():
        collection.tables[code] = read_table(source, CONTENTS[code], collection.left_out)
    for source in tuning:
        collection.fleets += read_tuning(source, collection.left_out)
    used = {_name(source) for source in (*tables.values(), *tuning)}
    if unused := [
        _name(s) for s in (*folder.of_kind("table"), *folder.of_kind("tuning")) if _name(s) not in used
    ]:
        collection.left_out.append(msg("These Lowestoft files of the folder: {names}.", names=unused))
    return collection
