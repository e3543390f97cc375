"""The value of a node that needs no simulation: data, and parameters at their starting values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from string import ascii_letters
from typing import assert_never

import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.node import (
    Accumulate,
    Ahead,
    Broadcast,
    Call,
    Concat,
    Constant,
    Delay,
    Draw,
    Elementwise,
    Estimate,
    Forward,
    Given,
    InUnit,
    Labels,
    Named,
    Node,
    Observed,
    Reduce,
    Root,
    Take,
    Unknown,
    Varying,
    WeightedSum,
    postorder,
)
from cbadsl.graph.operators import numpy_function, numpy_method

# The operations that only move cells.
Rearranging = Take | Concat | Broadcast

_KNOWN_AT_THE_START = {Varying.ESTIMATE, Varying.OBSERVED}


def has_start_value(node: Node) -> bool:
    """Whether the node depends on nothing but data and estimates."""
    return node.varies_with <= _KNOWN_AT_THE_START


def start_value(node: Node) -> np.ndarray:
    """The node's value with every estimate at its start."""
    if node.known_value is None:
        assert has_start_value(node)
        with np.errstate(all="ignore"):
            for part in postorder([node], _unless_known):
                if part.known_value is None:
                    values = [start_value(arg) for arg in part.args]
                    part.known_value = np.asarray(computed(part, values), dtype=float)
    assert node.known_value is not None
    return node.known_value


def _unless_known(node: Node) -> tuple[Node, ...]:
    return node.args if node.known_value is None else ()


def computed(node: Node, values: list[np.ndarray]) -> np.ndarray:
    """The value of a node, from those of its arguments."""
    operation = node.operation
    match operation:
        case Named() | Call() | InUnit():
            return values[0]
        case Constant() | Observed():
            return operation.value
        case Elementwise():
            function = getattr(np, numpy_function(operation.operator))
            return np.asarray(function(*spread_arguments(node, values, node.dims)))
        case Take() | Concat() | Broadcast():
            return rearrange(node, values)
        case Labels():
            return np.array(node.dims[0].labels)
        case Estimate():
            return operation.parameter.start
        case Reduce():
            method = getattr(values[0], numpy_method(operation.reduction))
            return np.asarray(method(axis=axis_of(node.args[0].dims, operation.along)))
        case WeightedSum():
            return np.asarray(np.einsum(subscripts(node), *values, optimize=True))
        case Accumulate():
            return _accumulated(values[0], values[1], axis_of(node.dims, operation.along))
        case Delay():
            return shifted(values[0], values[1], operation.by)
        case Given() | Draw() | Unknown() | Forward() | Root() | Ahead():
            raise AssertionError(f"{node!r} has no starting value")
        case _:
            assert_never(operation)


def spread_arguments(node: Node, values: list[np.ndarray], dims: Dimensions) -> list[np.ndarray]:
    """The values of a node's arguments, each repeated over all of `dims`."""
    return [spread(value, arg.dims, dims) for value, arg in zip(values, node.args, strict=True)]


def _accumulated(times: np.ndarray, plus: np.ndarray, axis: int) -> np.ndarray:
    times = np.moveaxis(times, axis, 0)
    total = np.moveaxis(plus, axis, 0).copy()
    for index in range(1, len(total)):
        total[index] += times[index] * total[index - 1]
    return np.moveaxis(total, 0, axis)


def axis_of(dims: Dimensions, name: str) -> int:
    """Where a dimension stands among others."""
    return [dim.name for dim in dims].index(name)


def spread(array: np.ndarray, dims: Dimensions, wider: Dimensions) -> np.ndarray:
    """`array`, repeated along the dimensions of `wider` that it lacks."""
    if dims == wider and isinstance(array, np.ndarray) and array.ndim == len(dims) > 0:
        return array
    names = {dim.name for dim in dims}
    shape = [len(dim) if dim.name in names else 1 for dim in wider]
    return np.broadcast_to(np.reshape(array, shape), tuple(map(len, wider)))


def shifted(array: np.ndarray, edge: np.ndarray, by: int) -> np.ndarray:
    """The array with each year holding the value of `by` years before. `edge` fills the years that have none."""
    if by > 0:
        return np.concatenate([edge[:by], array[:-by]])
    return np.concatenate([array[-by:], edge[by:]])


def take_order(node: Node, before: Dimensions, after: Dimensions) -> list[int]:
    """Where each axis of a `Take` comes from: giving a dimension another name can move it."""
    take = node.operation
    assert isinstance(take, Take)
    names = [dim.name for dim in before]
    if take.into is None:
        names.remove(take.along)
    else:
        names[names.index(take.along)] = take.into.name
    return [names.index(dim.name) for dim in after]


def _own_dims(node: Node) -> Dimensions:
    return node.dims


def rearrange(
    node: Node, arrays: Sequence[np.ndarray], dims_of: Callable[[Node], Dimensions] = _own_dims
) -> np.ndarray:
    """Does an operation that only moves cells. It serves for values and for arrays of positions alike."""
    operation = node.operation
    assert isinstance(operation, Rearranging)
    dims = dims_of(node)
    source = dims_of(node.args[0])
    if isinstance(operation, Broadcast):
        return spread(arrays[0], source, dims)
    axis = axis_of(source, operation.along)
    if isinstance(operation, Concat):
        return np.concatenate(arrays, axis=axis)
    # One position, not in a list, also takes the axis away.
    positions = operation.positions if operation.into else operation.positions[0]
    taken = np.take(arrays[0], positions, axis=axis)
    return np.transpose(taken, take_order(node, source, dims))


def subscripts(node: Node, dims_of: Callable[[Node], Dimensions] = _own_dims) -> str:
    """A `WeightedSum` as numpy's `einsum` writes it. Axes that follow those of the dimensions are kept."""
    letters: dict[str, str] = {}
    spelled = []
    for part in (*node.args, node):
        own = [letters.setdefault(dim.name, ascii_letters[len(letters)]) for dim in dims_of(part)]
        spelled.append("".join(own) + "...")
    return "{},{}->{}".format(*spelled)
