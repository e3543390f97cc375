"""Writes files so that earlier ones stay whole if anything goes wrong, and nobody else's are touched."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.results.leftovers import leftovers_in, temporary_for

RESULTS_FILE = "results.json"
# Lists what cbadsl wrote in a folder, with hashes: a file that the analyst has since edited is theirs.
MANIFEST = ".cbadsl-files"


def results_file(results: Mapping[str, object]) -> dict[str, bytes]:
    """The name and the content of results.json, from the results in their stored form."""
    return {RESULTS_FILE: json_file(results)}


def json_file(stored: Mapping[str, object]) -> bytes:
    """The content of a JSON file."""
    return json.dumps(stored, ensure_ascii=False, allow_nan=False, indent=1).encode("utf-8")


def cannot_write(path: Path, cause: OSError) -> InputError:
    """The error for a file that the system would not write."""
    message = msg("{file} cannot be written: {cause}", file=str(path), cause=cause.strerror or str(cause))
    hint = msg("check the free space and the permissions, and close the file if it is open")
    return error("cannot-write", message, hint=hint)


def not_ours(path: Path) -> InputError:
    """The error for a file of the analyst's that is in the way."""
    cause = msg(
        "{file} is in the way, and cbadsl did not write it or it has been changed since", file=str(path)
    )
    return error("would-overwrite", cause, hint=msg("move it, or choose another place for the output"))


def create_files(files: Mapping[Path, bytes]) -> None:
    """Writes new files, and refuses if any of them exists."""
    for path in files:
        if os.path.lexists(path):
            cause = msg("{file} exists already", file=str(path))
            raise error("would-overwrite", cause, hint=msg("move it, or choose another place for the output"))
    replace_files(files)


def replace_files(files: Mapping[Path, bytes]) -> None:
    """Writes all the files or none. Each is written in full beside its place before any takes its place."""
    temporaries = {path: temporary_for(path) for path in files}
    try:
        for path, content in files.items():
            _write_temporary(path, temporaries[path], content)
        with _ignoring_ctrl_c():
            _move_into_place(temporaries)
    finally:
        _remove_quietly(temporaries.values())


def _write_temporary(path: Path, temporary: Path, content: bytes) -> None:
    """Writes what is meant for `path` to `temporary`, and waits until it is on the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _refuse_if_open(path)
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as cause:
        raise cannot_write(path, cause) from None


def _move_into_place(temporaries: Mapping[Path, Path]) -> None:
    """Renames each temporary file. If one fails, those before it go back, so a folder never mixes two runs."""
    backups = {
        path: temporary.with_suffix(".old") for path, temporary in temporaries.items() if path.exists()
    }
    replaced: list[Path] = []
    try:
        for path, temporary in temporaries.items():
            if path in backups:
                # Some drives have no links; there the earlier file cannot be brought back.
                with suppress(OSError):
                    os.link(path, backups[path])
            temporary.replace(path)
            replaced.append(path)
    except OSError as cause:
        _restore(replaced, backups)
        raise cannot_write(path, cause) from None
    finally:
        _remove_quietly(backups.values())


def _restore(replaced: list[Path], backups: Mapping[Path, Path]) -> None:
    """Puts back the earlier version of each replaced file, or removes it if there was none."""
    for path in reversed(replaced):
        with suppress(OSError):
            if path in backups:
                backups[path].replace(path)
            else:
                path.unlink()


def _remove_quietly(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    # Only the main thread gets signals, or may say how to handle them.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier_handler)


def _refuse_if_open(path: Path) -> None:
    """Refuses a file that Word or Excel has open: on Windows it cannot be replaced or removed."""
    try:
        if path.exists():
            path.open("ab").close()
    except OSError as cause:
        raise cannot_write(path, cause) from None


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _stays_inside(name: str) -> bool:
    """Whether a name in the manifest is of a file within the folder, on any system."""
    path = PurePosixPath(name.replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in name


class OutputFolder:
    """A folder of results. Only files that cbadsl wrote, and that nobody has edited, are replaced or removed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def check(self, names: Iterable[str], *, keep_others: bool = False) -> None:
        """Refuses now what `write` would refuse after the work."""
        own_files = self._own_files()
        if not keep_others:
            for name in own_files:
                _refuse_if_open(self.folder / name)
        for name in names:
            if name not in own_files and os.path.lexists(self.folder / name):
                raise not_ours(self.folder / name)
        self._check_writable()

    def write(self, files: Mapping[str, bytes], *, keep_others: bool = False) -> None:
        """Writes the files. Unless `keep_others`, the rest of an earlier run is removed, as it would mislead."""
        self.check(files, keep_others=keep_others)
        self._remove_leftovers(files)
        own_files = self._own_files()
        # Until the last file is in place, either version of each is ours.
        hashes = {name: [earlier_hash] for name, earlier_hash in own_files.items()}
        for name, content in files.items():
            hashes[name] = [_hash(content), *hashes.get(name, [])]
        manifest = {self.folder / MANIFEST: json.dumps(hashes, indent=1).encode()}
        replace_files(manifest | {self.folder / name: content for name, content in files.items()})
        if not keep_others:
            for name in own_files.keys() - files.keys():
                self._remove_outdated(name)

    def _remove_leftovers(self, names: Iterable[str]) -> None:
        """Removes the hidden files of a run that was killed. They may hold earlier advice."""
        known = {
            self.folder / name for name in (MANIFEST, *names, *self._read_manifest()) if _stays_inside(name)
        }
        found = leftovers_in({self.folder, *self.folder.glob("*/"), *(path.parent for path in known)})
        # A run writes its manifest first, so that tells its other files, whatever their names.
        killed = {leftover.process for leftover in found if leftover.version_of == self.folder / MANIFEST}
        _remove_quietly(
            leftover.path for leftover in found if leftover.version_of in known or leftover.process in killed
        )

    def _check_writable(self) -> None:
        """Checks the folder, or else the nearest of its parents that exists."""
        candidates = (self.folder, *self.folder.absolute().parents)
        existing = next(path for path in candidates if os.path.lexists(path))
        if not existing.is_dir():
            raise not_ours(existing)
        if not os.access(existing, os.W_OK):
            raise cannot_write(self.folder, PermissionError(errno.EACCES, os.strerror(errno.EACCES)))

    def _own_files(self) -> dict[str, str]:
        """The hash of each file that is still as cbadsl wrote it."""
        own_files = {}
        for name, known_hashes in self._read_manifest().items():
            path = self.folder / name
            # A file that is gone, or a name that is no path, is not ours.
            with suppress(OSError, ValueError):
                if _stays_inside(name) and not path.is_symlink():
                    current_hash = _hash(path.read_bytes())
                    if current_hash in known_hashes:
                        own_files[name] = current_hash
        return own_files

    def _read_manifest(self) -> dict[str, list[object]]:
        """The hashes that each listed file may have. A manifest that is missing or damaged lists nothing."""
        try:
            listed = json.loads((self.folder / MANIFEST).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}
        if not isinstance(listed, dict):
            return {}
        return {name: hashes for name, hashes in listed.items() if isinstance(hashes, list)}

    def _remove_outdated(self, name: str) -> None:
        path = self.folder / name
        try:
            path.unlink(missing_ok=True)
        except OSError:
            cause = msg("{file} is from an earlier run, and could not be removed", file=str(path))
            raise error("cannot-write", cause, hint=msg("close it, and remove it")) from None
