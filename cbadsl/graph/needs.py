"""Which cells of each node a result really uses. It finds missing values that matter, and idle estimates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.values import REARRANGING, axis_of, rearrange, shifted, spread, start_value


def needed_cells(
    roots: Iterable[Node], only: Mapping[Node, np.ndarray] | None = None
) -> dict[Node, np.ndarray]:
    """For each node beneath `roots`, a mask of the cells that are used. `only` may give a root's own mask."""
    roots = list(roots)
    roots += [node.definition for node in postorder(roots, through_forwards) if node.op == "forward"]
    order = postorder(roots)
    needed = {node: np.zeros(node.shape, dtype=bool) for node in order}
    for node in roots:
        needed[node][...] = (only or {}).get(node, True)
    for node in reversed(order):
        if needed[node].any():
            for arg, mask in zip(node.args, argument_cells(node, needed[node]), strict=True):
                needed[arg] |= mask
    return needed


def _gathered(mask: np.ndarray, dims: Dimensions, arg: Node) -> np.ndarray:
    shared = tuple(dim for dim in dims if arg.dim(dim.name) == dim)
    dropped = tuple(axis for axis, dim in enumerate(dims) if dim not in shared)
    return spread(np.asarray(mask.any(axis=dropped)), shared, arg.dims)


def argument_cells(node: Node, mask: np.ndarray) -> Iterator[np.ndarray]:
    """For each of a node's arguments, the cells that the node's cells in `mask` use."""
    if node.op in (*REARRANGING, "delay"):
        ends = np.cumsum([0] + [int(np.prod(arg.shape)) for arg in node.args])
        cells = [np.arange(ends[i], ends[i + 1]).reshape(arg.shape) for i, arg in enumerate(node.args)]
        moved = (
            shifted(cells[0], cells[1], node.attrs["by"]) if node.op == "delay" else rearrange(node, cells)
        )
        used = np.zeros(ends[-1], dtype=bool)
        used[np.asarray(moved)[mask]] = True
        yield from (used[positions] for positions in cells)
    elif node.op == "where" and node.args[0].is_constant:
        chosen = spread(start_value(node.args[0]) != 0, node.args[0].dims, node.dims)
        for arg, part in zip(node.args, (mask, mask & chosen, mask & ~chosen), strict=True):
            yield _gathered(np.asarray(part), node.dims, arg)
    elif node.op == "accumulate":
        axis = axis_of(node.dims, node.attrs["along"])
        reached = np.flip(np.logical_or.accumulate(np.flip(mask, axis), axis), axis)
        later = reached.copy()
        np.moveaxis(later, axis, 0)[0] = False
        yield from (later, reached)
    else:
        yield from (_gathered(mask, node.dims, arg) for arg in node.args)
