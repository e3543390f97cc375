"""CasADi's operations on arrays. Each array is one flat column."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from typing import Any, assert_never

import casadi as ca
import numpy as np

from cbadsl.graph.operators import Operator, Reduction

# The cells of an array in the order of numpy's `ravel`. CasADi has no types. In a `casadi.SX` each cell is an
# expression of its own; a `casadi.MX` is one expression for the whole array.
Column = Any
# One of those two classes.
Kind = Any


def split(column: Column, sizes: Sequence[int]) -> list[Column]:
    """A column cut into parts of these sizes."""
    return list(ca.vertsplit(column, [0, *accumulate(sizes)])) if sizes else []


def joined(kind: Kind, columns: Sequence[Column]) -> Column:
    """Columns end to end. There may be none."""
    return columns[0] if len(columns) == 1 else kind(ca.vertcat(kind(0, 1), *columns))


def numbers(kind: Kind, values: np.ndarray) -> Column:
    """Numbers that the tape cannot change."""
    return kind(ca.DM(np.ravel(values).tolist()))


def gather(column: Column, positions: np.ndarray) -> Column:
    """The cells of a column at these positions."""
    flat = np.ravel(positions)
    if len(flat) == column.numel() and np.array_equal(flat, np.arange(len(flat))):
        return column
    return column.nz[flat.tolist()] if column.numel() > 1 else ca.repmat(column, len(flat), 1)


def applied(operator: Operator, columns: Sequence[Column]) -> Column:
    """An operator, cell by cell."""
    match operator:
        case Operator.ADD:
            return ca.plus(*columns)
        case Operator.SUBTRACT:
            return ca.minus(*columns)
        case Operator.MULTIPLY:
            return ca.times(*columns)
        case Operator.DIVIDE:
            return ca.rdivide(*columns)
        case Operator.NEGATE:
            return -columns[0]
        case Operator.POWER:
            return ca.power(*columns)
        case Operator.EXP:
            return ca.exp(*columns)
        case Operator.EXPM1:
            return ca.expm1(*columns)
        case Operator.LN:
            return ca.log(*columns)
        case Operator.TANH:
            return ca.tanh(*columns)
        case Operator.SQRT:
            return ca.sqrt(*columns)
        case Operator.ABS:
            return ca.fabs(*columns)
        case Operator.MIN:
            return ca.fmin(*columns)
        case Operator.MAX:
            return ca.fmax(*columns)
        case Operator.WHERE:
            return ca.if_else(*columns)
        case Operator.LESS:
            return ca.lt(*columns)
        case Operator.LESS_OR_EQUAL:
            return ca.le(*columns)
        case Operator.GREATER:
            return ca.gt(*columns)
        case Operator.GREATER_OR_EQUAL:
            return ca.ge(*columns)
        case Operator.EQUAL:
            return ca.eq(*columns)
        case Operator.NOT_EQUAL:
            return ca.ne(*columns)
        case Operator.AND:
            return ca.logic_and(*columns)
        case Operator.OR:
            return ca.logic_or(*columns)
        case Operator.NOT:
            return ca.logic_not(*columns)
        case _:
            assert_never(operator)


def reduced(reduction: Reduction, column: Column, positions: np.ndarray, axis: int) -> Column:
    """The sum, the lowest or the highest along one axis of the cells at `positions`."""
    match reduction:
        case Reduction.SUM:
            if axis == 0:
                return ca.densify(ca.sum2(ca.reshape(column, -1, len(positions))))
            along_last = gather(column, np.moveaxis(positions, axis, -1))
            return ca.densify(ca.vec(ca.sum1(ca.reshape(along_last, positions.shape[axis], -1))))
        case Reduction.LOWEST:
            return reduce(ca.fmin, slices(column, positions, axis))
        case Reduction.HIGHEST:
            return reduce(ca.fmax, slices(column, positions, axis))
        case _:
            assert_never(reduction)


def slices(column: Column, positions: np.ndarray, axis: int) -> list[Column]:
    """A column for each place along one axis."""
    count = positions.shape[axis]
    return split(gather(column, np.moveaxis(positions, axis, 0)), [positions.size // count] * count)


def matrix_product(left: Column, left_cells: np.ndarray, right: Column, right_cells: np.ndarray) -> Column:
    """What numpy's `matmul` gives for two stacks of matrices, which are the cells at these positions."""
    _, _, inner = left_cells.shape
    pairs = zip(slices(left, left_cells, 0), slices(right, right_cells, 0), strict=True)
    # CasADi fills a matrix by columns, so each is the transpose of numpy's.
    products = [ca.mtimes(ca.reshape(b, -1, inner), ca.reshape(a, inner, -1)) for a, b in pairs]
    return ca.densify(ca.vertcat(*map(ca.vec, products)))


def frozen(column: Column) -> Column:
    """The same values, with derivatives of zero, as floor has."""
    return ca.floor(column * 2.0**80) / 2.0**80
