"""The value of a node that needs no simulation: data, and parameters at their starting values."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.elementwise import ELEMENTWISE, REDUCTIONS
from cbadsl.graph.node import Node, postorder

REARRANGING = ("take", "concat", "broadcast")


def has_start_value(node: Node) -> bool:
    return node.varies_with <= {"parameter", "observed"}


def start_value(node: Node) -> np.ndarray:
    assert has_start_value(node)
    with np.errstate(all="ignore"):
        for part in postorder([node], lambda n: () if n.cached is not None else n.args):
            if part.cached is None:
                part.cached = np.asarray(_compute(part, [arg.cached for arg in part.args]), dtype=float)
    return node.cached


def _compute(node: Node, values: list[np.ndarray]) -> np.ndarray:
    if node.op in ELEMENTWISE:
        operands = [spread(value, arg.dims, node.dims) for value, arg in zip(values, node.args, strict=True)]
        return getattr(np, ELEMENTWISE[node.op].numpy)(*operands)
    if node.op in REDUCTIONS:
        return getattr(values[0], REDUCTIONS[node.op][0])(
            axis=axis_of(node.args[0].dims, node.attrs["along"])
        )
    if node.op in REARRANGING:
        return rearrange(node, values)
    if node.op == "accumulate":
        axis = axis_of(node.dims, node.attrs["along"])
        times, total = (np.moveaxis(value, axis, 0).copy() for value in values)
        for index in range(1, len(total)):
            total[index] += times[index] * total[index - 1]
        return np.moveaxis(total, 0, axis)
    if node.op == "delay":
        return shifted(values[0], values[1], node.attrs["by"])
    if node.op == "parameter":
        return node.attrs["parameter"].start
    if node.op == "labels":
        return np.array(node.dims[0].labels)
    return values[0] if node.args else node.attrs["value"]


def axis_of(dims: Dimensions, name: str) -> int:
    return [dim.name for dim in dims].index(name)


def spread(array: np.ndarray, dims: Dimensions, wider: Dimensions) -> np.ndarray:
    """`array`, repeated along the dimensions of `wider` that it lacks."""
    names = {dim.name for dim in dims}
    shape = [len(dim) if dim.name in names else 1 for dim in wider]
    return np.broadcast_to(np.reshape(array, shape), tuple(map(len, wider)))


def shifted(array: np.ndarray, edge: np.ndarray, by: int) -> np.ndarray:
    """Each year holds the value of `by` years before; `edge` fills the years that have none."""
    return np.concatenate([edge[:by], array[:-by]] if by > 0 else [array[-by:], edge[by:]])


def take_order(node: Node, before: Dimensions, after: Dimensions) -> list[int]:
    """Where each axis of a `take` comes from: giving a dimension another name can move it."""
    names = [dim.name for dim in before]
    if node.attrs["into"] is None:
        names.remove(node.attrs["along"])
    else:
        names[names.index(node.attrs["along"])] = node.attrs["into"].name
    return [names.index(dim.name) for dim in after]


def rearrange(
    node: Node, arrays: Sequence[np.ndarray], dims_of: Callable[[Node], Dimensions] = lambda n: n.dims
) -> np.ndarray:
    """An operation that only moves cells. It serves for values and for arrays of positions alike."""
    dims, source = dims_of(node), dims_of(node.args[0])
    if node.op == "broadcast":
        return spread(arrays[0], source, dims)
    axis = axis_of(source, node.attrs["along"])
    if node.op == "concat":
        return np.concatenate(arrays, axis=axis)
    positions = node.attrs["positions"]
    taken = np.take(arrays[0], positions if node.attrs["into"] else positions[0], axis=axis)
    return np.transpose(taken, take_order(node, source, dims))
