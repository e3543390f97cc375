"""Derived values as a function of the parameters, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.backends.numpy.model import SendableStage, layout_of, split_vector
from cbadsl.backends.numpy.runtime import Values
from cbadsl.graph.node import Estimate, Node
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import display
from cbadsl.model.model import Model
from cbadsl.model.quantities import is_estimated

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit


class Measures:
    """Computes some nodes from the parameters, in the units that results show. It holds code, and no graph."""

    def __init__(self, model: Model, nodes: Mapping[str, Node]) -> None:
        self._stage = SendableStage(nodes, parameters=model.parameter_nodes)
        self._parameters = layout_of(model.parameter_nodes)
        self._observations = layout_of(model.observed_nodes)
        self._shapes = {name: node.shape for name, node in nodes.items()}
        # A value times its factor is in base units.
        self.factors = {name: shown_factor(model, node) for name, node in nodes.items()}

    def __call__(self, thetas: np.ndarray, observations: np.ndarray | None = None) -> Values:
        """The values for each column of `thetas`. Each result has those replicates on its last axis."""
        given = split_vector(thetas, self._parameters)
        if observations is not None:
            given |= split_vector(observations, self._observations)
        with np.errstate(all="ignore"):
            found = self._stage(given)
        replicates = thetas.shape[1]
        return {
            name: np.broadcast_to(found[name], (*shape, replicates)) / self.factors[name]
            for name, shape in self._shapes.items()
        }

    def at(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        """The values for one set of parameters."""
        return {name: values[..., 0] for name, values in self(theta[:, None], observations).items()}

    def standard_errors(self, fit: Fit, observations: np.ndarray | None = None) -> Values:
        """The values' standard errors, by the delta method."""
        from cbadsl.estimation.delta import standard_errors

        return standard_errors(fit, lambda thetas: self(thetas, observations))


def shown_factor(model: Model, node: Node) -> float:
    """The size, in base units, of the unit in which results show a node."""
    factor, _ = display(node.unit, model.axes.numbers)
    return factor


def unit_of(model: Model, node: Node) -> str:
    """The unit of a node's values. That of a parameter is the unit in which it is estimated."""
    if isinstance(node.operation, Estimate) and node.parameter.display_unit:
        return node.parameter.display_unit
    return node.unit.spelled(model.axes.numbers)


def addresses_of(model: Model) -> list[str]:
    """The address of each element of the vector of parameters."""
    return [address for parameter in model.parameters for address in parameter.element_addresses]


def yearly_series(model: Model, names: Iterable[str]) -> dict[str, Node]:
    """Some of the family's series, each with a value for every year."""
    series = model.series
    return {name: broadcast(series[name], [model.axes.year]) for name in names}


def estimated_series(model: Model) -> dict[str, Node]:
    """The series that say what the fit makes of the stock. The catch is left out, since it follows the data."""
    series = model.series
    names = [name for name in series if name != "catch" and is_estimated(model, series[name])]
    return yearly_series(model, names)
