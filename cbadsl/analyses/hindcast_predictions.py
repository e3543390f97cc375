"""What a peel predicts for the observations of its terminal year, which were hidden from its fit."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping

import numpy as np

from cbadsl.analyses.measures import Measures, addresses_of
from cbadsl.analyses.peeled_model import peeled_model
from cbadsl.analyses.peels import FittedPeel, started_from
from cbadsl.analyses.recipe import Recipe
from cbadsl.dimensions import Label, Role
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.model.model import Model
from cbadsl.results.record import Record
from cbadsl.results.values import Labels, Number

# The labels of one observation on the dimensions other than years, such as its age.
Cell = tuple[Label, ...]

_SETTLING_PASSES = 200
# The share by which a parameter is moved, to see whether a prediction rests on it.
_NUDGE = 0.1


class _Prediction(Record):
    component: str
    cell: Labels
    value: Number


class Predictions(Record):
    """One year's predictions, as a worker sends them back."""

    year: int
    cells: list[_Prediction]

    def of(self, component: str) -> dict[Cell, float]:
        """Those of one component, by cell."""
        own = [one for one in self.cells if one.component == component]
        return {tuple(one.cell): np.nan if one.value is None else one.value for one in own}


def cells_of_a_year(node: Node) -> list[Cell]:
    """The cells that a yearly array has in each year, in the order of its values."""
    return list(itertools.product(*(dim.labels for dim in node.dims if dim.role is not Role.YEAR)))


def predictions_of(recipe: Recipe, names: Collection[str], peel: FittedPeel) -> Predictions:
    """What the components with these names are expected to be in the peel's terminal year, at its estimates."""
    # The model that ends in the same year, with none of its observations hidden.
    unhidden = peeled_model(recipe, peel.depth)
    expected = {}
    hidden_positions = {}
    for name, positions in _positions_of_observations(unhidden).items():
        term = unhidden.terms[name]
        assert term.observed is not None
        if name in names and term.observed.required_dim(Role.YEAR).last == peel.last_year:
            expected[name] = broadcast(term.fields.node("expected"), term.observed.dims)
            hidden_positions[name] = positions[-1]
    if not expected:
        return Predictions(year=peel.last_year, cells=[])

    measures = Measures(unhidden, expected)
    theta = started_from(dict(zip(addresses_of(peel.model), peel.theta, strict=True)), unhidden)
    observations = _without_influence(measures, theta, unhidden.observations, hidden_positions)
    values = measures.at(theta, observations)
    # What rests on a parameter that the earlier years say nothing of, such as a new cohort, is no prediction.
    nudged_values = measures.at(_nudged_where_uninformed(theta, peel, unhidden), observations)

    predictions = []
    for name, node in expected.items():
        terminal = np.ravel(values[name][-1])
        is_informed = np.isclose(terminal, np.ravel(nudged_values[name][-1]), rtol=1e-9, atol=0)
        for index, cell in enumerate(cells_of_a_year(node)):
            if is_informed[index]:
                predictions.append(_Prediction(component=name, cell=list(cell), value=terminal[index]))
    return Predictions(year=peel.last_year, cells=predictions)


def _positions_of_observations(model: Model) -> dict[str, np.ndarray]:
    """For each component, where each of its observations stands in `model.observations`."""
    positions = {}
    start = 0
    for name, term in model.terms.items():
        if term.observed is not None:
            positions[name] = start + np.arange(term.values.size).reshape(term.observed.shape)
            start += term.values.size
    return positions


def _nudged_where_uninformed(theta: np.ndarray, peel: FittedPeel, unhidden: Model) -> np.ndarray:
    """The parameters of `unhidden`, with those moved that the peel did not estimate."""
    informed = set(addresses_of(peel.model)) - set(peel.held)
    is_uninformed = [address not in informed for address in addresses_of(unhidden)]
    nudge = _NUDGE * np.where(theta == 0, 1, theta)
    return np.where(is_uninformed, theta + nudge, theta)


def _without_influence(
    measures: Measures,
    theta: np.ndarray,
    observations: np.ndarray,
    hidden_positions: Mapping[str, np.ndarray],
) -> np.ndarray:
    """The observations with each hidden one set to its own expectation, so that it has no say in a closed-form q."""
    for _ in range(_SETTLING_PASSES):
        before = observations
        observations = before.copy()
        expected = measures.at(theta, before)
        for name, positions in hidden_positions.items():
            in_base_units = expected[name][-1] * measures.factors[name]
            observations[positions] = np.where(np.isnan(before[positions]), np.nan, in_base_units)
        if np.allclose(observations, before, rtol=1e-12, atol=0, equal_nan=True):
            break
    return observations
