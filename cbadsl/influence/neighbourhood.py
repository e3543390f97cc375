"""Derivatives of the model around its fit, by differences, with many places in one pass.

A *place* is a point of the search space, followed by the factor on each fixed value. A *field* gives an array for
each row of places, on its last axis. The derivative of a field is another field, so they can be nested.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cbadsl.advice.projection.parameter_sets import standard_error_requests
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.arithmetic import added
from cbadsl.graph.node import Node
from cbadsl.influence.adjustable import AdjustableModel

Field = Callable[[np.ndarray], np.ndarray]

# No step is longer than this share of an element's size, or than this many standard errors.
_SHARE_OF_SIZE = 1e-3
_STANDARD_ERRORS = 0.01
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Step:
    """A small move from a place, and its length: in standard errors, or as a share of a fixed value."""

    move: np.ndarray
    length: float


class Neighbourhood:
    """The places around one fit.

    Directions are given in standard errors, along the columns of the root of the covariance. The Hessian is then the
    identity, and bounds and fixed sums are kept.
    """

    def __init__(self, fitted: Fitted, numpy: AdjustableModel) -> None:
        assert fitted.fit is not None and fitted.fit.root is not None
        self.numpy = numpy
        self.model = numpy.model
        self.space = fitted.fit.space
        self.root = fitted.fit.root
        self.point = fitted.fit.point
        self.centre = np.concatenate([self.point, np.ones(len(numpy.values))])
        self.errors = {key: fitted.values[key] for key, _ in standard_error_requests(self.model)}
        self.parameter_steps = [self.step(direction) for direction in np.eye(self.root.shape[1])]
        self.fitted = fitted
        self._at_once = max(1, _CELLS_AT_ONCE // (fitted.cells_of_history + 1))
        self.objective = self.field({"total": added([term.value for term in self.model.terms.values()])})
        self.value_steps = self._value_steps()

    def _value_steps(self) -> list[Step]:
        """A step in each fixed value. One to which the objective is very sensitive, such as an exponent, is shorter."""
        steps = []
        for unit in np.eye(len(self.centre))[self.space.size :]:
            stiffness = self.at_centre(
                curvature(self.objective, Step(_SHARE_OF_SIZE * unit, _SHARE_OF_SIZE))
            )[0]
            length = float(1 / np.fmax(1 / _SHARE_OF_SIZE, np.sqrt(abs(stiffness)) / _STANDARD_ERRORS))
            steps.append(Step(length * unit, length))
        return steps

    def step(self, direction: np.ndarray) -> Step:
        """A step along a direction. A slope over it is for the whole of `direction`."""
        move = self.root @ direction
        relative_size = np.abs(move / self.space.magnitude(self.point)).max(initial=0)
        too_long = max(relative_size / _SHARE_OF_SIZE, np.linalg.norm(direction) / _STANDARD_ERRORS)
        length = float(1 / too_long) if too_long > 0 else 1.0
        return Step(np.pad(length * move, (0, len(self.numpy.values))), length)

    def field(self, nodes: Mapping[str, Node]) -> Field:
        """The cells of some nodes, one node after another."""
        stage = self.numpy.stage(nodes)

        def cells(places: np.ndarray) -> np.ndarray:
            parts = []
            for some, history in self._histories(places):
                found = stage(history)
                arrays = [
                    np.broadcast_to(found[key], (*node.shape, len(some))) for key, node in nodes.items()
                ]
                parts.append(np.concatenate([array.reshape(-1, len(some)) for array in arrays]))
            return np.concatenate(parts, axis=-1)

        return cells

    def at_centre(self, field: Field) -> np.ndarray:
        return field(self.centre[None])[..., 0]

    def slopes(self, field: Field, steps: list[Step]) -> np.ndarray:
        """The field's slope at the centre along each step, on the last axis."""
        if not steps:
            return np.zeros((*self.at_centre(field).shape, 0))
        moves = np.array([step.move for step in steps])
        ahead, behind = np.split(field(np.vstack([self.centre + moves, self.centre - moves])), 2, axis=-1)
        return np.asarray((ahead - behind) / [2 * step.length for step in steps])

    def fitted_at(self, places: np.ndarray, errors: Values | None = None) -> Iterator[Fitted]:
        """The model at each place, with its reference points. It keeps the fit's standard errors, but for `errors`."""
        size = self.space.size
        for some, history in self._histories(places):
            values = self.numpy.with_points(history | (errors or {}))
            for column, place in enumerate(some):
                numpy = self.numpy.at(place[size:, None])
                theta = self.space.to_natural(place[:size])
                fitted = replace(self.fitted, model=self.model, numpy=numpy, theta=theta, warnings=[])
                own = {key: _column(value, column) for key, value in values.items()}
                fitted.history = fitted.values = own
                yield fitted

    def _histories(self, places: np.ndarray) -> Iterator[tuple[np.ndarray, Values]]:
        size = self.space.size
        for first in range(0, len(places), self._at_once):
            some = places[first : first + self._at_once]
            thetas = np.ascontiguousarray(self.space.to_natural(some[:, :size]).T)
            numpy = self.numpy.at(np.ascontiguousarray(some[:, size:].T))
            yield some, numpy.history(thetas) | self.errors


def _column(value: np.ndarray, column: int) -> np.ndarray:
    return value if value.shape[-1] == 1 else np.ascontiguousarray(value[..., column : column + 1])


def slope(field: Field, step: Step) -> Field:
    """The first derivative along a step."""

    def first_difference(places: np.ndarray) -> np.ndarray:
        ahead, behind = np.split(field(np.vstack([places + step.move, places - step.move])), 2, axis=-1)
        return np.asarray((ahead - behind) / (2 * step.length))

    return first_difference


def curvature(field: Field, step: Step) -> Field:
    """The second derivative along a step."""

    def second_difference(places: np.ndarray) -> np.ndarray:
        ahead, here, behind = np.split(
            field(np.vstack([places + step.move, places, places - step.move])), 3, axis=-1
        )
        return np.asarray((ahead - 2 * here + behind) / step.length**2)

    return second_difference
