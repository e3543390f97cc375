"""From a bad cell of a formula back to the cell of the analyst's table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from cbadsl.dimensions import Dimensions, Label, dimension_in_words
from cbadsl.graph.node import Node, Observed, postorder
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

# A label for each dimension, by the dimension's name.
Cell = Mapping[str, Label]


def first_cell(mask: np.ndarray, dims: Dimensions) -> dict[str, Label]:
    """The labels of the first cell that a mask marks."""
    if not dims:
        return {}
    positions = np.argwhere(mask)[0]
    return {dim.name: dim.labels[position] for dim, position in zip(dims, positions, strict=True)}


def spell_cell(cell: Cell) -> Message:
    """A cell for a message: `year 2001, age 3`."""
    parts = {f"part{index}": dimension_in_words(*place) for index, place in enumerate(cell.items())}
    return Message(", ".join(f"{{{field}}}" for field in parts), parts)


def value_at(values: np.ndarray, dims: Dimensions, cell: Cell) -> np.ndarray:
    """The values at a cell's labels; all of them along any dimension that the cell does not fix."""
    index: list[int | slice] = []
    for dim in dims:
        if cell.get(dim.name) in dim.labels:
            index.append(dim.labels.index(cell[dim.name]))
        else:
            index.append(slice(None))
    return np.asarray(values[tuple(index)])


def _through_observations(node: Node) -> tuple[Node, ...]:
    if isinstance(node.operation, Observed):
        return (node.operation.data,)
    return node.args


def table_at_fault(node: Node, cell: Cell, is_culprit: Callable[[np.ndarray], np.ndarray]) -> Node | None:
    """The one table beneath `node` whose value at `cell` is at fault, if there is one."""
    tables = []
    for part in postorder([node], _through_observations):
        if part.table is not None and is_culprit(value_at(start_value(part), part.dims, cell)).any():
            tables.append(part)
    return tables[0] if len(tables) == 1 else None


def blamed(
    problem: Problem, node: Node, cell: Cell, is_culprit: Callable[[np.ndarray], np.ndarray]
) -> Problem:
    """The problem, pointed at the table that is at fault, if there is one."""
    at_fault = table_at_fault(node, cell, is_culprit)
    if at_fault is None or at_fault.table is None:
        return problem
    place, span = at_fault.table.locate(**cell)
    message = msg("{place}: {cause}", place=place, cause=problem.message)
    return replace(problem, message=message, span=span or problem.span)
