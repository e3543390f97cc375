"""The joint and its exact derivatives, from the tapes of its pieces.

The tapes read one vector of *cells*. It holds `u`, and then all that the pieces take from the fixed effects,
the observations and their weights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.tape import sx_function
from cbadsl.dimensions import Role
from cbadsl.estimation.laplace.banded import Band
from cbadsl.estimation.laplace.pieces import pieces_of
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.estimation.laplace.tapes import Layout, Tape, TapedPiece
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import spread
from cbadsl.model.model import Model


@dataclass(frozen=True)
class Derivatives:
    """The joint at one `u`, with its gradient and the band of H."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value + self.gradient.sum() + self.hessian.sum()))


class Joint:
    """A model's joint. Its `data` are the observations, and then a weight for each cell of the observed terms."""

    def __init__(self, model: Model, integrand: Integrand) -> None:
        terms = []
        weights = []
        for name, term in model.terms.items():
            cells = integrand(term.cells)
            if term.observed is not None:
                weights.append(given(f"{name}.weight", cells.dims))
                cells = combine(Operator.MULTIPLY, [weights[-1], cells], PLAIN)
            terms.append(cells)
        self.weight_count = sum(math.prod(node.shape) for node in weights)
        self.log_jacobian = integrand.log_jacobian
        self._term_count = len(terms)

        variables = list(integrand.variables.values())
        pieces = pieces_of(terms, variables)
        layout = Layout(variables, pieces)
        self._pieces = [TapedPiece(piece, layout) for piece in pieces]
        # Only a tape that serves several years is compiled.
        self.shares_tapes = any(len(piece.uses) > 1 for piece in pieces)
        self.size = layout.variable_count
        self._cell_count = len(layout.kinds)

        rows = np.concatenate([piece.rows.ravel() for piece in self._pieces])
        columns = np.concatenate([piece.columns.ravel() for piece in self._pieces])
        self.band = Band(self.size, rows, columns, _in_order_of_time(variables))
        # Half of ln det H changes by half the inverse times the change in H, and an entry off the diagonal is two.
        self._halves = np.where(rows == columns, 0.5, 1.0)
        self._variables = np.concatenate([piece.variables.ravel() for piece in self._pieces])

        read = np.unique(np.concatenate([piece.cells.ravel() for piece in self._pieces]))
        self._read = read[read >= self.size]
        others = sx_function(layout.others, [*model.fixed_nodes, *model.observed_nodes, *weights])
        theta = ca.SX.sym("theta", sum(math.prod(node.shape) for node in model.fixed_nodes))
        data = ca.SX.sym("data", others.numel_in(0) - theta.numel())
        values = others(ca.vertcat(theta, data))[(self._read - self.size).tolist(), 0]
        slopes = ca.SX.sym("slopes", values.numel())
        self._others = Tape([theta, data], [values])
        self._back_to_theta = Tape([theta, data, slopes], [ca.gradient(ca.dot(slopes, values), theta)])
        move = ca.SX.sym("move", theta.numel())
        self._from_theta = Tape([theta, data, move], [ca.jtimes(values, theta, move)])

    def use(self, backend: str, asked: str) -> None:
        """Runs the tapes that every gradient needs on this back end from now on."""
        for piece in self._pieces:
            for tape in (piece.derivatives, piece.slopes, piece.mixed):
                tape.use(backend, asked)

    def cells(self, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The cells for these fixed effects. The other methods write their `u` into it."""
        cells = np.zeros(self._cell_count)
        cells[self._read] = self._others(theta[None], data[None])[0]
        return cells

    def terms(self, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The value of each of the model's terms."""
        cells[: self.size] = u
        values = np.zeros(self._term_count)
        for piece in self._pieces:
            values[piece.term_numbers] += piece.terms(cells[piece.cells]).sum(0)
        return values

    def derivatives(self, u: np.ndarray, cells: np.ndarray) -> Derivatives:
        cells[: self.size] = u
        value = 0.0
        slopes = []
        entries = []
        for piece in self._pieces:
            outputs = piece.derivatives(cells[piece.cells])
            first_entry = 1 + piece.variables.shape[1]
            value += outputs[:, 0].sum()
            slopes.append(outputs[:, 1:first_entry].ravel())
            entries.append(outputs[:, first_entry:].ravel())
        gradient = np.bincount(self._variables, np.concatenate(slopes), self.size)
        return Derivatives(float(value), gradient, self.band.matrix(np.concatenate(entries)))

    def marginal_slopes(self, u: np.ndarray, cells: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """The slope of the joint plus half of ln det H, by each cell. `inverse` is that of H at the band's entries."""
        cells[: self.size] = u
        shares = inverse * self._halves
        slopes = np.zeros(self._cell_count)
        first = 0
        for piece in self._pieces:
            own = shares[first : first + piece.rows.size].reshape(piece.rows.shape)
            first += piece.rows.size
            found = piece.slopes(cells[piece.cells], own)
            np.add.at(slopes, piece.cells[:, : piece.moving].ravel(), found.ravel())
        return slopes

    def mixed_slopes(self, u: np.ndarray, cells: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """How the joint's slope along a direction of `u` changes with each cell that the fixed effects move."""
        cells[: self.size] = u
        slopes = np.zeros(self._cell_count)
        for piece in self._pieces:
            found = piece.mixed(cells[piece.cells], direction[piece.variables])
            np.add.at(slopes, piece.fixed.ravel(), found.ravel())
        return slopes

    def mixed_derivatives(self, u: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The joint's second derivatives: a row for each variable of `u`, and a column for each fixed effect."""
        cells = self.cells(theta, data)
        cells[: self.size] = u
        mixed = np.zeros((self.size, theta.size))
        for element in range(theta.size):
            moved = np.zeros(self._cell_count)
            moved[self._read] = self._from_theta(theta[None], data[None], np.eye(1, theta.size, element))[0]
            changes = [piece.pulls(cells[piece.cells], moved[piece.fixed]).ravel() for piece in self._pieces]
            mixed[:, element] = np.bincount(self._variables, np.concatenate(changes), self.size)
        return mixed

    def by_fixed_effects(self, slopes: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Slopes by the cells, as slopes by the fixed effects."""
        return np.array(self._back_to_theta(theta[None], data[None], slopes[None, self._read])[0])


def _in_order_of_time(variables: Sequence[Node]) -> np.ndarray:
    """The positions in `u`, sorted by year and season. What has no year comes first."""
    keys = []
    for role in (Role.SEASON, Role.YEAR):
        labels = []
        for node in variables:
            dim = node.dim(role)
            own = spread(np.array(dim.labels), (dim,), node.dims) if dim else np.zeros(node.shape)
            labels.append(own.ravel())
        keys.append(np.concatenate(labels))
    return np.lexsort(keys)
