"""This run beside the published figures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches
from cbadsl.graph.node import postorder
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import chosen_projection
from cbadsl.management.projection import Projection
from cbadsl.model.published import Figure


def describe_published(
    fitted: Fitted,
    searches: Searches,
    simulations: Mapping[Projection, Simulation],
    supplied: Mapping[str, Any],
) -> dict[str, Any]:
    """`supplied` holds, by key, the values of `given` nodes that the run has found, such as a rule's catch."""
    figures = fitted.model.published
    if not figures:
        return {}
    known = dict(supplied)
    for node in postorder([figure.ours for figure in figures]):
        if node.attrs.get("kind") == "projected":
            projection = chosen_projection(
                fitted.model.projections, node.attrs["projection"], node.attrs["span"]
            )
            f = float(fitted.evaluate({"f": node.attrs["f"]}, known)["f"])
            known[node.attrs["key"]] = math.nan
            if not searches.failed([node.attrs["f"], node.attrs["of"]]):
                trial = simulations[projection].trial({"mean": projection.resolve(node.attrs["of"])})
                known[node.attrs["key"]] = trial(f).means["mean"]
    failed = [searches.failed([figure.ours]) for figure in figures]
    values = searches.evaluate({str(index): figure.ours for index, figure in enumerate(figures)}, known)
    sources: dict[str, list[dict[str, Any]]] = {}
    for figure, value, unsolved in zip(figures, values.values(), failed, strict=True):
        sources.setdefault(figure.source, []).append(
            _compared(figure, math.nan if unsolved else float(value))
        )
    return {"published": [{"source": source, "figures": rows} for source, rows in sources.items()]}


def _compared(figure: Figure, value: float) -> dict[str, Any]:
    tolerance = 1e-9 * abs(figure.value) if figure.tolerance is None else figure.tolerance
    agrees = abs(value - figure.value) <= tolerance
    return {
        "name": spell(figure.written.target),
        "published": figure.value / figure.scale,
        "value": value / figure.scale,
        "unit": figure.unit,
        "difference": (value - figure.value) / abs(figure.value) if figure.value else None,
        "tolerance": spell(figure.written.within) if figure.written.within else None,
        "agrees": agrees,
        "reason": None if agrees else figure.reason,
    }
