"""Which cells of each node a result really uses. It finds missing values that matter, and idle estimates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.node import Accumulate, Concat, Delay, Forward, Node, Take, postorder, through_forwards
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import axis_of, rearrange, shifted, spread, start_value


def needed_cells(
    roots: Iterable[Node], only: Mapping[Node, np.ndarray] | None = None
) -> dict[Node, np.ndarray]:
    """For each node beneath `roots`, a mask of the cells that are used. `only` may give a root's own mask."""
    roots = list(roots)
    only = only or {}
    # All of the stock's state is computed, whichever of its cells are read.
    for node in postorder(roots, through_forwards):
        if isinstance(node.operation, Forward):
            roots.append(node.definition)
    order = postorder(roots)
    # A mask is never changed in place, so that nodes can share it. Most have the one mask of every cell.
    needed: dict[Node, np.ndarray] = {}

    def add(node: Node, mask: np.ndarray) -> None:
        whole = _every_cell(node.shape)
        so_far = needed.get(node)
        if so_far is None or mask is whole:
            needed[node] = mask
        elif so_far is not whole and so_far is not mask:
            needed[node] = np.asarray(so_far | mask)

    for node in roots:
        whole = _every_cell(node.shape)
        add(node, np.asarray(whole & only[node]) if node in only else whole)
    for node in reversed(order):
        if node.args:
            for arg, mask in zip(node.args, argument_cells(node, needed[node]), strict=True):
                add(arg, mask)
    return {node: needed[node] for node in order}


@lru_cache(maxsize=256)
def _every_cell(shape: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(True, shape)


def argument_cells(node: Node, mask: np.ndarray) -> list[np.ndarray]:
    """For each of a node's arguments, the cells that the node's cells in `mask` use."""
    operation = node.operation
    if isinstance(operation, Take | Delay) or (isinstance(operation, Concat) and not _is_whole(mask)):
        return [_simplest(cells) for cells in _moved_cells(node, mask)]
    if node.operator is Operator.WHERE and node.args[0].is_constant:
        return [_simplest(cells) for cells in _chosen_cells(node, mask)]
    if isinstance(operation, Accumulate):
        return _earlier_cells(mask, axis_of(node.dims, operation.along))
    return [_gathered(mask, node.dims, arg) for arg in node.args]


def _is_whole(mask: np.ndarray) -> bool:
    return mask is _every_cell(mask.shape) and mask.size > 0


def _simplest(mask: np.ndarray | np.bool_) -> np.ndarray:
    """The mask as an array: the shared one, if it has every cell."""
    return _every_cell(mask.shape) if np.count_nonzero(mask) == mask.size else np.asarray(mask)


def _moved_cells(node: Node, mask: np.ndarray) -> list[np.ndarray]:
    """Numbers the cells of all the arguments, moves the numbers, and sees which of them land in the mask."""
    numbered = []
    count = 0
    for arg in node.args:
        size = math.prod(arg.shape)
        numbered.append(np.arange(count, count + size).reshape(arg.shape))
        count += size
    if isinstance(node.operation, Delay):
        moved = shifted(numbered[0], numbered[1], node.operation.by)
    else:
        moved = rearrange(node, numbered)
    used = np.zeros(count, dtype=bool)
    used[np.asarray(moved)[mask]] = True
    return [used[numbers] for numbers in numbered]


def _chosen_cells(node: Node, mask: np.ndarray) -> list[np.ndarray]:
    """Where the file alone settles a choice, each cell uses only the side that is chosen."""
    condition, chosen, otherwise = node.args
    holds = spread(start_value(condition) != 0, condition.dims, node.dims)
    return [
        _gathered(np.asarray(mask), node.dims, condition),
        _gathered(np.asarray(mask & holds), node.dims, chosen),
        _gathered(np.asarray(mask & ~holds), node.dims, otherwise),
    ]


def _earlier_cells(mask: np.ndarray, axis: int) -> list[np.ndarray]:
    """A running value uses every earlier cell, apart from the first of `times`."""
    of_plus = np.flip(np.logical_or.accumulate(np.flip(mask, axis), axis), axis)
    of_times = of_plus.copy()
    np.moveaxis(of_times, axis, 0)[0] = False
    return [of_times, of_plus]


def _gathered(mask: np.ndarray, dims: Dimensions, arg: Node) -> np.ndarray:
    """A mask over `dims` as one over an argument's dimensions: a cell is used if any that it feeds is."""
    if arg.dims == dims:
        return mask
    if _is_whole(mask):
        return _every_cell(arg.shape)
    shared = tuple(dim for dim in dims if arg.dim(dim.name) == dim)
    dropped = tuple(axis for axis, dim in enumerate(dims) if dim not in shared)
    gathered = _simplest(mask.any(axis=dropped))
    return gathered if shared == arg.dims else spread(gathered, shared, arg.dims)
