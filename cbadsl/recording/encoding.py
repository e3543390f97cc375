"""Arrays, messages and problems in the form that results.json holds them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node
from cbadsl.graph.units import display
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message
from cbadsl.model.model import AsList, mapped, nodes_in


def strict(value: Any) -> Any:
    """Plain JSON values throughout, with null for whatever is not finite."""

    def leaf(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return strict(item.tolist())
        if isinstance(item, Message):
            return item.to_json()
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return mapped(value, leaf)


def shown(fitted: Fitted, node: Node, values: np.ndarray) -> np.ndarray:
    """Masses stay in tonnes; counts go to the stock's own unit."""
    return values / display(node.unit, fitted.model.context.axes.numbers)[0]


def labelled(fitted: Fitted, node: Node, values: np.ndarray) -> dict[str, Any]:
    return {
        "dims": {dim.name: list(dim.labels) for dim in node.dims},
        "values": shown(fitted, node, np.broadcast_to(values, node.shape)),
        "unit": node.unit.spelled(fitted.model.context.axes.numbers),
    }


def evaluated(fitted: Fitted, details: Any) -> Any:
    """`details` with each node replaced by its value: a number, a labelled array, or for `AsList` a bare list."""
    keys = {node: str(index) for index, node in enumerate(nodes_in(details))}
    values = fitted.evaluate({key: node for node, key in keys.items()}) if keys else {}

    def leaf(item: Any) -> Any:
        if isinstance(item, Node) and item.dims:
            return labelled(fitted, item, values[keys[item]])
        node = item.node if isinstance(item, AsList) else item
        return shown(fitted, node, values[keys[node]]) if isinstance(node, Node) else item

    return mapped(details, leaf)


def problem_entry(problem: Problem, language: str) -> dict[str, Any]:
    return {
        "code": problem.code,
        "message": problem.message.render(language),
        "text": problem.message,
        "hint": problem.hint,
        "place": str(problem.span) if problem.span else None,
    }
