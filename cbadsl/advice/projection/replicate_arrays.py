"""Arrays whose last axis is the replicate. A value that all the replicates share has one cell along it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def spread_to(size: int, value: np.ndarray) -> np.ndarray:
    """The value with a cell for each of `size` replicates."""
    if value.shape[-1] == size:
        return value
    return np.broadcast_to(value, (*value.shape[:-1], size))


def joined(parts: Sequence[np.ndarray], sizes: Sequence[int]) -> np.ndarray:
    """Groups of replicates as one. A value that they all share stays single."""
    if len(parts) == 1 or parts[0].shape[-1] < sizes[0]:
        return parts[0]
    spread = [spread_to(size, part) for part, size in zip(parts, sizes, strict=True)]
    return np.concatenate(spread, axis=-1)
