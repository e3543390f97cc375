"""The graph as a CasADi tape, from which the exact derivatives come. Each array is one flat column."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, assert_never

import casadi as ca
import numpy as np

from cbadsl.dimensions import Dimensions, Role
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
    WeightedSum,
    postorder,
    through_forwards,
)
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.schedule import Loop, equation_of, operands, schedule
from cbadsl.graph.values import axis_of, rearrange, shifted, spread, start_value
from cbadsl.model.model import Model

# Enough for a catch equation up to F = 10. A run checks the tape against the numpy model, which iterates to the end.
NEWTON_STEPS = 15

# A `casadi.SX`, which has no types: the cells of an array in the order of numpy's `ravel`.
Column = Any


def objective_tape(model: Model, outputs: Sequence[Node] | None = None) -> ca.Function:
    """The function from (parameters, observations) to the objective's terms, or to the cells of `outputs`."""
    if outputs is None:
        outputs = [term.value for term in model.terms.values()]
    theta = ca.SX.sym("theta", len(model.start))
    observations = ca.SX.sym("observed", len(model.observations))
    frame = _Frame(parent=None, year=None)
    frame.columns |= _split(theta, model.parameter_nodes)
    frame.columns |= _split(observations, model.observed_nodes)

    constants = {node for node in postorder(outputs, through_forwards) if node.is_constant}
    frame.run(schedule(outputs, constants))
    # The empty column gives the result its type when there are no outputs.
    cells = ca.vertcat(ca.SX(0, 1), *map(frame.column, outputs))
    return ca.Function("terms", [theta, observations], [cells])


def _split(vector: Column, nodes: Sequence[Node]) -> dict[Node, Column]:
    """The part of a vector that holds each node."""
    columns = {}
    start = 0
    for node in nodes:
        end = start + math.prod(node.shape)
        columns[node] = vector[start:end]
        start = end
    return columns


def _numbers(node: Node) -> Column:
    """The node's starting value, as numbers that the tape cannot change."""
    return ca.SX(ca.DM(np.ravel(start_value(node))))


def _gather(column: Column, positions: np.ndarray) -> Column:
    """The cells of a column at these positions."""
    flat = np.ravel(positions)
    if len(flat) == column.numel() and np.array_equal(flat, np.arange(len(flat))):
        return column
    return column[flat.tolist(), 0]


def _applied(operator: Operator, columns: Sequence[Column]) -> Column:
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


def _reduced(reduction: Reduction, matrix: Column) -> Column:
    """One value for each row of a matrix."""
    match reduction:
        case Reduction.SUM:
            return ca.densify(ca.sum2(matrix))
        case Reduction.LOWEST:
            return reduce(ca.fmin, ca.horzsplit(matrix))
        case Reduction.HIGHEST:
            return reduce(ca.fmax, ca.horzsplit(matrix))
        case _:
            assert_never(reduction)


class _Frame:
    """The columns of nodes: for all years, or inside a loop for the year at the position `year`.

    Cells are moved by doing the same to a numpy array of their positions, and gathering them at the result.
    """

    def __init__(self, parent: _Frame | None, year: int | None) -> None:
        self.parent = parent
        self.year = year
        self.columns: dict[Node, Column] = {}
        # Inside a loop, the frame of each of its years.
        self.loop_frames: list[_Frame] = []

    def dims(self, node: Node) -> Dimensions:
        """The dimensions that the node's column holds here."""
        if self.year is None:
            return node.dims
        return tuple([dim for dim in node.dims if dim.role is not Role.YEAR])

    def positions(self, node: Node, offset: int = 0) -> np.ndarray:
        """Where each cell of the node lies in its column, or in a longer one from `offset` on."""
        shape = tuple(map(len, self.dims(node)))
        return np.arange(offset, offset + math.prod(shape)).reshape(shape)

    def size(self, node: Node) -> int:
        """The number of cells in the node's column."""
        return math.prod(map(len, self.dims(node)))

    def column(self, node: Node) -> Column:
        """The column of a constant, or of a node that this frame or one around it has computed."""
        if node not in self.columns:
            self.columns[node] = self._from_outside(node)
        return self.columns[node]

    def _from_outside(self, node: Node) -> Column:
        if self.parent is None:
            return _numbers(node)
        outer = self.parent.column(node)
        if self.year is None or self.parent.year is not None or not node.dim(Role.YEAR):
            return outer
        # Years are the first dimension, so the cells of one year lie together.
        size = self.size(node)
        return outer[self.year * size : (self.year + 1) * size]

    def run(self, steps: Sequence[Node | Loop]) -> None:
        """Puts the steps on the tape, in order."""
        for step in steps:
            if isinstance(step, Loop):
                self._run_loop(step)
            elif step not in self.columns and not step.is_constant:
                self.columns[step] = self._compute(step)

    def _run_loop(self, loop: Loop) -> None:
        frames = [_Frame(self, year) for year in range(len(loop.years))]
        for year in loop.positions:
            frames[year].loop_frames = frames
            frames[year].run(loop.nodes)
        for node in loop.nodes:
            self.columns[node] = ca.vertcat(*(frame.columns[node] for frame in frames))

    def _compute(self, node: Node) -> Column:
        """The column of a node, from those of its arguments."""
        operation = node.operation
        match operation:
            case Elementwise():
                return self._elementwise(node, operation.operator)
            case Named() | Call() | InUnit():
                return self.column(node.args[0])
            case Forward():
                return self.column(node.definition)
            case Take() | Concat() | Broadcast():
                joined, positions = self._joined(node.args)
                return _gather(joined, rearrange(node, positions, self.dims))
            case Reduce():
                (cells,) = node.args
                return _reduced(operation.reduction, self._matrix(cells, operation.along))
            case Accumulate():
                return self._accumulated(node, operation.along)
            case Delay():
                return self._delayed(node, operation.by)
            case Root():
                assert operation.is_concave, "only a concave equation can be solved inside the fit"
                return self._solved(node)
            case Constant() | Labels():
                return _numbers(node)
            case Estimate():
                # The model's parameters have their columns already. Any other estimate keeps its start.
                return _numbers(node)
            case Observed():
                raise AssertionError("observations that belong to no term of the model")
            case Unknown():
                raise AssertionError("an unknown outside the equation that solves for it")
            case Given() | Draw() | Ahead():
                raise AssertionError(f"{node!r} belongs to the advice, and cannot enter the fit")
            case WeightedSum():
                raise AssertionError("only a projection's numpy code has weighted sums")
            case _:
                assert_never(operation)

    def _joined(self, parts: Sequence[Node]) -> tuple[Column, list[np.ndarray]]:
        """Several nodes as one column, and where each one's cells lie in it."""
        columns = [self.column(part) for part in parts]
        positions = []
        offset = 0
        for part, column in zip(parts, columns, strict=True):
            positions.append(self.positions(part, offset))
            offset += column.numel()
        joined = columns[0] if len(columns) == 1 else ca.vertcat(*columns)
        return joined, positions

    def _elementwise(self, node: Node, operator: Operator) -> Column:
        if operator is Operator.WHERE and node.args[0].is_constant:
            return self._chosen_by_the_data(node)
        dims = self.dims(node)
        return _applied(operator, [self._spread(arg, dims) for arg in node.args])

    def _spread(self, node: Node, dims: Dimensions) -> Column:
        """The node's column, repeated along those of `dims` that it lacks. CasADi repeats one number by itself."""
        own = self.dims(node)
        if own in ((), dims):
            return self.column(node)
        return _gather(self.column(node), spread(self.positions(node), own, dims))

    def _chosen_by_the_data(self, where: Node) -> Column:
        """A `where` with a constant condition. Nothing of the other branch stays on the tape, not even a NaN."""
        condition, chosen, otherwise = where.args
        dims = self.dims(where)
        holds = start_value(condition) != 0
        if self.year is not None and condition.dim(Role.YEAR):
            holds = holds[self.year]
        joined, (chosen_cells, other_cells) = self._joined([chosen, otherwise])
        positions = np.where(
            spread(holds, self.dims(condition), dims),
            spread(chosen_cells, self.dims(chosen), dims),
            spread(other_cells, self.dims(otherwise), dims),
        )
        return _gather(joined, positions)

    def _delayed(self, node: Node, by: int) -> Column:
        delayed, edge = node.args
        if self.year is None:
            joined, (delayed_cells, edge_cells) = self._joined(node.args)
            return _gather(joined, shifted(delayed_cells, edge_cells, by))
        source = self.year - by
        if 0 <= source < len(self.loop_frames):
            return self.loop_frames[source].columns[delayed]
        return self.column(edge)

    def _by_label(self, node: Node, along: str) -> np.ndarray:
        """The positions of the node's cells, with one dimension moved to the front."""
        return np.moveaxis(self.positions(node), axis_of(self.dims(node), along), 0)

    def _matrix(self, node: Node, along: str) -> Column:
        """The node's cells as a matrix, with a column for each label of one dimension."""
        positions = self._by_label(node, along)
        return ca.reshape(_gather(self.column(node), positions), -1, len(positions))

    def _accumulated(self, node: Node, along: str) -> Column:
        times, plus = (ca.horzsplit(self._matrix(arg, along)) for arg in node.args)
        running = list(plus)
        for index in range(1, len(running)):
            running[index] = times[index] * running[index - 1] + running[index]
        usual_order = np.argsort(self._by_label(node, along).ravel())
        return _gather(ca.vertcat(*running), usual_order)

    def _solved(self, root: Node) -> Column:
        """A root, by Newton's method. From the lower bound, its steps climb a concave function without passing it."""
        unknown, achieved, target, lower, upper = root.args
        size = self.size(root)
        outside = [part for part in operands(root) if not part.is_constant]

        # Fresh symbols keep the derivative from walking back through every earlier year.
        symbols = [ca.SX.sym("given", self.size(part)) for part in outside]
        trial = ca.SX.sym("x", size)
        equation = _Frame(self, self.year)
        equation.columns = dict(zip(outside, symbols, strict=True))
        equation.columns[unknown] = trial
        equation.run(equation_of(root))
        gap = equation.column(achieved) - equation.column(target)
        slope = ca.densify(ca.jtimes(gap, trial, ca.SX.ones(size)))

        def step_along(line_slope: Column) -> ca.Function:
            moved = trial - gap / ca.fmax(line_slope, 1e-100)
            within_bounds = ca.fmin(ca.fmax(moved, equation.column(lower)), equation.column(upper))
            return ca.Function("step", [trial, *symbols], [within_bounds])

        newton_step = step_along(slope)
        given = [self.column(part) for part in outside]
        solution = (self.column(lower) + 1e-12) * ca.SX.ones(size)
        for _ in range(NEWTON_STEPS - 2):
            solution = newton_step(solution, *given)
        # Derivatives pass only through the last two steps. From the root, a step along a frozen slope gives the
        # exact first derivatives, and a Newton step after it the second and third.
        frozen_step = step_along(_frozen(slope))
        solution = frozen_step(_frozen(solution), *given)
        return newton_step(solution, *given)


def _frozen(column: Column) -> Column:
    """The same values, with derivatives of zero, as floor has."""
    return ca.floor(column * 2.0**80) / 2.0**80
