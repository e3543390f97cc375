"""Keeps between runs what cbadsl makes of its own files: the grammar's tables, the library, the translations.

Nothing of an analyst's is ever kept here. The cache only saves time: whatever goes wrong with it, the thing
is made afresh. An entry is a pickle behind a checksum, and it is read by an unpickler that can make only
the plain classes that its caller names, so that no entry can run code.
"""

from __future__ import annotations

import hashlib
import io
import os
import pickle
import stat
import sys
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

from cbadsl._version import __version__

Thing = TypeVar("Thing")

# Of each kind of entry. Several installations may share the folder.
_MOST_KEPT = 16
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached(
    kind: str, ingredients: Iterable[Path | str], make: Callable[[], Thing], classes: Collection[type] = ()
) -> Thing:
    """What `make` gives, from the cache if it is there.

    `ingredients` are all the files and texts on which it depends, the code that makes it included.
    It may hold Python's own numbers, texts and containers, and instances of `classes`.
    """
    try:
        entry = _private_folder() / f"{kind}-{_fingerprint(ingredients)}.cache"
    except OSError:
        return make()
    # A missing or damaged entry can fail in any way.
    with suppress(Exception):
        return cast(Thing, _read(entry, classes))
    thing = make()
    with suppress(OSError):
        _write(entry, thing)
        _remove_oldest(entry.parent, kind)
    return thing


def _private_folder() -> Path:
    """The cache's folder. It raises `OSError` if there is none, or if someone else may write to it."""
    setting = os.environ.get("CBADSL_CACHE")
    if not setting:
        import platformdirs

        setting = platformdirs.user_cache_dir("cbadsl", appauthor=False)
    folder = Path(setting)
    # This is how `off` turns it off. Any other relative path could lie in a stock's folder.
    if not folder.is_absolute():
        raise OSError("the cache is off")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    _refuse_shared(folder.stat())
    return folder


def _refuse_shared(status: os.stat_result) -> None:
    """Refuses a file or a folder that another user could have changed, and with it the library's equations."""
    # Windows has no such modes. There the default folder lies in the user's own profile.
    if sys.platform == "win32":
        return
    if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError("others may write to the cache")


def _fingerprint(ingredients: Iterable[Path | str]) -> str:
    whole = hashlib.sha256()
    for ingredient in (__version__, sys.version, *ingredients):
        content = ingredient.read_bytes() if isinstance(ingredient, Path) else os.fsencode(ingredient)
        whole.update(hashlib.sha256(content).digest())
    return whole.hexdigest()[:32]


def _checksum(entry: Path, content: bytes) -> bytes:
    """It covers the name too, so that one entry cannot pass for another."""
    return hashlib.sha256(entry.name.encode() + content).digest()


def _read(entry: Path, classes: Collection[type]) -> object:
    _refuse_shared(entry.stat())
    stored = entry.read_bytes()
    content = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(entry, content):
        raise ValueError("the entry is damaged")
    return _PlainUnpickler(content, classes).load()


def _write(entry: Path, thing: object) -> None:
    """Writes under another name and then renames, so that another run never sees half an entry."""
    content = pickle.dumps(thing, pickle.HIGHEST_PROTOCOL)
    unfinished = entry.with_name(f"{entry.stem}-{os.urandom(8).hex()}.cache")
    try:
        unfinished.touch(mode=0o600, exist_ok=False)
        unfinished.write_bytes(_checksum(entry, content) + content)
        unfinished.replace(entry)
    finally:
        unfinished.unlink(missing_ok=True)


def _remove_oldest(folder: Path, kind: str) -> None:
    entries = sorted(folder.glob(f"{kind}-*.cache"), key=lambda entry: entry.stat().st_mtime)
    for entry in entries[:-_MOST_KEPT]:
        entry.unlink()


class _PlainUnpickler(pickle.Unpickler):
    """Imports nothing, and makes no object but those of the given classes."""

    def __init__(self, content: bytes, classes: Collection[type]) -> None:
        super().__init__(io.BytesIO(content))
        self._classes = {(kind.__module__, kind.__qualname__): kind for kind in classes}

    def find_class(self, module: str, name: str) -> type:
        return self._classes[module, name]
