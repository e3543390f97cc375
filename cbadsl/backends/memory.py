"""Hints to the allocator and to numpy."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc keep the memory of smaller ones, rather than map each afresh."""
    np.empty(4_000_000)


@contextmanager
def unbuffered_rows() -> Iterator[None]:
    """numpy copies rows that are shorter than its buffer, which halves the speed of a few thousand replicates."""
    usual = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(usual)
