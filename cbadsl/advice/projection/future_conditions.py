"""The table of future conditions, for the results."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from cbadsl.advice.projection.origins import Origin, fleet_origins, input_origins
from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import broadcast, pick
from cbadsl.language.errors import InputError
from cbadsl.management.projection import Projection
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.transfer import Transfer
from cbadsl.population.future.yearly import yearly_parts
from cbadsl.recording.encoding import labelled

_MOST_YEARS = 100


def describe_future_conditions(fitted: Fitted, draws: Draws) -> dict[str, Any]:
    """Every value is that at the estimates."""
    model, blocks = fitted.model, []
    if model.equilibria and model.equilibria.is_used:
        blocks.append({"block": "reference_points", "inputs": _at_equilibrium(fitted, model.equilibria)})
    for projection in model.projections.values():
        blocks.append({"block": projection.address, "inputs": _projected(fitted, projection, draws)})
    blocks = [block for block in blocks if block["inputs"]]
    return {"future_conditions": blocks} if blocks else {}


def _reached(transfers: Iterable[Transfer]) -> set[Node]:
    return set().union(*(transfer.reached for transfer in transfers))


def _at_equilibrium(fitted: Fitted, equilibria: Equilibria) -> list[dict[str, Any]]:
    dynamics = fitted.model.dynamics
    assert dynamics is not None
    conditions, fishing = equilibria.conditions, equilibria.fishing
    formulas = []
    with suppress(InputError):  # The stock has no recruits, or no point uses them.
        formulas = [fitted.model.context.get("reference_points.recruits")] if dynamics.recruited else []
    origins = input_origins(conditions, formulas, _reached(equilibria.transfers))
    carried = dynamics.transfer(conditions, {})
    nodes = {origin: carried(origin.node) for origin in origins if not _follows_stock(conditions, origin)}
    for origin in fleet_origins(conditions, fishing):
        nodes[origin] = (fishing.fixed | fishing.unscaled)[origin.node]
    values = fitted.evaluate({str(index): node for index, node in enumerate(nodes.values())})
    rows = [
        _row(fitted, origin, labelled(fitted, node, value))
        for (origin, node), value in zip(nodes.items(), values.values(), strict=True)
    ]
    return rows + [_row(fitted, origin, None) for origin in origins if origin not in nodes]


def _projected(fitted: Fitted, projection: Projection, draws: Draws) -> list[dict[str, Any]]:
    conditions = projection.conditions
    course = projection.course(end=projection.years.labels[: _MOST_YEARS + 1][-1])
    years = course.years.only(course.years.labels[1:])
    formulas = [projection.recruits] if projection.recruits else []
    origins = input_origins(conditions, formulas, _reached(projection.transfers))
    nodes = {
        origin: course.series(origin.node) for origin in origins if not _follows_stock(conditions, origin)
    }
    for origin in fleet_origins(conditions, course.fishing):
        nodes[origin] = (course.fishing.fixed | course.fishing.unscaled)[origin.node]
    nodes = {origin: broadcast(node, [years]) for origin, node in nodes.items()}
    rows = []
    if nodes:
        outputs = {str(index): node for index, node in enumerate(nodes.values())}
        values = CentralSimulation(fitted, projection, draws).trial(outputs).unchecked(0.0)
        for (origin, node), value in zip(nodes.items(), values.values(), strict=True):
            row = _row(fitted, origin, _by_year_if_needed(fitted, node, value))
            is_random = any(
                part.op == "draw" for part in postorder([conditions.assumed.get(origin.node, origin.node)])
            )
            rows.append(row | {"random": True} if is_random else row)
    return rows + [_row(fitted, origin, None) for origin in origins if origin not in nodes]


def _follows_stock(conditions: Conditions, origin: Origin) -> bool:
    """Such an input has no one value. A random number alone is taken at its centre."""
    assumed = conditions.assumed

    def parts(node: Node) -> list[Node]:
        if node.attrs.get("settled"):
            return []
        return [assumed[node], *yearly_parts(node)] if node in assumed else yearly_parts(node)

    own = assumed.get(origin.node, origin.node)
    yearly = [part for part in postorder([own], parts) if part.dim("year")]
    return any(part.op == "forward" or part in conditions.equations.efforts for part in yearly)


def _by_year_if_needed(fitted: Fitted, node: Node, values: np.ndarray) -> dict[str, Any]:
    values = np.broadcast_to(values, node.shape)
    if not np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True):
        return labelled(fitted, node, values)
    return labelled(fitted, pick(node, "year", node.dims[0].labels[0]), values[0])


def _row(fitted: Fitted, origin: Origin, value: dict[str, Any] | None) -> dict[str, Any]:
    row: dict[str, Any] = {"name": origin.name.removeprefix("fleet."), "origin": origin.kind, "value": value}
    if origin.kind == "averaged" and _never_varied(fitted, origin.node):
        return row | {"origin": "constant"}
    if origin.years:
        row["years"] = list(origin.years)
    if origin.dated:
        row["from_year"] = origin.dated
    return row


def _never_varied(fitted: Fitted, node: Node) -> bool:
    if node.dim("year") is None:
        return True
    values = np.broadcast_to(fitted.value(node), node.shape)
    return bool((values == values[0]).all())
