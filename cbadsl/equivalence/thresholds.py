"""Finds the comparisons at whose thresholds two models could differ in a narrow band."""

from __future__ import annotations

from cbadsl.equivalence.advice_outline import STOCK_SIZE
from cbadsl.equivalence.side import Side
from cbadsl.graph.arithmetic import apply, combine
from cbadsl.graph.node import Given, Node, Root, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN

_INEQUALITIES = (Operator.LESS, Operator.LESS_OR_EQUAL, Operator.GREATER, Operator.GREATER_OR_EQUAL)


def thresholds_of(side: Side) -> list[Node]:
    """The comparisons that decide a condition, such as a risk, and those that choose a branch of a control rule."""
    found = dict.fromkeys([*_in_conditions(side), *_in_control_rules(side)])
    return [node for node in found if not node.unknowns and not node.is_constant]


def _in_conditions(side: Side) -> list[Node]:
    """The outermost inequalities of each condition."""

    def edges(node: Node) -> tuple[Node, ...]:
        return () if node.operator in _INEQUALITIES else node.args

    conditions = [node for section in side.outline.walk() for node in section.conditions]
    return [node for node in postorder(conditions, edges) if node.operator in _INEQUALITIES]


def _in_control_rules(side: Side) -> list[Node]:
    """A comparison for each inequality and each kink that the size of the stock moves."""
    found = []
    for node in _moved_by_stock_size(side):
        if node.operator in _INEQUALITIES:
            found.append(node)
        elif node.operator in (Operator.MIN, Operator.MAX):
            found.append(combine(Operator.LESS, node.args, PLAIN))
        elif node.operator is Operator.ABS:
            found.append(apply(Operator.LESS, node.args[0], 0))
    return found


def _moved_by_stock_size(side: Side) -> list[Node]:
    """The nodes that depend on the size of the stock that a rule reads, other than through a search."""
    moved: set[Node] = set()
    for node in side.nodes:
        operation = node.operation
        is_stock_size = isinstance(operation, Given) and operation.key == STOCK_SIZE
        has_moved_argument = not isinstance(operation, Root) and not moved.isdisjoint(node.args)
        if is_stock_size or has_moved_argument:
            moved.add(node)
    return [node for node in side.nodes if node in moved]
