"""The graph as a CasADi tape, from which the exact derivatives come. Each array is one flat column."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import casadi as ca
import numpy as np

from cbadsl.dimensions import Dimensions
from cbadsl.graph.elementwise import ELEMENTWISE, REDUCTIONS
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.schedule import Loop, equation_of, operands, schedule
from cbadsl.graph.values import REARRANGING, axis_of, rearrange, shifted, spread, start_value
from cbadsl.model.model import Model

# Enough for a catch equation up to F = 10. A run checks the tape against the numpy model, which iterates to the end.
NEWTON_STEPS = 15

Column = Any


def objective_tape(model: Model, outputs: Sequence[Node] | None = None) -> ca.Function:
    """From (parameters, observations) to the objective's terms, or to the cells of `outputs`, as one vector."""
    outputs = [term.value for term in model.terms.values()] if outputs is None else outputs
    theta, observations = ca.SX.sym("theta", len(model.start)), ca.SX.sym("observed", len(model.observations))
    frame = _Frame(None, None)
    for vector, leaves in ((theta, model.parameter_nodes), (observations, model.observed_nodes)):
        ends = np.cumsum([0, *(math.prod(leaf.shape) for leaf in leaves)]).tolist()
        frame.columns |= {leaf: vector[ends[index] : ends[index + 1]] for index, leaf in enumerate(leaves)}
    constants = {node for node in postorder(outputs, through_forwards) if node.is_constant}
    frame.run(schedule(outputs, constants))
    return ca.Function("terms", [theta, observations], [ca.vertcat(ca.SX(0, 1), *map(frame.column, outputs))])


def _gather(column: Column, positions: np.ndarray) -> Column:
    flat = np.ravel(positions)
    if len(flat) == column.numel() and np.array_equal(flat, np.arange(len(flat))):
        return column
    return column[flat.tolist(), 0]


class _Frame:
    """Values for all years, or inside a loop for the year at position `t`."""

    def __init__(self, parent: _Frame | None, t: int | None) -> None:
        self.parent, self.t = parent, t
        self.columns: dict[Node, Column] = {}
        self.years: list[_Frame] = []

    def dims(self, node: Node) -> Dimensions:
        return tuple(dim for dim in node.dims if self.t is None or dim.name != "year")

    def positions(self, node: Node, offset: int = 0) -> np.ndarray:
        shape = tuple(map(len, self.dims(node)))
        return np.arange(offset, offset + math.prod(shape)).reshape(shape)

    def constant(self, node: Node) -> np.ndarray:
        value = start_value(node)
        return value[self.t] if self.t is not None and node.dim("year") else value

    def column(self, node: Node) -> Column:
        if node not in self.columns:
            if self.parent is None:
                self.columns[node] = ca.SX(ca.DM(np.ravel(start_value(node))))
            elif self.t is None or self.parent.t is not None or not node.dim("year"):
                self.columns[node] = self.parent.column(node)
            else:
                size = self.positions(node).size
                self.columns[node] = self.parent.column(node)[self.t * size : (self.t + 1) * size]
        return self.columns[node]

    def run(self, steps: Sequence[Node | Loop]) -> None:
        for step in steps:
            if isinstance(step, Loop):
                self._loop(step)
            elif step not in self.columns and not step.is_constant:
                self.columns[step] = self._compute(step)

    def _loop(self, loop: Loop) -> None:
        years = [_Frame(self, t) for t in range(len(loop.years))]
        for t in loop.positions:
            years[t].years = years
            years[t].run(loop.nodes)
        for node in loop.nodes:
            self.columns[node] = ca.vertcat(*(year.columns[node] for year in years))

    def _joined(self, parts: Sequence[Node]) -> tuple[Column, list[np.ndarray]]:
        """Several nodes as one column, and where each one's cells lie in it."""
        columns = [self.column(part) for part in parts]
        offsets = np.cumsum([0, *(column.numel() for column in columns)])
        joined = columns[0] if len(columns) == 1 else ca.vertcat(*columns)
        return joined, [self.positions(part, offset) for part, offset in zip(parts, offsets, strict=False)]

    def _spread(self, arg: Node, node: Node) -> Column:
        if self.dims(arg) in ((), self.dims(node)):
            return self.column(arg)
        return _gather(self.column(arg), spread(self.positions(arg), self.dims(arg), self.dims(node)))

    def _compute(self, node: Node) -> Column:
        op = node.op
        if op in ("name", "call", "forward"):
            return self.column(through_forwards(node)[0])
        if node.attrs.get("held"):
            return ca.SX(ca.DM(np.ravel(start_value(node))))
        if op == "where" and node.args[0].is_constant:
            return self._chosen(node)
        if op in ELEMENTWISE:
            parts = [self._spread(arg, node) for arg in node.args]
            return -parts[0] if op == "negate" else getattr(ca, ELEMENTWISE[op].casadi)(*parts)
        if op == "root":
            return self._newton(node)
        if op == "delay" and self.t is not None:
            source = self.t - node.attrs["by"]
            return (
                self.years[source].columns[node.args[0]]
                if 0 <= source < len(self.years)
                else self.column(node.args[1])
            )
        if op in (*REARRANGING, "delay"):
            joined, cells = self._joined(node.args)
            moved = (
                shifted(cells[0], cells[1], node.attrs["by"])
                if op == "delay"
                else rearrange(node, cells, self.dims)
            )
            return _gather(joined, moved)
        return self._along(node)

    def _chosen(self, node: Node) -> Column:
        """A choice made by the data leaves nothing of the other branch on the tape, not even a NaN."""
        condition, *branches = node.args
        joined, cells = self._joined(branches)
        dims = self.dims(node)
        yes, no = (spread(own, self.dims(branch), dims) for own, branch in zip(cells, branches, strict=True))
        return _gather(
            joined, np.where(spread(self.constant(condition), self.dims(condition), dims) != 0, yes, no)
        )

    def _along(self, node: Node) -> Column:
        source = node.args[0]
        order = np.moveaxis(self.positions(source), axis_of(self.dims(source), node.attrs["along"]), 0)
        # Each column of these matrices holds the cells of one label.
        matrices = [ca.reshape(_gather(self.column(arg), order), -1, len(order)) for arg in node.args]
        if node.op == "sum":
            return ca.densify(ca.sum2(matrices[0]))
        slices = [ca.horzsplit(matrix) for matrix in matrices]
        if node.op in REDUCTIONS:
            return reduce(getattr(ca, ELEMENTWISE[REDUCTIONS[node.op][1]].casadi), slices[0])
        times, running = slices[0], list(slices[1])
        for index in range(1, len(running)):
            running[index] = times[index] * running[index - 1] + running[index]
        return _gather(ca.vertcat(*running), np.argsort(order.ravel()))

    def _newton(self, root: Node) -> Column:
        """From the lower bound, Newton's steps climb to the root of a concave function without passing it."""
        assert root.attrs.get("concave"), "only a concave equation can be solved inside the fit"
        unknown, achieved, target, lower, upper = root.args
        inner, size = _Frame(self, self.t), self.positions(root).size
        outside = [part for part in operands(root) if not part.is_constant]
        # Fresh symbols keep the derivative from walking back through every earlier year.
        inner.columns = {part: ca.SX.sym("given", self.positions(part).size) for part in outside}
        symbols = list(inner.columns.values())
        x = inner.columns[unknown] = ca.SX.sym("x", size)
        inner.run(equation_of(root))
        gap = inner.column(achieved) - inner.column(target)
        slope = ca.densify(ca.jtimes(gap, x, ca.SX.ones(size)))

        def step_along(line: Column) -> ca.Function:
            moved = x - gap / ca.fmax(line, 1e-100)
            within = ca.fmin(ca.fmax(moved, inner.column(lower)), inner.column(upper))
            return ca.Function("step", [x, *symbols], [within])

        step = step_along(slope)
        given = [self.column(part) for part in outside]
        value = (self.column(lower) + 1e-12) * ca.SX.ones(size)
        for _ in range(NEWTON_STEPS - 2):
            value = step(value, *given)
        # Derivatives pass only through the last two steps. From the root, a step along a frozen slope gives the
        # exact first derivatives, and a Newton step after it the second and third.
        value = step_along(_frozen(slope))(_frozen(value), *given)
        return step(value, *given)


def _frozen(column: Column) -> Column:
    """The same values, with derivatives of zero, as floor has."""
    return ca.floor(column * 2.0**80) / 2.0**80
