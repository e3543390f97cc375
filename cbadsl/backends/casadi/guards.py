"""Keeps the cells that do not matter out of the derivatives of whole arrays.

An unrolled tape drops a cell that nothing uses, and folds one that the data fix, as a closed year's catch of zero.
An array has to hold both. Their slopes may be infinite or NaN, and zero times either would spoil the gradient.
A `where` with a constant condition lets no derivative through, so one is put in wherever that could happen.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import constant
from cbadsl.graph.needs import argument_cells, needed_cells
from cbadsl.graph.node import Accumulate, Elementwise, Forward, Node, Root, WeightedSum, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import in_order, rewritten, with_arguments
from cbadsl.graph.values import computed, spread_arguments, start_value

# By node, the values of its cells, with NaN for those that depend on the fit.
Cells = dict[Node, np.ndarray]


def guarded(outputs: Sequence[Node]) -> list[Node]:
    """Nodes with the values of `outputs`, whose derivatives are those that an unrolled tape has."""
    return _without_unused_cells(_with_fixed_cells_folded(outputs))


def _where(mask: np.ndarray, over: Node, chosen: Node, otherwise: Node | None = None) -> Node:
    """`chosen` in the cells of a mask, which has the dimensions of `over`. The others are 1 unless they are given."""
    if mask.all():
        return chosen
    args = (constant(mask, over.dims), chosen, otherwise or constant(1.0))
    return combine(Operator.WHERE, args, chosen.unit)


def _with_fixed_cells_folded(outputs: Sequence[Node]) -> list[Node]:
    """Makes constants of the fixed cells that have no finite slope, and settles the choices that fixed cells make."""
    fixed = _fixed_cells(outputs)

    def rule(node: Node, new: Mapping[Node, Node]) -> Node | None:
        if node.is_constant or not isinstance(node.operation, Elementwise):
            return None
        args = [new[arg] for arg in node.args]
        if node.operator is Operator.WHERE and not args[0].is_constant:
            condition, *_ = _fixed_arguments(node, fixed)
            args[1] = _where(condition != 0, node, args[1])
            args[2] = _where(np.isnan(condition) | (condition == 0), node, args[2])
        whole = with_arguments(node, args)
        if node not in fixed:
            return whole
        is_steep = np.isinf(fixed[node])
        if node.operator in (Operator.SQRT, Operator.POWER):
            is_steep |= fixed[node] == 0
        return _where(~is_steep, node, whole, constant(fixed[node], node.dims))

    return rewritten(outputs, rule)


def _fixed_cells(outputs: Sequence[Node]) -> Cells:
    """The nodes that have cells which no parameter or observation can change."""
    nodes = in_order(outputs)
    fixed = {node: start_value(node) for node in nodes if node.is_constant}
    changed = set(fixed)
    # Each pass carries what is known of the state one year further.
    with np.errstate(all="ignore"):
        while changed:
            for node in nodes:
                if not node.is_constant and not changed.isdisjoint(node.args):
                    cells = _fixed_in(node, fixed)
                    if not np.isnan(cells).all():
                        fixed[node] = cells
                        changed.add(node)
            changed = {node for node in nodes if _knows_less_than_its_definition(node, fixed)}
            fixed |= {state: fixed[state.definition] for state in changed}
    return fixed


def _knows_less_than_its_definition(node: Node, fixed: Cells) -> bool:
    if not isinstance(node.operation, Forward) or node.definition not in fixed:
        return False
    return bool(np.isnan(fixed[node.definition]).sum() < np.isnan(_cells_of(node, fixed)).sum())


def _cells_of(node: Node, fixed: Cells) -> np.ndarray:
    return fixed[node] if node in fixed else np.full(node.shape, np.nan)


def _fixed_arguments(node: Node, fixed: Cells) -> list[np.ndarray]:
    return spread_arguments(node, [_cells_of(arg, fixed) for arg in node.args], node.dims)


def _fixed_in(node: Node, fixed: Cells) -> np.ndarray:
    """A node's fixed cells, from those of its arguments. Zero times anything is zero."""
    if isinstance(node.operation, Root):
        return np.full(node.shape, np.nan)
    values = [_cells_of(arg, fixed) for arg in node.args]
    cells = computed(node, values)
    if isinstance(node.operation, WeightedSum):
        return np.where(computed(node, [1.0 * (value != 0) for value in values]) == 0, 0.0, cells)
    if node.operator is None:
        return cells
    first, *others = _fixed_arguments(node, fixed)
    if node.operator is Operator.MULTIPLY:
        return np.where((first == 0) | (others[0] == 0), 0.0, cells)
    if node.operator is Operator.DIVIDE:
        return np.where((first == 0) & np.isnan(others[0]), 0.0, cells)
    if node.operator is Operator.WHERE:
        return np.where(np.isnan(first), np.nan, cells)
    if node.operator.is_condition:
        return np.where(np.isnan([first, *others]).any(axis=0), np.nan, cells)
    return cells


def _without_unused_cells(outputs: Sequence[Node]) -> list[Node]:
    """Cuts each unused cell off from its arguments, if its slope may not be finite."""
    needed = needed_cells(outputs)

    def is_cut_off_further_down(arg: Node, node: Node) -> bool:
        arg = unwrapped(arg)
        is_alike = arg.dims == node.dims and np.array_equal(needed[arg], needed[node])
        return is_alike and isinstance(arg.operation, Elementwise) and _may_be_steep(arg)

    def rule(node: Node, new: Mapping[Node, Node]) -> Node | None:
        if node.is_constant or needed[node].all():
            return None
        args = [new[arg] for arg in node.args]
        if isinstance(node.operation, Elementwise) and _may_be_steep(node):
            for place, arg in enumerate(node.args):
                if not arg.is_constant and not is_cut_off_further_down(arg, node):
                    args[place] = _where(needed[node], node, args[place])
        elif isinstance(node.operation, WeightedSum | Accumulate):
            used = argument_cells(node, needed[node])
            args = [_where(mask, arg, arg) for mask, arg in zip(used, args, strict=True)]
        elif isinstance(node.operation, Root):
            args[2:] = [_where(needed[node], node, arg) for arg in args[2:]]
        return with_arguments(node, args)

    return rewritten(outputs, rule)


def _may_be_steep(node: Node) -> bool:
    """Whether an operator may pass on a slope that is not finite. In an equation, the solver may give it one."""
    operator = node.operator
    assert operator is not None
    if operator.is_condition:
        return False
    if node.unknowns:
        return True
    if operator in (Operator.MULTIPLY, Operator.DIVIDE):
        factors = node.args if operator is Operator.MULTIPLY else node.args[1:]
        numbers = [start_value(factor) for factor in factors if factor.is_constant]
        is_finite = bool(numbers) and np.isfinite(numbers[0]).all()
        return not (is_finite and (operator is Operator.MULTIPLY or numbers[0].all()))
    return operator not in (Operator.ADD, Operator.SUBTRACT, Operator.NEGATE, Operator.WHERE)
