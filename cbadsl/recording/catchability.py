"""Each index's catchability and standard deviation. Those found in closed form are no parameters of the fit."""

from __future__ import annotations

from typing import Any

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node
from cbadsl.recording.encoding import evaluated


def describe_catchability(fitted: Fitted) -> dict[str, Any]:
    """`sigma` is left out where it varies among the observations."""
    found: dict[str, dict[str, Any]] = {}
    for name, term in fitted.model.terms.items():
        q, sigma = term.fields.get("q"), term.fields.get("sigma")
        if term.observed is not None and isinstance(q, Node):
            found[name] = {"q": q, "unit": q.unit.spelled(fitted.model.context.axes.numbers)}
            if isinstance(sigma, Node) and not sigma.dims:
                found[name]["sigma"] = sigma
    return {"catchability": evaluated(fitted, found)} if found else {}
