"""What the results show by age."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added
from cbadsl.graph.node import Node
from cbadsl.population.fleets import Fleets
from cbadsl.population.surveys import measured_at


def catch_by_age(context: Context, fleets: Iterable[Scope]) -> dict[str, Node]:
    """What a reviewer multiplies to get these fleets' catch, by year and age alone."""
    landed = {fleet: Fleets.landed(fleet) for fleet in fleets}
    found = {
        "numbers": _pooled(context, context.get("numbers")),
        "f": pooled_f(context, context.get("fishing_mortality")),
        "catch_numbers": _pooled(context, added(list(landed.values()))),
        "yield": _pooled(context, added([fish * fleet.node("weight") for fleet, fish in landed.items()])),
    }
    dims = (context.axes.year, context.axes.dims[Role.AGE])
    return {name: shaping.broadcast(node, dims) for name, node in found.items()}


def pooled_f(context: Context, f: Node) -> Node:
    """The year's F at age. Each sex, area and growth pattern counts by its numbers."""
    if not context.axes.groups:
        return _pooled(context, f)
    numbers = context.get("numbers")
    formula = "ratio(weighted, max(fish, 1e-100 fish))"
    return context.get(formula, weighted=_pooled(context, f * numbers), fish=_pooled(context, numbers))


def _pooled(context: Context, amount: Node) -> Node:
    return context.get("whole_stock(whole_year(x))", x=amount)


def at_age(context: Context, fishery: Fleets, surveys: Mapping[str, Scope]) -> dict[str, object]:
    """The `at_age` section of the results."""
    ages = fishery.ages

    def over(name: str, *dims: Dimension) -> Node:
        return shaping.broadcast(context.get(name), dims)

    selectivities = {}
    for name, gear in {**fishery.scopes, **surveys}.items():
        curve = gear.node("selectivity")
        if fishery.lengths:
            at = measured_at(gear) if name in surveys else fishery.lengths.mid_step
            curve = fishery.lengths.mean_at_age(curve, at)
        selectivities[name] = shaping.broadcast(curve, [ages])
    return {
        "numbers": context.get("numbers"),
        "f": over("whole_year(fishing_mortality)", fishery.years, ages),
        "selectivity": selectivities,
        "natural_mortality": over("mortality.natural", ages),
        "maturity": over("maturity.at_age", ages),
        "weight": over("growth.stock", ages),
    }
