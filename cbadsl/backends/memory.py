"""Hints to the allocator, the garbage collector and numpy."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Makes the allocator reuse the memory of freed arrays, rather than ask the system for each afresh.

    glibc does so for any block that is smaller than the largest it has freed, so this frees a large one.
    The next ones then come from its heap, and numpy asks Linux for large pages there. None is ever touched.
    """
    np.empty(4_000_000)
    on_the_heap = [np.empty(3_800_000) for _ in range(2)]
    del on_the_heap


@contextmanager
def unbuffered_rows() -> Iterator[None]:
    """Makes numpy's buffer small for a while.

    numpy copies rows that are shorter than its buffer, which halves the speed of a few thousand replicates.
    """
    usual_size = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(usual_size)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turns the garbage collector off for a while.

    A growing graph holds no garbage, and looking for it takes half the time of a large build.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
