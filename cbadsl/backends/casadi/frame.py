"""Each operation of the graph as CasADi expressions, for an unrolled tape and for whole arrays alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import assert_never

import casadi as ca
import numpy as np

from cbadsl.backends.casadi import columns
from cbadsl.backends.casadi.columns import Column, Kind, gather
from cbadsl.backends.casadi.years import Carried, YearStep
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
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.schedule import Loop, equation_of, operands
from cbadsl.graph.values import axis_of, rearrange, shifted, spread, start_value

# Enough for a catch equation up to F = 10. A run checks the tape against the numpy model, which iterates to the end.
NEWTON_STEPS = 15


class Frame:
    """The columns of nodes: for all years, or in a loop for any one year.

    Cells are moved by doing the same to a numpy array of their positions, and gathering them at the result.
    """

    def __init__(self, kind: Kind, *, in_loop: bool = False) -> None:
        self.kind = kind
        self.in_loop = in_loop
        self.columns: dict[Node, Column] = {}
        # In a loop, what `YearStep` needs to know of each delay and of each search.
        self._delays: dict[Node, tuple[int, Column, Column]] = {}
        self._searches: list[tuple[Column, Column]] = []
        self._sets_searches_apart = False

    def dims(self, node: Node) -> Dimensions:
        """The dimensions that the node's column holds here."""
        if not self.in_loop:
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
        """The column of a constant, or of a node that has been given or computed."""
        if node not in self.columns:
            assert self._is_fixed(node), f"{node!r} has not been computed"
            self.columns[node] = columns.numbers(self.kind, start_value(node))
        return self.columns[node]

    def _is_fixed(self, node: Node) -> bool:
        """Whether the node is a constant here. In a loop, one that runs over years is not."""
        return node.is_constant and not (self.in_loop and node.dim(Role.YEAR))

    def take_as_inputs(self, nodes: Sequence[Node]) -> Column:
        """Makes a symbol that holds these nodes' cells, one node after another."""
        sizes = [self.size(node) for node in nodes]
        symbol = self.kind.sym("x", sum(sizes))
        self.columns |= dict(zip(nodes, columns.split(symbol, sizes), strict=True))
        return symbol

    def cells(self, nodes: Sequence[Node]) -> Column:
        """The nodes' columns, end to end."""
        return columns.joined(self.kind, [self.column(node) for node in nodes])

    def run(self, steps: Sequence[Node | Loop], outputs: Sequence[Node]) -> None:
        """Puts the steps on the tape, in order. Of a loop, it keeps what `outputs` or other steps use."""
        for number, step in enumerate(steps):
            if isinstance(step, Loop):
                used = _used_by(steps[number + 1 :]).union(outputs)
                self._run_loop(step, [node for node in step.nodes if node in used])
            elif step not in self.columns and not step.is_constant:
                self.columns[step] = self._compute(step)

    def _run_loop(self, loop: Loop, wanted: Sequence[Node]) -> None:
        year = Frame(ca.SX, in_loop=True)
        year._sets_searches_apart = self.kind is ca.MX
        inside = set(loop.nodes)
        used = dict.fromkeys(part for node in loop.nodes for part in operands(node))
        outside = [part for part in used if part not in inside and not year._is_fixed(part)]
        yearly = [part for part in outside if part.dim(Role.YEAR)]
        steady = [part for part in outside if not part.dim(Role.YEAR)]

        symbols = year.take_as_inputs(steady), year.take_as_inputs(yearly)
        year.run(loop.nodes, wanted)
        carried = [Carried(*parts, left=year.column(delay.args[0])) for delay, parts in year._delays.items()]
        step = YearStep(*symbols, carried, year._searches, year.cells(wanted))
        found = step.repeated(self.kind, loop, self.cells(steady), [self.column(part) for part in yearly])
        for node, rows in zip(wanted, columns.split(found, list(map(year.size, wanted))), strict=True):
            self.columns[node] = ca.vec(rows)

    def _compute(self, node: Node) -> Column:
        """The column of a node, from those of its arguments."""
        operation = node.operation
        match operation:
            case Elementwise():
                return self._elementwise(node, operation.operator)
            case InUnit(has_no_derivative=True):
                return self._searched(self.column(node.args[0]))
            case Named() | Call() | InUnit():
                return self.column(node.args[0])
            case Forward():
                return self.column(node.definition)
            case Take() | Concat() | Broadcast():
                joined, positions = self._joined(node.args)
                return gather(joined, rearrange(node, positions, self.dims))
            case Reduce():
                (cells,) = node.args
                axis = axis_of(self.dims(cells), operation.along)
                return columns.reduced(operation.reduction, self.column(cells), self.positions(cells), axis)
            case Accumulate():
                return self._accumulated(node, operation.along)
            case Delay():
                return self._delayed(node, operation.by)
            case Root():
                assert operation.is_concave, "only a concave equation can be solved inside the fit"
                return self._solved(node)
            case Constant() | Labels():
                return columns.numbers(self.kind, start_value(node))
            case Estimate():
                # The model's parameters have their columns already. Any other estimate keeps its start.
                return columns.numbers(self.kind, start_value(node))
            case Observed():
                raise AssertionError("observations that belong to no term of the model")
            case Unknown():
                raise AssertionError("an unknown outside the equation that solves for it")
            case Given() | Draw() | Ahead():
                raise AssertionError(f"{node!r} belongs to the advice, and cannot enter the fit")
            case WeightedSum():
                return self._weighted_sum(node, operation.along)
            case _:
                assert_never(operation)

    def _joined(self, parts: Sequence[Node]) -> tuple[Column, list[np.ndarray]]:
        """Several nodes as one column, and where each one's cells lie in it."""
        positions = []
        offset = 0
        for part in parts:
            positions.append(self.positions(part, offset))
            offset += self.size(part)
        return self.cells(parts), positions

    def _elementwise(self, node: Node, operator: Operator) -> Column:
        if operator is Operator.WHERE and self._is_fixed(node.args[0]):
            return self._chosen_by_the_data(node)
        dims = self.dims(node)
        result = ca.densify(columns.applied(operator, [self._spread(arg, dims) for arg in node.args]))
        return result if result.numel() == self.size(node) else ca.repmat(result, self.size(node), 1)

    def _spread(self, node: Node, dims: Dimensions) -> Column:
        """The node's column, repeated along those of `dims` that it lacks. CasADi repeats one number by itself."""
        own = self.dims(node)
        if own in ((), dims):
            return self.column(node)
        if self._is_fixed(node):
            return columns.numbers(self.kind, spread(start_value(node), own, dims))
        if own == dims[-len(own) :]:
            return ca.vec(ca.repmat(self.column(node), 1, math.prod(map(len, dims[: -len(own)]))))
        if own == dims[: len(own)]:
            return ca.vec(ca.mtimes(ca.DM.ones(math.prod(map(len, dims[len(own) :]))), self.column(node).T))
        return gather(self.column(node), spread(self.positions(node), own, dims))

    def _chosen_by_the_data(self, where: Node) -> Column:
        """A `where` with a constant condition. Nothing of the other branch stays on the tape, not even a NaN."""
        condition, chosen, otherwise = where.args
        dims = self.dims(where)
        holds = start_value(condition) != 0
        joined, (chosen_cells, other_cells) = self._joined([chosen, otherwise])
        positions = np.where(
            spread(holds, self.dims(condition), dims),
            spread(chosen_cells, self.dims(chosen), dims),
            spread(other_cells, self.dims(otherwise), dims),
        )
        return gather(joined, positions)

    def _delayed(self, node: Node, by: int) -> Column:
        if self.in_loop:
            exists = ca.SX.sym("exists")
            earlier = ca.SX.sym("earlier", self.size(node))
            self._delays[node] = (by, exists, earlier)
            return ca.if_else(exists, earlier, self.column(node.args[1]))
        joined, (delayed_cells, edge_cells) = self._joined(node.args)
        return gather(joined, shifted(delayed_cells, edge_cells, by))

    def _accumulated(self, node: Node, along: str) -> Column:
        positions = self.positions(node)
        axis = axis_of(self.dims(node), along)
        times, running = (columns.slices(self.column(arg), positions, axis) for arg in node.args)
        for index in range(1, len(running)):
            running[index] = times[index] * running[index - 1] + running[index]
        usual_order = np.argsort(np.moveaxis(positions, axis, 0).ravel())
        return gather(ca.vertcat(*running), usual_order)

    def _weighted_sum(self, node: Node, along: str) -> Column:
        """A product of matrices for each cell of the dimensions that both arguments keep."""
        left, right = node.args
        kept = [dim.name for dim in self.dims(node)]
        shared = [name for name in kept if left.dim(name) and right.dim(name)]
        rows = [name for name in kept if not right.dim(name)]
        others = [name for name in kept if not left.dim(name)]
        left_cells = self._grouped(left, shared, rows, [along])
        right_cells = self._grouped(right, shared, [along], others)
        product = columns.matrix_product(self.column(left), left_cells, self.column(right), right_cells)
        return gather(product, np.argsort(self._grouped(node, shared, rows, others).ravel()))

    def _grouped(self, node: Node, *groups: list[str]) -> np.ndarray:
        """The positions of the node's cells, with one axis for each group of dimensions."""
        order = [axis_of(self.dims(node), name) for group in groups for name in group]
        shape = [math.prod(len(node.required_dim(name)) for name in group) for group in groups]
        return self.positions(node).transpose(order).reshape(shape)

    def _searched(self, column: Column) -> Column:
        """What a search has reached. No derivative passes through it."""
        if not self._sets_searches_apart:
            return columns.frozen(column)
        symbol = ca.SX.sym("searched", column.numel())
        self._searches.append((symbol, column))
        return symbol

    def _solved(self, root: Node) -> Column:
        """A root, by Newton's method. From the lower bound, its steps climb a concave function without passing it."""
        unknown, achieved, target, lower, upper = root.args
        size = self.size(root)
        outside = [part for part in operands(root) if not self._is_fixed(part)]

        # Fresh symbols keep the derivative from walking back through every earlier year.
        equation = Frame(ca.SX, in_loop=self.in_loop)
        symbols = equation.take_as_inputs(outside)
        trial = equation.take_as_inputs([unknown])
        equation.run(equation_of(root), [achieved, target])
        gap = equation.column(achieved) - equation.column(target)
        slope = ca.densify(ca.jtimes(gap, trial, ca.SX.ones(size)))

        def step_along(line_slope: Column) -> ca.Function:
            moved = trial - gap / ca.fmax(line_slope, 1e-100)
            within_bounds = ca.fmin(ca.fmax(moved, equation.column(lower)), equation.column(upper))
            return ca.Function("step", [trial, symbols], [within_bounds])

        newton_step = step_along(slope)
        given = self.cells(outside)
        solution = (self.column(lower) + 1e-12) * self.kind.ones(size)
        for _ in range(NEWTON_STEPS - 2):
            solution = newton_step(solution, given)
        # Derivatives pass only through the last two steps. From the root, a step along a frozen slope gives the
        # exact first derivatives, and a Newton step after it the second and third.
        frozen_step = step_along(columns.frozen(slope))
        solution = frozen_step(self._searched(solution), given)
        return newton_step(solution, given)


def _used_by(steps: Sequence[Node | Loop]) -> set[Node]:
    """The nodes that these steps read."""
    nodes = [node for step in steps for node in (step.nodes if isinstance(step, Loop) else [step])]
    return {part for node in nodes for part in operands(node)}
