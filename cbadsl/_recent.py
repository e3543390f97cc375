"""Keeps, within one process, work that the next edit of a file is likely to leave unchanged."""

from __future__ import annotations

from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

Thing = TypeVar("Thing")

_MOST_THINGS = 200


class Recent(Generic[Thing]):
    """The things that were last used, until their sizes fill its room. A key must hold all that a thing depends on."""

    def __init__(self, room: int) -> None:
        self._room = room
        # Each thing and its size, from the one that was used longest ago.
        self._kept: dict[Hashable, tuple[Thing, int]] = {}
        self._lock = Lock()

    def get(self, key: Hashable) -> Thing | None:
        with self._lock:
            if key not in self._kept:
                return None
            self._kept[key] = self._kept.pop(key)
            return self._kept[key][0]

    def keep(self, key: Hashable, thing: Thing, size: int = 1) -> None:
        if size > self._room:
            return
        with self._lock:
            self._kept[key] = (thing, size)
            excess = sum(size for _, size in self._kept.values()) - self._room
            while excess > 0 or len(self._kept) > _MOST_THINGS:
                _, freed = self._kept.pop(next(iter(self._kept)))
                excess -= freed

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
