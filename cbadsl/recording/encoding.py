"""Arrays and problems in the form that results.json holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node
from cbadsl.graph.units import display
from cbadsl.language.errors import Problem
from cbadsl.population.details import AsList, mapped, nodes_in
from cbadsl.results.common import Cause, LabelledArray, ProblemEntry
from cbadsl.results.values import cells


def shown(fitted: Fitted, node: Node, values: np.ndarray) -> np.ndarray:
    """A node's values in the unit that results show: masses stay in tonnes, and counts go to the stock's own."""
    factor, _ = display(node.unit, fitted.model.axes.numbers)
    in_shown_unit: np.ndarray = values / factor
    return in_shown_unit


def shown_unit(fitted: Fitted, node: Node) -> str:
    """The unit of the values that `shown` gives."""
    return node.unit.spelled(fitted.model.axes.numbers)


def labelled(fitted: Fitted, node: Node, values: np.ndarray) -> LabelledArray:
    """A node's values with their labels and their unit."""
    return LabelledArray(
        dims={dim.name: list(dim.labels) for dim in node.dims},
        values=cells(shown(fitted, node, np.broadcast_to(values, node.shape))),
        unit=shown_unit(fitted, node),
    )


def values_of(fitted: Fitted, nodes: Iterable[Node]) -> dict[Node, np.ndarray]:
    """Each node's values at the estimates, in base units. It is faster to compute many nodes in one call."""
    by_key = {str(index): node for index, node in enumerate(nodes)}
    if not by_key:
        return {}
    values = fitted.evaluate(by_key)
    return {node: values[key] for key, node in by_key.items()}


def number_or_array(fitted: Fitted, node: Node, values: np.ndarray) -> float | LabelledArray:
    """A node's values as one number or, if it has dimensions, as a labelled array."""
    if node.dims:
        return labelled(fitted, node, values)
    return float(shown(fitted, node, values))


def evaluated(fitted: Fitted, details: Mapping[str, object]) -> dict[str, object]:
    """Nested dictionaries and lists with each node replaced by its value, ready for a record to check.

    A value is a number, a labelled array or, for `AsList`, a bare array.
    """
    values = values_of(fitted, dict.fromkeys(nodes_in(dict(details))))

    def value_of(leaf: object) -> object:
        if isinstance(leaf, AsList):
            return shown(fitted, leaf.node, values[leaf.node])
        if not isinstance(leaf, Node):
            return leaf
        if leaf.dims:
            return labelled(fitted, leaf, values[leaf])
        return shown(fitted, leaf, values[leaf])

    return {key: mapped(section, value_of) for key, section in details.items()}


def problem_entry(problem: Problem, language: str) -> ProblemEntry:
    """A warning or a failure, with its message in the language of the run."""
    return ProblemEntry(
        code=problem.code,
        message=problem.message.render(language),
        text=problem.message,
        hint=problem.hint,
        place=str(problem.span) if problem.span else None,
    )


def cause_of(problem: Problem) -> Cause:
    """The short form of a problem, which says why one fit among several failed."""
    return Cause(code=problem.code, text=problem.message)
