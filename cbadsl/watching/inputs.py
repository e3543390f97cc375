"""The files that one run read, and the wait for one of them to be saved."""

from __future__ import annotations

import hashlib
import os
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import watchfiles

from cbadsl._resources import bundled
from cbadsl.data.read import MAX_TABLE_BYTES
from cbadsl.language.encoding import before_reading

# A save is over when the files have stayed as they are for this long.
_SECONDS_QUIET = 0.1
# Editors and Excel save by taking the file away and putting another in its place.
_SECONDS_MISSING = 2.0
# Network drives and folders that do not exist yet send no events, so the files are also looked at this often.
_SECONDS_BETWEEN_LOOKS = 1.0
_TEMPLATE_SUFFIXES = (".html", ".css", ".docx", ".png", ".jpg", ".jpeg", ".gif", ".svg")


class _Version(NamedTuple):
    """Tells one save of a file from another. Some drives keep the time only to two seconds."""

    modified: int
    digest: bytes


def _version_of(path: Path) -> _Version | None:
    """None for a file that is missing or cannot be read just now."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        with path.open("rb") as file:
            content = file.read(MAX_TABLE_BYTES + 1)
    except (OSError, ValueError):
        return None
    return _Version(status.st_mtime_ns, hashlib.sha256(content).digest())


class Inputs:
    """Each file that a run has read or has tried to, as it was just before. So no save during the run is missed."""

    def __init__(self) -> None:
        self._versions: dict[Path, _Version | None] = {}

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Adds every file that is read inside."""
        token = before_reading.set(self.add)
        try:
            yield
        finally:
            before_reading.reset(token)

    def add(self, path: Path) -> None:
        path = path.absolute()
        if path not in self._versions:
            self._versions[path] = _version_of(path)

    def add_templates(self, folder: Path) -> None:
        """Adds an institute's templates and pictures, and the templates that it may yet write."""
        for built_in in bundled("templates").iterdir():
            self.add(folder / built_in.name)
        for path in folder.rglob("*"):
            if path.suffix.lower() in _TEMPLATE_SUFFIXES:
                self.add(path)

    def forget(self, paths: Iterable[Path]) -> None:
        """Leaves out these files. A run may read its own earlier output, which must not start another run."""
        unwanted = {os.path.realpath(path) for path in paths}
        for path in list(self._versions):
            if os.path.realpath(path) in unwanted:
                del self._versions[path]

    def saved(self) -> list[Path]:
        """The files that are no longer as they were read."""
        return [path for path, version in self._versions.items() if _version_of(path) != version]

    def wait_for_save(self) -> list[Path]:
        """Returns when some files have been saved in full, and gives them."""
        while True:
            self._wait_for_change()
            self._wait_until_quiet()
            saved = self.saved()
            # A file that was only moved away and back needs no run.
            if saved:
                return saved

    def _wait_for_change(self) -> None:
        if self.saved():
            return
        for _ in self._events():
            if self.saved():
                return

    def _events(self) -> Iterator[object]:
        """Yields whenever something may have changed. Folders are watched, since a save may replace the file."""
        folders = {path.parent for path in self._versions if os.path.isdir(path.parent)}  # noqa: PTH112
        try:
            yield from watchfiles.watch(
                *folders,
                watch_filter=None,
                recursive=False,
                debounce=200,
                rust_timeout=int(1000 * _SECONDS_BETWEEN_LOOKS),
                yield_on_timeout=True,
            )
        except (OSError, RuntimeError):
            # The system will not watch these folders, or has no watchers left.
            while True:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                yield None

    def _wait_until_quiet(self) -> None:
        give_up_on_missing = time.monotonic() + _SECONDS_MISSING
        earlier = None
        while True:
            versions = {path: _version_of(path) for path in self._versions}
            has_gone = any(self._versions[path] and not version for path, version in versions.items())
            may_come_back = has_gone and time.monotonic() < give_up_on_missing
            if versions == earlier and not may_come_back:
                return
            earlier = versions
            time.sleep(_SECONDS_QUIET)
