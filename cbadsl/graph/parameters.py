"""What the fit may change."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.language.source import Span


@dataclass(frozen=True, eq=False)
class Parameter:
    """One `estimate(...)`. The arrays have the shape of `dims` and are in `display_unit`.

    A bound that is absent is infinite. `logarithmic` asks for the search, the normal approximation
    and the intervals to work on the logarithm. `total` fixes the sum of the elements.
    `stem` stands for the address in the names of the elements, where it is shorter.
    A `random` one is integrated out of the likelihood, and its estimate is its mode.
    """

    address: str
    dims: Dimensions
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    phase: int = 1
    logarithmic: bool = False
    total: float | None = None
    display_unit: str = ""
    span: Span | None = None
    stem: str | None = None
    random: bool = False

    @property
    def element_addresses(self) -> list[str]:
        """`f[1990]`, `f[1991]` and so on, in the order of `start.ravel()`."""
        if not self.dims:
            return [self.address]
        cells = itertools.product(*(dim.labels for dim in self.dims))
        return [f"{self.stem or self.address}[{','.join(map(str, cell))}]" for cell in cells]
