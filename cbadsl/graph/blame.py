"""From a bad cell of a formula back to the cell of the analyst's table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg, verbatim


def first_cell(mask: np.ndarray, dims: Dimensions) -> dict[str, int]:
    index = np.argwhere(mask)[0] if dims else ()
    return {dim.name: dim.labels[position] for dim, position in zip(dims, index, strict=True)}


def spell_cell(cell: dict[str, int]) -> Message:
    return verbatim(", ".join(f"{name} {label}" for name, label in cell.items()))


def value_at(values: np.ndarray, dims: Dimensions, cell: dict[str, int]) -> np.ndarray:
    """The values at a cell's labels; all of them along any dimension that the cell does not fix."""
    index = [
        dim.labels.index(cell[dim.name]) if cell.get(dim.name) in dim.labels else slice(None) for dim in dims
    ]
    return np.asarray(values[tuple(index)])


def blamed(
    problem: Problem, node: Node, cell: dict[str, int], is_culprit: Callable[[np.ndarray], np.ndarray]
) -> Problem:
    """The problem, pointed at the one table beneath `node` whose value at `cell` is at fault, if there is one."""
    parts = postorder([node], lambda part: (part.attrs["of"],) if part.op == "observed" else part.args)
    tables = [
        part
        for part in parts
        if "table" in part.attrs and is_culprit(value_at(part.attrs["value"], part.dims, cell)).any()
    ]
    if len(tables) != 1:
        return problem
    place, span = tables[0].attrs["table"].locate(**cell)
    message = msg("{place}: {cause}", place=place, cause=problem.message)
    return replace(problem, message=message, span=span or problem.span)
