"""Chooses the files of a stock in a folder: by their names, by an index file, or by each table's own code."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from cbadsl.importers.lowestoft.contents import DESCRIPTIONS, REQUIRED, Choice, Content, content_by_code
from cbadsl.importers.lowestoft.files import FileKind, file_name
from cbadsl.importers.lowestoft.folder import Folder, folder_with_tables, sole_file
from cbadsl.importers.lowestoft.index import chosen_by_index, sole_index_file
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.language.source import Source

SAM_NAMES = {
    Content.LANDINGS: "la",
    Content.CATCH: "cn",
    Content.CATCH_WEIGHT: "cw",
    Content.STOCK_WEIGHT: "sw",
    Content.NATURAL_MORTALITY: "nm",
    Content.MATURITY: "mo",
    Content.F_BEFORE_SPAWNING: "pf",
    Content.M_BEFORE_SPAWNING: "pm",
    Content.LANDED_SHARE: "lf",
    Content.LANDED_WEIGHT: "lw",
    Content.DISCARD_WEIGHT: "dw",
}
_VPA_NAMES = {
    Content.CATCH: "canum",
    Content.CATCH_WEIGHT: "weca",
    Content.STOCK_WEIGHT: "west",
    Content.NATURAL_MORTALITY: "natmor",
    Content.MATURITY: "matprop",
    Content.F_BEFORE_SPAWNING: "fprop",
    Content.M_BEFORE_SPAWNING: "mprop",
}
# So many of the required tables must be named alike for their names to count.
_FEWEST_NAMED = 3
# What follows `cn` and `cw` in the names that SAM gives to the catches of several fleets.
_FLEET_NUMBER = "_[0-9]{5}"


@dataclass(frozen=True)
class _Pattern:
    """What stands around the usual name in each file's name, in lower case: `hake_` and `.dat`."""

    before: str
    after: str

    def around(self, name: str) -> str:
        return f"{self.before}{name}{self.after}"


_PLAIN_SAM = _Pattern("", ".dat")


def chosen_in_folder(path: Path) -> Choice:
    """The files of the one stock in a folder."""
    folder = folder_with_tables(path)
    choice = Choice(path.resolve().name, folder)
    if folder.has(_PLAIN_SAM.around("cn")):
        _take_by_sam_names(choice, _PLAIN_SAM)
    elif index := sole_index_file(folder):
        return chosen_by_index(index)
    elif pattern := _shared_pattern(folder, SAM_NAMES):
        _take_by_sam_names(choice, pattern)
    elif not _has_one_of_each_code(folder) and (pattern := _shared_pattern(folder, _VPA_NAMES)):
        _take_by_names(choice, _VPA_NAMES, pattern)
    _take_rest_by_code(choice)
    if not choice.tuning:
        tuning = sole_file(folder.of_kind(FileKind.TUNING), msg("tuning series"))
        choice.tuning = [tuning] if tuning else []
    return choice


def _shared_pattern(folder: Folder, names: dict[Content, str]) -> _Pattern | None:
    """The pattern under which the most of the required tables are found. Two as good are two stocks."""
    present = {name.lower() for name in folder.file_names}
    counts = {}
    for table in folder.of_kind(FileKind.TABLE):
        own_name = file_name(table).lower()
        for content in REQUIRED:
            for found in re.finditer(names[content], own_name):
                pattern = _Pattern(own_name[: found.start()], own_name[found.end() :])
                counts[pattern] = sum(pattern.around(names[other]) in present for other in REQUIRED)
    most = max(counts.values(), default=0)
    if most < _FEWEST_NAMED:
        return None
    best = [pattern for pattern, count in counts.items() if count == most]
    if len(best) > 1:
        sets = [pattern.around("*") for pattern in best]
        cause = msg("the folder holds several sets of Lowestoft files: {names}", names=sets)
        raise error("ambiguous-file", cause, None, msg("move the others out of the folder"))
    return best[0]


def _has_one_of_each_code(folder: Folder) -> bool:
    contents = [content_by_code(source) for source in folder.of_kind(FileKind.TABLE)]
    return all(contents.count(content) == 1 for content in REQUIRED)


def _take_by_names(choice: Choice, names: dict[Content, str], pattern: _Pattern) -> None:
    for content, name in names.items():
        source = choice.folder.named(pattern.around(name))
        if source:
            choice.tables[content] = source


def _take_by_sam_names(choice: Choice, pattern: _Pattern) -> None:
    choice.has_sam_names = True
    _take_by_names(choice, SAM_NAMES, pattern)
    survey = choice.folder.named(pattern.around("survey"))
    choice.tuning = [survey] if survey else []
    if Content.CATCH in choice.tables:
        return
    fleets = _numbered_fleets(choice.folder, pattern)
    if fleets:
        first, *choice.further_fleets = fleets
        choice.tables[Content.CATCH], choice.tables[Content.CATCH_WEIGHT] = first


def _numbered_fleets(folder: Folder, pattern: _Pattern) -> list[tuple[Source, Source]]:
    """The numbers and weights of each fleet's catch, from `cn_00001.dat`, `cw_00001.dat` and so on."""
    numbered = re.compile(f"{re.escape(pattern.before)}cn({_FLEET_NUMBER}){re.escape(pattern.after)}")
    fleets = []
    for numbers in folder.of_kind(FileKind.TABLE):
        found = numbered.fullmatch(file_name(numbers).lower())
        if found:
            name = pattern.around(f"cw{found[1]}")
            weights = folder.named(name)
            if weights is None:
                raise folder.missing_file(name, None)
            fleets.append((numbers, weights))
    return fleets


def _take_rest_by_code(choice: Choice) -> None:
    """Takes each table that no name has given from the files that are left, by their codes."""
    named = [*choice.tables.values(), *(source for fleet in choice.further_fleets for source in fleet)]
    left = [source for source in choice.folder.of_kind(FileKind.TABLE) if source not in named]
    for content in Content:
        # A catch that goes by its name is the whole catch, unless its own code says that it is the landings.
        is_of_flr = content >= Content.DISCARDS
        if content in choice.tables or (is_of_flr and named and not _has_coded_landings(choice)):
            continue
        candidates = [source for source in left if content_by_code(source) is content]
        # The total landings only check the units, and SAM's tables often bear their code.
        if content is Content.LANDINGS and (len(candidates) > 1 or choice.has_sam_names):
            continue
        source = sole_file(candidates, DESCRIPTIONS[content])
        if source is None:
            continue
        choice.tables[content] = source
        if named and content is not Content.LANDINGS:
            note = msg(
                "`{file}` is taken as {what}, by the code on its second line.",
                file=file_name(source),
                what=DESCRIPTIONS[content],
            )
            choice.notes.to_check.append(note)


def _has_coded_landings(choice: Choice) -> bool:
    catch = choice.tables.get(Content.CATCH)
    return not choice.has_sam_names and catch is not None and content_by_code(catch) is Content.CATCH
