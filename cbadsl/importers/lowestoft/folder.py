"""A folder of Lowestoft files."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from cbadsl.importers.fields import read_text
from cbadsl.importers.lowestoft.files import FileKind, file_name, kind_of
from cbadsl.language.errors import InputError, did_you_mean, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

_MOST_FILES = 500
# How far down a stock's files are looked for, as in `boot/initial/data`.
_MOST_LEVELS = 3
_MOST_FOLDERS = 20


class Folder:
    """Finds files by their kind or their name. The case of a name hardly matters, since the format comes from DOS."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            entries = sorted(path.iterdir())
            self._files = [entry for entry in entries if entry.is_file()]
            self.subfolders = [entry for entry in entries if entry.is_dir() and entry.name[0] != "."]
        except OSError as failure:
            cause = msg("the file `{file}` cannot be read: {reason}", file=str(path), reason=failure.strerror)
            raise error("unreadable-file", cause) from None
        self._by_kind: dict[FileKind, list[Source]] = {kind: [] for kind in FileKind}
        for file in self._files[:_MOST_FILES]:
            try:
                source = read_text(file)
            except InputError:
                # The folder may also hold files that are large or not text.
                continue
            kind = kind_of(source)
            if kind is not None:
                self._by_kind[kind].append(source)

    def of_kind(self, kind: FileKind) -> list[Source]:
        return self._by_kind[kind]

    @property
    def file_names(self) -> list[str]:
        return [file.name for file in self._files]

    def has(self, name: str) -> bool:
        return any(file.name.lower() == name.lower() for file in self._files)

    def named(self, name: str) -> Source | None:
        """The file with just this name, or else one whose name differs only in case."""
        exact = [file for file in self._files if file.name == name]
        alike = [file for file in self._files if file.name.lower() == name.lower()]
        found = exact or alike
        return read_text(found[0]) if found else None

    def missing_file(self, name: str, place: Span | None) -> InputError:
        """The error for a file that is listed at `place` but is not here."""
        hint = did_you_mean(name, self.file_names)
        return error("missing-file", msg("the file `{file}` does not exist", file=name), place, hint)


def folder_with_tables(path: Path) -> Folder:
    """The folder itself, unless it has no Lowestoft table and just one folder beneath it has some."""
    given = Folder(path)
    level = [given]
    for _ in range(_MOST_LEVELS + 1):
        found = [folder for folder in level if folder.of_kind(FileKind.TABLE)]
        if len(found) > 1:
            names = [folder.path.relative_to(path).as_posix() for folder in found]
            cause = msg("several folders hold Lowestoft files: {names}", names=names)
            raise error("ambiguous-file", cause, None, msg("import one of them"))
        if found:
            return found[0]
        beneath = [subfolder for folder in level for subfolder in folder.subfolders]
        level = []
        for subfolder in beneath[:_MOST_FOLDERS]:
            # One that cannot be opened is not the one that was meant.
            with suppress(InputError):
                level.append(Folder(subfolder))
    return given


def sole_file(candidates: list[Source], what: Message, hint: Message | None = None) -> Source | None:
    """The only candidate, if there is one. Several are an error."""
    if len(candidates) > 1:
        names = [file_name(source) for source in candidates]
        cause = msg("{what}: several files could be meant: {names}", what=what, names=names)
        raise error("ambiguous-file", cause, None, hint or msg("move the others out of the folder"))
    return candidates[0] if candidates else None
