"""Makes the nodes that act cell by cell, and checks their dimensions and units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

import numpy as np

from cbadsl.graph.leaves import as_node
from cbadsl.graph.node import Elementwise, Node, Operand
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import common_dims, narrow
from cbadsl.graph.units import PLAIN, Unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg


def apply(operator: Operator, *operands: Operand) -> Node:
    """An operator applied to nodes or plain numbers, whose units must suit it."""
    args = [as_node(operand) for operand in operands]
    return combine(operator, args, _unit_of(operator, args))


def combine(operator: Operator, args: Sequence[Node], unit: Unit) -> Node:
    """As `apply`, where the result's unit is already known."""
    widest = max([arg.dims for arg in args], key=len)
    if all(arg.dims == widest or not arg.dims for arg in args):
        return Node(Elementwise(operator), tuple(args), widest, unit)
    dims = common_dims(args)
    narrowed = tuple(narrow(arg, *dims) for arg in args)
    return Node(Elementwise(operator), narrowed, dims, unit)


def where(condition: Operand, chosen: Operand, otherwise: Operand) -> Node:
    """`chosen` in each cell where the condition holds, and `otherwise` in the rest."""
    return apply(Operator.WHERE, condition, chosen, otherwise)


def added(nodes: Sequence[Node]) -> Node:
    """The sum of one or more nodes, cell by cell."""
    total = nodes[0]
    for node in nodes[1:]:
        total = total + node
    return total


def needs_no_unit(node: Node) -> bool:
    """Whether it is all zeros and missing values, which are the same in any unit."""
    return node.unit == PLAIN and node.is_constant and not np.nan_to_num(start_value(node)).any()


def common_unit(nodes: Sequence[Node]) -> Unit:
    """The unit of nodes that are added, compared or joined. They must agree."""
    if all(node.unit == nodes[0].unit for node in nodes):
        return nodes[0].unit
    units = [node.unit for node in nodes if not needs_no_unit(node)]
    # A unit that knows its count of fish says more than one that agrees with any count.
    unit = next((unit for unit in units if unit.fish is not None), units[0])
    for other in units:
        if not other.agrees(unit):
            left, right = sorted((unit, other), key=units.index)
            raise _mismatch(left, right)
    return unit


def _mismatch(left: Unit, right: Unit) -> InputError:
    cause = msg("{left} and {right} do not go together", left=left.described(), right=right.described())
    hint = None
    if PLAIN in (left, right):
        hint = msg("give a number its unit, as in `500 t`, or a table with `in t`")
    return error("unit-mismatch", cause, None, hint)


def require_plain(node: Node) -> None:
    """Refuses a node that has a unit."""
    if not node.unit.agrees(PLAIN):
        cause = msg("a plain number is needed here, not {found}", found=node.unit.described())
        hint = msg("divide by a quantity of the same kind, as in `ln(ssb / 1 t)`")
        raise error("unit-mismatch", cause, None, hint)


def _unit_of(operator: Operator, args: list[Node]) -> Unit:
    """The unit of an operator's result."""
    match operator:
        case Operator.MULTIPLY:
            return args[0].unit * args[1].unit
        case Operator.DIVIDE:
            return args[0].unit / args[1].unit
        case Operator.ADD | Operator.SUBTRACT | Operator.NEGATE | Operator.ABS | Operator.MIN | Operator.MAX:
            return common_unit(args)
        case Operator.WHERE:
            require_plain(args[0])
            return common_unit(args[1:])
        case (
            Operator.EXP
            | Operator.EXPM1
            | Operator.LN
            | Operator.TANH
            | Operator.AND
            | Operator.OR
            | Operator.NOT
        ):
            for arg in args:
                require_plain(arg)
            return PLAIN
        case (
            Operator.LESS
            | Operator.LESS_OR_EQUAL
            | Operator.GREATER
            | Operator.GREATER_OR_EQUAL
            | Operator.EQUAL
            | Operator.NOT_EQUAL
        ):
            common_unit(args)
            return PLAIN
        case Operator.SQRT:
            return args[0].unit ** 0.5
        case Operator.POWER:
            return _unit_of_power(args[0], args[1])
        case _:
            assert_never(operator)


def _unit_of_power(base: Node, exponent: Node) -> Unit:
    """A unit can be raised only to one fixed number."""
    require_plain(exponent)
    if not exponent.is_constant or exponent.dims:
        require_plain(base)
        return base.unit
    if base.unit == PLAIN:
        return PLAIN
    return base.unit ** float(start_value(exponent))
