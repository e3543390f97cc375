"""A hint to the allocator."""

from __future__ import annotations

import numpy as np


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc keep the memory of smaller ones, rather than map each afresh."""
    np.empty(4_000_000)
