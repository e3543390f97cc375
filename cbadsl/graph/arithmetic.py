"""Cell-by-cell operations, with their dimensions and units checked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import as_node
from cbadsl.graph.node import Node, Operand
from cbadsl.graph.shaping import common_dims, narrow
from cbadsl.graph.units import PLAIN, Unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


def apply(op: str, *operands: Operand) -> Node:
    args = [as_node(operand) for operand in operands]
    return combine(op, args, _unit(op, args))


def combine(op: str, args: Sequence[Node], unit: Unit) -> Node:
    dims = common_dims(args)
    return Node(op, tuple(narrow(arg, *dims) for arg in args), dims, unit)


def where(condition: Operand, chosen: Operand, otherwise: Operand) -> Node:
    return apply("where", condition, chosen, otherwise)


def needs_no_unit(node: Node) -> bool:
    """Zero is zero in any unit, and so is a missing value."""
    return node.unit == PLAIN and node.is_constant and not np.nan_to_num(start_value(node)).any()


def common_unit(nodes: Sequence[Node]) -> Unit:
    if all(node.unit == nodes[0].unit for node in nodes):
        return nodes[0].unit
    units = [node.unit for node in nodes if not needs_no_unit(node)]
    unit = next((unit for unit in units if unit.fish is not None), units[0])
    for other in units:
        if not other.agrees(unit):
            left, right = sorted((unit, other), key=units.index)
            cause = msg(
                "{left} and {right} do not go together", left=left.described(), right=right.described()
            )
            bare = PLAIN in (left, right)
            hint = msg("give a number its unit, as in `500 t`, or a table with `in t`") if bare else None
            raise error("unit-mismatch", cause, None, hint)
    return unit


def require_plain(node: Node) -> None:
    if not node.unit.agrees(PLAIN):
        cause = msg("a plain number is needed here, not {found}", found=node.unit.described())
        hint = msg("divide by a quantity of the same kind, as in `ln(ssb / 1 t)`")
        raise error("unit-mismatch", cause, None, hint)


def _unit(op: str, args: list[Node]) -> Unit:
    rule, first = ELEMENTWISE[op].units, args[0]
    if rule in ("same", "compare"):
        unit = common_unit(args)
        return unit if rule == "same" else PLAIN
    if rule in ("plain", "logic"):
        for arg in args:
            require_plain(arg)
        return PLAIN
    if op == "where":
        require_plain(first)
        return common_unit(args[1:])
    if op == "sqrt":
        return first.unit**0.5
    if op != "power":
        return first.unit * args[1].unit if op == "multiply" else first.unit / args[1].unit
    require_plain(args[1])
    if args[1].is_constant and not args[1].dims:
        return first.unit ** float(start_value(args[1])) if first.unit != PLAIN else PLAIN
    require_plain(first)
    return first.unit
