"""A table that has been read: its numbers, and where each of them stands in the file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cbadsl.data.cell_formats import ShownUnit
from cbadsl.data.grid import Cell, Origin, Row
from cbadsl.data.numbers import NumberFormat
from cbadsl.dimensions import Dimension, Dimensions, Label
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, verbatim
from cbadsl.language.source import Span

# The labels of one value: one for each dimension of its table, in their order.
Key = tuple[Label, ...]


@dataclass(frozen=True)
class Surroundings:
    """The table as it is laid out, with the columns and `Total` rows that were not read. Audits use them."""

    header: Row
    rows: list[Row]
    summaries: list[Row]
    # The positions of the columns that hold labels, and of those whose values were read.
    keys: list[int]
    read: list[int]
    numbers: NumberFormat
    # All the lines of each column's heading; and the titles and the notes, above, among, under and beside the rows.
    heading_lines: list[Row]
    notes: list[Row]
    # Each unit that the formats of the cells that were read show, with the first such cell.
    shown_units: dict[ShownUnit, Cell]


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers of a file or of a pasted table, over its dimensions."""

    name: str
    sha256: str
    # They hold the labels that the file has, which may be more or fewer than the model's.
    dimensions: Dimensions
    # NaN is a missing value.
    values: NDArray[np.float64]
    plus_group: bool
    # An account of how the table was read.
    how: tuple[Message, ...]
    # Warnings.
    doubts: tuple[Problem, ...]
    # An error if the unit is one whose figures run into thousands.
    unless_large: Problem | None
    origin: Origin = field(repr=False)
    cells: dict[Key, Cell] = field(repr=False)
    surroundings: Surroundings = field(repr=False)
    # The first cell that `sum_over` added to another, if it added any.
    first_added: Cell | None = field(default=None, repr=False)
    # The empty cell behind each missing sum of older ages.
    gaps: dict[Key, Cell | None] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each dimension."""
        return tuple(dim.name for dim in self.dimensions)

    @property
    def labels(self) -> tuple[tuple[Label, ...], ...]:
        """The labels of each dimension."""
        return tuple(dim.labels for dim in self.dimensions)

    def dim(self, name: str) -> Dimension | None:
        """The dimension of this name, if the table runs over it."""
        return next((dim for dim in self.dimensions if dim.name == name), None)

    def cell(self, /, **labels: Label) -> Cell | None:
        """The first cell with these labels. Labels of dimensions that the table lacks are ignored."""
        wanted = {axis: labels[dim.name] for axis, dim in enumerate(self.dimensions) if dim.name in labels}
        if len(wanted) == len(self.dimensions):
            return self.cells.get(tuple(wanted.values()))
        for key, cell in self.cells.items():
            if all(key[axis] == label for axis, label in wanted.items()):
                return cell
        return None

    def locate(self, /, **labels: Label) -> tuple[Message, Span | None]:
        """The file, row and column of a cell; only the file when it has no such cell."""
        key = tuple(labels[name] for name in self.names if name in labels)
        cell = self.gaps[key] if key in self.gaps else self.cell(**labels)
        if cell is None:
            return verbatim(self.name), None
        return self.origin.place(cell), self.origin.span(cell)


def relabelled(values: NDArray[np.float64], own: Dimensions, wanted: Dimensions) -> NDArray[np.float64]:
    """A copy of values under other labels of the same dimensions. A label that `own` lacks is missing."""
    sources = []
    targets = []
    for own_dim, wanted_dim in zip(own, wanted, strict=True):
        shared = list(set(own_dim.labels) & set(wanted_dim.labels))
        sources.append(own_dim.positions(shared))
        targets.append(wanted_dim.positions(shared))
    laid_out = np.full([len(dim) for dim in wanted], np.nan)
    laid_out[np.ix_(*targets)] = values[np.ix_(*sources)]
    return laid_out
