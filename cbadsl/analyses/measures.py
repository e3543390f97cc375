"""Derived values as a function of the parameters, in a form that can be sent to a worker."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from types import CodeType
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.backends.numpy import runtime as numpy_runtime
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import display
from cbadsl.model.model import Model
from cbadsl.model.quantities import is_estimated

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit


@lru_cache(maxsize=32)
def _compiled(source: str) -> CodeType:
    return compile(source, "<model>", "exec")


def _inputs(vector: np.ndarray, shapes: Sequence[tuple[str, tuple[int, ...]]]) -> Values:
    parts = np.split(vector, np.cumsum([math.prod(shape) for _, shape in shapes]))
    return {key: part.reshape(*shape, -1) for (key, shape), part in zip(shapes, parts, strict=False)}


def unit_of(model: Model, node: Node) -> str:
    own = node.attrs["parameter"].display_unit if node.op == "parameter" else None
    return own or node.unit.spelled(model.context.axes.numbers)


def estimated_series(model: Model) -> dict[str, Node]:
    """The yearly results that say what the fit makes of the stock."""
    years = model.context.axes.year
    return {
        name: broadcast(node, [years])
        for name, node in model.population.series.items()
        if name != "catch" and is_estimated(model, node)
    }


class Measures:
    """It holds the generated code and its tables, and no graph. Values are in the units that results show."""

    def __init__(self, model: Model, nodes: Mapping[str, Node]) -> None:
        tables = Tables()
        self._source = write_stage("stage", "", nodes, {}, tables)
        self._tables = tables.arrays()
        self._parameters = [(node.attrs["parameter"].address, node.shape) for node in model.parameter_nodes]
        self._observed = [(node.attrs["key"], node.shape) for node in model.observed_nodes]
        self._shapes = {name: node.shape for name, node in nodes.items()}
        numbers = model.context.axes.numbers
        self.factors = {name: display(node.unit, numbers)[0] for name, node in nodes.items()}

    def __call__(self, thetas: np.ndarray, observations: np.ndarray | None = None) -> Values:
        """`thetas` are elements by replicates, and each result has the replicates on its last axis."""
        namespace: dict[str, Any] = vars(numpy_runtime) | self._tables
        exec(_compiled(self._source), namespace)
        given = _inputs(thetas, self._parameters)
        given |= {} if observations is None else _inputs(observations, self._observed)
        with np.errstate(all="ignore"):
            found = namespace["stage"](given)
        return {
            name: np.broadcast_to(found[name], (*shape, thetas.shape[1])) / self.factors[name]
            for name, shape in self._shapes.items()
        }

    def at(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        return {name: values[..., 0] for name, values in self(theta[:, None], observations).items()}

    def standard_errors(self, fit: Fit, observations: np.ndarray | None = None) -> Values:
        from cbadsl.estimation.delta import standard_errors

        return standard_errors(fit, lambda thetas: self(thetas, observations))
