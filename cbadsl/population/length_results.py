"""The `at_length` section of the results."""

from __future__ import annotations

from collections.abc import Mapping

from cbadsl.dimensions import LENGTH_NAME, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.node import Node


def at_length(context: Context, gears: Mapping[str, Scope]) -> dict[str, object]:
    """The growth of a stock with lengths, and what its fleets and surveys take of each length."""
    axes = context.axes
    assert axes.length_bins is not None
    key = context.get("age_length_key()")
    assert key.fields is not None

    def by_length(block: Scope, name: str) -> Node | None:
        value = block.node_or_none(name)
        return value if value and value.dim(LENGTH_NAME) else None

    def of_gears(name: str) -> dict[str, Node]:
        curves = {address: by_length(gear, name) for address, gear in gears.items()}
        return {address: curve for address, curve in curves.items() if curve}

    ages = [axes.dims[Role.AGE]]
    return {
        "unit": axes.length_bins.unit,
        "edges": list(axes.length_bins.edges),
        "mean": shaping.broadcast(key.fields.node("mean"), ages),
        "sd": shaping.broadcast(key.fields.node("sd"), ages),
        "age_length_key": shaping.pick(key, Role.YEAR, axes.last_year),
        "numbers": context.get("sum(numbers_at(0) * key, over = age)", key=key),
        "weight": by_length(context.model.block("growth"), "weight"),
        "maturity": by_length(context.model.block("maturity"), "at_length"),
        "fecundity": by_length(context.model.block("spawning"), "fecundity"),
        "selectivity": of_gears("selectivity"),
        "retained": of_gears("retained"),
        "discard_mortality": of_gears("discard_mortality"),
    }
