"""The list of a block's future conditions: each input by its name, with where its value comes from."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import InputError
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.yearly import is_comparison, is_joined_by_year, is_year, yearly_parts
from cbadsl.population.future_fishing import Fishing

Kind = Literal["constant", "averaged", "last_block", "trend", "dated", "assumed", "fixed", "stock"]
# Where the parts of one value have several origins, the first of these is stated.
_TELLING = ("assumed", "dated", "trend", "averaged", "last_block", "fixed", "stock", "constant")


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
    own_formulas = [*equations.curves, *equations.formulas, *formulas]
    pending = [_Place(formula, formula, formula, "") for formula in reversed(own_formulas)]
    while pending:
        place = pending.pop()
        node = place.node
        if node in ends or node not in reached or node.dim("year") is None:
            continue
        ends.add(node)
        if node.op == "name" and not node.attrs.get("local"):
            place = replace(place, holder=node, name=node.attrs["name"])
        origin = _origin(conditions, node, place.formula, place.name)
        if origin:
            _note(conditions, found, origin, place.holder)
        if not origin or not origin.years:
            pending += reversed(_parts(conditions, place))
    return list(found.values())


@dataclass(frozen=True)
class _Place:
    """A part of a formula. Its `holder` is the nearest key, `let` or argument, which the analyst knows by `name`."""

    node: Node
    formula: Node
    holder: Node
    name: str


def _parts(conditions: Conditions, place: _Place) -> list[_Place]:
    """Of a library function that reads the stock, only the arguments that the analyst gave it."""
    node = place.node
    function = node.attrs.get("function")
    if function is None or not function.span.source.is_built_in or not conditions.follows_stock(node):
        return [replace(place, node=part) for part in yearly_parts(node)]
    inside = set(postorder([node], yearly_parts))
    parts = []
    for key in node.attrs["passed"]:
        with suppress(InputError):  # The function never read that argument.
            argument = node.attrs["locals"][key]
            if isinstance(argument, Node) and argument in inside:
                parts.append(_Place(argument, place.formula, argument, f"{place.name}: {key}"))
    return parts


def _note(conditions: Conditions, found: dict[Node, Origin], origin: Origin, holder: Node) -> None:
    """One row for each name, with the value of the whole where it has one."""
    if not conditions.follows_stock(holder):
        origin = replace(origin, node=holder)
    earlier = found.get(origin.node)
    if earlier is None or _TELLING.index(origin.kind) < _TELLING.index(earlier.kind):
        found[origin.node] = origin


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


def _origin(conditions: Conditions, node: Node, formula: Node, name: str) -> Origin | None:
    if node.op in ("name", "call") or is_comparison(node) or not conditions.reads_more_than_inputs(node):
        return None
    found = None if conditions.follows_stock(node) else conditions.input(node, formula)
    if found is None and node.op == "where" and not conditions.follows_stock(node.args[0]):
        found = conditions.share(node.args[0], formula)
    if found:
        return Origin(name, node, "dated" if found.dated else found.origin, found.years.labels, found.dated)
    calendar = conditions.calendar
    is_choice_of_years = node.op == "where" and calendar.is_calendar(node.args[0])
    if is_choice_of_years or (is_joined_by_year(node) and node.attrs.get("pieces")):
        dated = calendar.first_change(node)
        return Origin(name, node, "dated" if dated else "last_block", dated=dated)
    if any(map(is_year, yearly_parts(node))):
        dated = calendar.first_change(node)
        return Origin(name, node, "dated" if dated else "trend", dated=dated)
    return None
