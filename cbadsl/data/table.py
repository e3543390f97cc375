"""A table that has been read: its numbers, and where each of them stands in the file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.numbers import NumberFormat
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, verbatim
from cbadsl.language.source import Span


@dataclass(frozen=True)
class Surroundings:
    """The table as it is laid out, with the columns and `Total` rows that were not read. Audits use them."""

    header: Row
    rows: list[Row]
    summaries: list[Row]
    keys: list[int]
    read: list[int]
    numbers: NumberFormat


@dataclass(frozen=True, eq=False)
class Table:
    """`labels` are the file's own, rising. NaN in `values` is a missing value.

    `doubts` are warnings. `unless_large` is an error if the unit is one whose figures run into thousands.
    `gaps` holds the empty cell behind each missing sum of older ages.
    """

    name: str
    sha256: str
    dims: tuple[str, ...]
    labels: tuple[tuple[int, ...], ...]
    values: np.ndarray
    plus_group: bool
    how: tuple[Message, ...]
    doubts: tuple[Problem, ...]
    unless_large: Problem | None
    origin: Origin = field(repr=False)
    cells: dict[tuple[int, ...], Cell] = field(repr=False)
    surroundings: Surroundings = field(repr=False)
    gaps: dict[tuple[int, ...], Cell | None] = field(default_factory=dict, repr=False)

    def cell(self, **labels: int) -> Cell | None:
        """The first cell with these labels. Labels of axes that the table lacks are ignored."""
        if all(dim in labels for dim in self.dims):
            return self.cells.get(tuple(labels[dim] for dim in self.dims))
        given = [(index, labels[dim]) for index, dim in enumerate(self.dims) if dim in labels]
        return next((cell for key, cell in self.cells.items() if all(key[i] == x for i, x in given)), None)

    def locate(self, **labels: int) -> tuple[Message, Span | None]:
        """The file, row and column of a cell; only the file when it has no such cell."""
        key = tuple(labels[dim] for dim in self.dims if dim in labels)
        cell = self.gaps[key] if key in self.gaps else self.cell(**labels)
        if cell is None:
            return verbatim(self.name), None
        return self.origin.place(cell), self.origin.span(cell)
