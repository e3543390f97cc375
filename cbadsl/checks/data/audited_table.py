"""A table as the audits see it: in the file's own units, and cut to the years of the model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cbadsl.checks.finding import Finding
from cbadsl.data.grid import Cell, Row
from cbadsl.data.headings import named_axes, row_label
from cbadsl.data.table import Table
from cbadsl.dimensions import Dimension, Dimensions, Label, Role
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import FISH
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.spec.blocks.stock import DataBlock


class Figures(NamedTuple):
    """Some cells of a file, by row and column."""

    # NaN stands for text.
    values: np.ndarray
    # How far rounding may have moved each value.
    rounding: np.ndarray


@dataclass(frozen=True)
class AuditedTable:
    """A table that the file reads. `values` and `dims` leave out the years that the model does not have."""

    # The file's own name for it.
    name: str
    table: Table
    values: np.ndarray
    dims: Dimensions
    model_years: Dimension
    counts_fish: bool

    @property
    def is_by_year(self) -> bool:
        """Whether it runs over years. They are then its first dimension."""
        return self.table.dim(Role.YEAR) is not None

    @property
    def has_groups_or_bins(self) -> bool:
        """Whether it runs over a dimension such as areas or lengths, whose labels need not be whole numbers."""
        return any(dim.role in (Role.GROUP, Role.SIZE) for dim in self.dims)

    def labels_at(self, index: tuple[int, ...]) -> dict[str, Label]:
        """The labels at an index into the first dimensions of `values`."""
        return {dim.name: dim.labels[position] for dim, position in zip(self.dims, index, strict=False)}

    def year_at(self, index: tuple[int, ...]) -> int | None:
        """The year at an index into `values`, if the table has years."""
        return self.dims[0].whole_numbers[index[0]] if self.is_by_year else None

    def year_of(self, row: Row) -> int | None:
        """The year that a row of the file is labelled with, if any."""
        layout = self.table.surroundings
        for column in layout.keys:
            label = row_label(row[column].text)
            if label is None:
                continue
            if label.is_calendar_year and not self._is_a_bin(label.first):
                return label.first
            if named_axes(layout.header[column].text) == (Role.YEAR,):
                return label.first
        return None

    def _is_a_bin(self, number: int) -> bool:
        """A bin of 2000 g or 2000 mm looks like a year."""
        return any(dim.role is Role.SIZE and number in dim.labels for dim in self.dims)

    def rows_in_model(self) -> list[Row]:
        """The rows of the file, without those of years that the model does not have."""
        years = {None, *self.model_years.labels}
        return [row for row in self.table.surroundings.rows if self.year_of(row) in years]

    def figures(self, rows: Sequence[Row], columns: Sequence[int]) -> Figures:
        """The numbers in any cells of the file, whether or not they were read."""
        numbers = self.table.surroundings.numbers
        cells = [row[column] for row in rows for column in columns]
        values = np.array([numbers.value(cell) for cell in cells], dtype=float)
        rounding = np.array([numbers.last_digit(cell) / 2 for cell in cells], dtype=float)
        shape = (len(rows), len(columns))
        return Figures(values.reshape(shape), rounding.reshape(shape))

    def finding(
        self, code: str, cell: Cell | None, year: int | None, cause: Message, hint: Message | None = None
    ) -> Finding:
        """A warning that names the cell's place, or else only the file."""
        if cell is None:
            message = msg("{place}: {cause}", place=self.table.name, cause=cause)
            return Finding(code, message, None, hint, year)
        placed = self.table.origin.problem(code, cell, cause)
        return Finding(code, placed.message, placed.span, hint, year)


def data_entries(model: Model) -> dict[str, Node]:
    """The value of each name of the `data` block."""
    block = model.spec.one(DataBlock)
    values = model.formulas.block(block)
    return {name: values.node(name) for name in block.origin.entries}


def audited_tables(model: Model) -> Iterator[AuditedTable]:
    """Each table that the file reads."""
    model_years = model.axes.year
    counts = [node for node in data_entries(model).values() if node.unit == FISH]
    parts_of_counts = set(postorder(counts))
    for name, table, node in model.tables:
        values = table.values
        dims = table.dimensions
        years = table.dim(Role.YEAR)
        if years is not None:
            kept = years.only(year for year in years.labels if year in model_years.labels)
            values = values[list(years.positions(kept.labels))]
            dims = (kept, *dims[1:])
        yield AuditedTable(name, table, values, dims, model_years, counts_fish=node in parts_of_counts)
