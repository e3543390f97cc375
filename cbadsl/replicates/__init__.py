"""Work that is done many times over: in this process, on every core, or on a cluster.

`runner.run_replicates` is the way in. This package knows nothing of what the work is.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

# Arrays of numbers or booleans, each with one row for each replicate.
Rows = dict[str, np.ndarray]
# From a batch, which is a range of replicates' numbers, to its rows.
# It must pickle, read no file, and give rows that depend on the replicates' numbers alone.
Work = Callable[[range], Rows]
# Each batch with its rows, in the order in which they finish.
FinishedBatches = Generator[tuple[range, Rows], None, None]


@dataclass(frozen=True)
class Streams:
    """A stream of random numbers for each replicate, so it does not matter who runs it or when.

    Work with another `name` gets other streams from the same seed.
    """

    seed: int
    name: str

    def __call__(self, number: int) -> np.random.Generator:
        name_code = zlib.crc32(self.name.encode())
        return np.random.default_rng([self.seed, name_code, number])
