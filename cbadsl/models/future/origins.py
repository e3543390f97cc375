"""The list of a block's future conditions: each input by its name, with where its value comes from."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cbadsl.graph.node import Node, postorder
from cbadsl.models.future.conditions import Conditions
from cbadsl.models.future.fishing import Fishing
from cbadsl.models.future.yearly import is_comparison, is_joined_by_year, yearly_parts

Kind = Literal["constant", "averaged", "last_block", "trend", "dated", "assumed", "fixed", "stock"]


@dataclass(frozen=True, eq=False)
class Origin:
    """`years` are those that are averaged, or those of the last time block. A dated change begins in `dated`."""

    name: str
    node: Node
    kind: Kind
    years: tuple[int, ...] = ()
    dated: int | None = None


def fleet_origins(conditions: Conditions, fishing: Fishing) -> Iterator[Origin]:
    """The F that sets each fleet's share. A lone fleet has no share to set."""
    efforts = conditions.equations.efforts
    for effort in efforts if len(efforts) > 1 else ():
        name, found = effort.attrs["name"], fishing.input(effort)
        if effort in conditions.assumed:
            yield Origin(name, effort, "assumed")
        elif effort in fishing.fixed:
            yield Origin(name, effort, "fixed")
        else:
            yield Origin(
                name, effort, "dated" if found.dated else "averaged", found.years.labels, found.dated
            )


def input_origins(
    conditions: Conditions, formulas: Sequence[Node], reached: Collection[Node]
) -> list[Origin]:
    """The family's own inputs, every assumption, and whatever else is yearly among the `reached` parts of `formulas`."""
    equations = conditions.equations
    found = {node: _declared(conditions, node) for node in equations.inputs}
    for target in conditions.assumed:
        if target not in equations.efforts:
            found[target] = Origin(target.attrs["name"], target, "assumed")
    ends = {*found, *conditions.declared_inputs, *equations.efforts}
    pending = [
        (formula, formula, "") for formula in reversed([*equations.curves, *equations.formulas, *formulas])
    ]
    while pending:
        node, formula, name = pending.pop()
        if node in ends or node not in reached or node.dim("year") is None:
            continue
        ends.add(node)
        name = _name(node, name)
        origin = _origin(conditions, node, formula, name)
        if origin:
            found[node] = origin
        if not origin or not origin.years:
            pending += [(part, formula, name) for part in reversed(yearly_parts(node))]
    return list(found.values())


def _declared(conditions: Conditions, node: Node) -> Origin:
    name = node.attrs["name"]
    if conditions.follows_stock(node):
        return Origin(name, node, "stock")
    if any(part in conditions.assumed for part in postorder([node])):
        return Origin(name, node, "assumed")
    if node.dim("year") is None:
        return Origin(name, node, "constant")
    dated = conditions.calendar.first_change(node)
    return Origin(name, node, "dated" if dated else "averaged", conditions.averaged.labels, dated)


def _name(node: Node, outer: str) -> str:
    """The nearest name that the analyst knows, and then that of a function's argument."""
    if node.op != "name":
        return outer
    own = node.attrs["name"]
    if not node.attrs.get("local"):
        return own
    return outer if ": " in outer else f"{outer}: {own}"


def _origin(conditions: Conditions, node: Node, formula: Node, name: str) -> Origin | None:
    if conditions.follows_stock(node) or node.op in ("name", "call") or is_comparison(node):
        return None
    if found := conditions.input(node, formula):
        return Origin(name, node, "dated" if found.dated else found.origin, found.years.labels, found.dated)
    calendar = conditions.calendar
    is_choice_of_years = node.op == "where" and calendar.is_calendar(node.args[0])
    if is_choice_of_years or is_joined_by_year(node):
        dated = calendar.first_change(node)
        return Origin(name, node, "dated" if dated else "last_block", dated=dated)
    if calendar.is_calendar(node) and node.op != "labels":
        dated = calendar.first_change(node)
        return Origin(name, node, "dated" if dated else "trend", dated=dated)
    return None
