"""What audits look at, and what they give back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.data.grid import Cell, Row
from cbadsl.data.headings import named_axes, row_label
from cbadsl.data.table import Table
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import FISH
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.spec.blocks.stock import DataBlock


@dataclass(frozen=True)
class Finding(Problem):
    """A warning about one year, which can be acknowledged apart from the others."""

    year: int | None = None


@dataclass(frozen=True)
class Subject:
    """A table in the file's own units, cut to the years of the model."""

    name: str
    table: Table
    values: np.ndarray
    labels: tuple[tuple[int, ...], ...]
    years: tuple[int, ...]
    counts_fish: bool

    def labels_at(self, index: tuple[int, ...]) -> dict[str, int]:
        """For an index into the first dimensions."""
        return {dim: run[at] for dim, run, at in zip(self.table.dims, self.labels, index, strict=False)}

    def finding(
        self, code: str, cell: Cell | None, year: int | None, cause: Message, hint: Message | None = None
    ) -> Finding:
        if cell is None:
            return Finding(
                code, msg("{place}: {cause}", place=self.table.name, cause=cause), None, hint, year
            )
        placed = self.table.origin.problem(code, cell, cause)
        return Finding(code, placed.message, placed.span, hint, year)

    def year_of(self, row: Row) -> int | None:
        around = self.table.surroundings
        for index in around.keys:
            label = row_label(row[index].text)
            if label and (label.is_calendar_year or named_axes(around.header[index].text) == ("year",)):
                return label.first
        return None

    def rows_in_model(self) -> list[Row]:
        years = {None, *self.years}
        return [row for row in self.table.surroundings.rows if self.year_of(row) in years]

    def figures(self, rows: list[Row], columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The values of any cells of the file, NaN for text, and how far rounding may have moved each."""
        numbers, shape = self.table.surroundings.numbers, (len(rows), len(columns))
        cells = [row[index] for row in rows for index in columns]
        values = np.array([numbers.value(cell) for cell in cells], dtype=float)
        return values.reshape(shape), np.reshape([numbers.last_digit(cell) / 2 for cell in cells], shape)


def data_entries(model: Model) -> dict[str, Node]:
    block = model.context.spec.one(DataBlock)
    return {name: model.context.block(block)[name] for name in block.origin.entries}


def subjects(model: Model) -> Iterator[Subject]:
    years = model.context.axes.year.labels
    counts = [node for node in data_entries(model).values() if node.unit == FISH]
    under_counts = set(postorder(counts))
    for name, table, node in model.context.evaluator.found.tables:
        values, labels = table.values, table.labels
        if "year" in table.dims:
            kept = np.isin(labels[0], years)
            values, labels = values[kept], (tuple(np.array(labels[0])[kept].tolist()), *labels[1:])
        yield Subject(name, table, values, labels, years, node in under_counts)
