"""Work that is done many times over: in this process, on every core, or on a cluster."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Arrays of numbers or booleans, each with one row for each replicate.
Rows = dict[str, np.ndarray]
# It must pickle, read no file, and give rows that depend on the replicates' numbers alone.
Work = Callable[[range], Rows]


@dataclass(frozen=True)
class Streams:
    """Each replicate has random numbers of its own, so it does not matter who runs it or when."""

    seed: int
    name: str

    def __call__(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), number])
