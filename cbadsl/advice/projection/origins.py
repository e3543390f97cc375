"""Lists the inputs of a block's future conditions, each by its name and with where its value comes from."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from cbadsl.dimensions import Role
from cbadsl.graph.node import Call, Concat, Identity, Named, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.language.errors import InputError
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.yearly import is_joined_by_year, is_true_or_false, is_year, yearly_parts
from cbadsl.population.future_fishing import Fishing

# Where the parts of one value have several origins, the first of these is stated.
Kind = Literal["assumed", "process", "dated", "trend", "averaged", "last_block", "fixed", "stock", "constant"]
_PRECEDENCE = get_args(Kind)


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the future value of one input comes from."""

    name: str
    node: Node
    kind: Kind
    # The years that are averaged, or those of the last time block.
    years: tuple[int, ...] = ()
    # The year in which a dated change begins.
    dated: int | None = None


def name_of(node: Node) -> str:
    """The name of a node that is known to have one, as an input or a fleet's F does."""
    assert node.name is not None
    return node.name


def shown_name(name: str) -> str:
    """An input's name as the user reads it: `trawl.f` for `fleet.trawl.f`."""
    return name.removeprefix("fleet.")


def fleet_origins(conditions: Conditions, fishing: Fishing) -> list[Origin]:
    """The F that sets each fleet's share. A lone fleet has no share to set."""
    efforts = conditions.equations.efforts
    if len(efforts) <= 1:
        return []
    origins = []
    for effort in efforts:
        name = name_of(effort)
        found = fishing.input(effort)
        if effort in conditions.assumed:
            origins.append(Origin(name, effort, "assumed"))
        elif effort in fishing.fixed:
            origins.append(Origin(name, effort, "fixed"))
        elif fishing.walks(effort):
            origins.append(Origin(name, effort, "process"))
        else:
            origins.append(_dated_or("averaged", name, effort, found.dated, found.years.whole_numbers))
    return origins


def input_origins(
    conditions: Conditions, formulas: Sequence[Node], reached: Collection[Node]
) -> list[Origin]:
    """The family's own inputs, every assumption, and whatever else is yearly among the `reached` parts of `formulas`."""
    equations = conditions.equations
    origins = {node: _origin_of_declared(conditions, node) for node in equations.inputs}
    for target in conditions.written_assumptions:
        if target not in equations.efforts:
            origins[target] = Origin(name_of(target), target, "assumed")
    # Each of several fleets has its row from `fleet_origins`.
    fleet_fs = [name_of(effort) for effort in equations.efforts] if len(equations.efforts) > 1 else []
    for process, address in conditions.processes.items():
        if address in fleet_fs:
            continue
        if process in reached and all(origin.name != address for origin in origins.values()):
            origins[process] = Origin(address, process, "process")

    # Each formula is walked from the top down, as far as the parts that have one origin.
    seen = {*origins, *conditions.processes, *conditions.declared_inputs, *equations.efforts}
    all_formulas = [*equations.curves, *equations.formulas, *formulas]
    pending = [_Part(formula, formula, holder=formula, name="") for formula in reversed(all_formulas)]
    while pending:
        part = pending.pop()
        node = part.node
        if node in seen or node not in reached or node.dim(Role.YEAR) is None:
            continue
        seen.add(node)
        if isinstance(node.operation, Named) and not node.operation.is_local:
            part = replace(part, holder=node, name=node.operation.name)
        origin = _origin_of_part(conditions, part)
        if origin is not None:
            _record(conditions, origins, origin, part.holder)
        if origin is None or not origin.years:
            pending += reversed(_parts_beneath(conditions, part))
    return list(origins.values())


@dataclass(frozen=True)
class _Part:
    """A node inside a formula."""

    node: Node
    formula: Node
    # The nearest key, `let` or argument above it, which the analyst knows by `name`.
    holder: Node
    name: str


def _parts_beneath(conditions: Conditions, part: _Part) -> list[_Part]:
    """A node's yearly parts; of a library function that reads the stock, only the arguments that the analyst gave."""
    node = part.node
    call = node.operation
    if isinstance(call, Call) and call.function.span.source.is_built_in and conditions.follows_stock(node):
        return _arguments_given(part, call)
    return [replace(part, node=beneath) for beneath in yearly_parts(node)]


def _arguments_given(part: _Part, call: Call) -> list[_Part]:
    inside = set(postorder([part.node], yearly_parts))
    arguments = []
    for key in call.passed:
        try:
            argument = call.locals[key]
        except InputError:
            # The function never read that argument.
            continue
        if isinstance(argument, Node) and argument in inside:
            arguments.append(_Part(argument, part.formula, holder=argument, name=f"{part.name}: {key}"))
    return arguments


def _record(conditions: Conditions, origins: dict[Node, Origin], origin: Origin, holder: Node) -> None:
    """Keeps one origin for each name, with the value of the whole where it has one."""
    if not conditions.follows_stock(holder):
        origin = replace(origin, node=holder)
    earlier = origins.get(origin.node)
    if earlier is None or _PRECEDENCE.index(origin.kind) < _PRECEDENCE.index(earlier.kind):
        origins[origin.node] = origin


def _dated_or(kind: Kind, name: str, node: Node, dated: int | None, years: tuple[int, ...] = ()) -> Origin:
    """An origin of this kind, unless the input has a dated change."""
    return Origin(name, node, "dated" if dated else kind, years, dated)


def _origin_of_declared(conditions: Conditions, node: Node) -> Origin:
    """The origin of one of the family's own inputs, such as a weight or a selectivity."""
    name = name_of(node)
    if conditions.follows_stock(node):
        return Origin(name, node, "stock")
    written = conditions.written_assumptions
    if any(part in written for part in postorder([node])):
        return Origin(name, node, "assumed")
    if conditions.holds_process(node):
        return Origin(name, node, "process")
    if node.dim(Role.YEAR) is None:
        return Origin(name, node, "constant")
    dated = conditions.calendar.first_change(node)
    return _dated_or("averaged", name, node, dated, conditions.averaged.whole_numbers)


def _origin_of_part(conditions: Conditions, part: _Part) -> Origin | None:
    """The origin of a part of a formula; None if it has none but those of its own parts."""
    node = part.node
    if isinstance(node.operation, Identity) or is_true_or_false(node) or conditions.corrects_process(node):
        return None
    if not conditions.reads_more_than_inputs(node):
        return None

    is_choice = node.operator is Operator.WHERE
    found = None
    if not conditions.follows_stock(node):
        found = conditions.input(node, part.formula)
    if found is None and is_choice and not conditions.follows_stock(node.args[0]):
        found = conditions.share(node.args[0], part.formula)
    if found is not None:
        return _dated_or(found.origin, part.name, node, found.dated, found.years.whole_numbers)

    calendar = conditions.calendar
    is_choice_of_years = is_choice and calendar.is_calendar(node.args[0])
    if is_choice_of_years or _is_time_blocks(node):
        return _dated_or("last_block", part.name, node, calendar.first_change(node))
    if any(map(is_year, yearly_parts(node))):
        return _dated_or("trend", part.name, node, calendar.first_change(node))
    return None


def _is_time_blocks(node: Node) -> bool:
    """Whether a node is written as `by year { … }`."""
    return is_joined_by_year(node) and isinstance(node.operation, Concat) and node.operation.of_pieces
