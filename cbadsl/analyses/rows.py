"""Arrays with a row for each replicate: putting them together, and taking them apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cbadsl.replicates import Rows


def stacked(replicates: Sequence[Mapping[str, np.ndarray]]) -> Rows:
    """The arrays of several replicates as one array for each key."""
    return {key: np.array([replicate[key] for replicate in replicates]) for key in replicates[0]}


def row_of(rows: Rows, number: int) -> dict[str, np.ndarray]:
    """The arrays of one replicate."""
    return {key: values[number] for key, values in rows.items()}
