"""The joint as the sum of the tapes of its pieces. Its cells hold all that the pieces read."""

from __future__ import annotations

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.tape import sx_function
from cbadsl.backends.kernel import choose_backend
from cbadsl.dimensions import Role
from cbadsl.estimation.laplace.banded import Band, Factor
from cbadsl.estimation.laplace.joint import Derivatives, Joint, weighted_terms
from cbadsl.estimation.laplace.pieces import pieces_of
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.estimation.laplace.tapes import Layout, Tape, TapedPiece
from cbadsl.graph.node import Node
from cbadsl.graph.values import spread
from cbadsl.model.model import Model

# Machine code is repaid by this many times fewer gradients of the marginal than of an ordinary objective.
_CALLS_IN_A_GRADIENT = 15


class TapedJoint(Joint):
    """It raises `TooMuchToUnroll` for a model whose tapes would be too long."""

    def __init__(self, model: Model, integrand: Integrand) -> None:
        super().__init__(model, integrand)
        terms, weights = weighted_terms(model, integrand)
        self._term_count = len(terms)

        variables = list(integrand.variables.values())
        pieces = pieces_of(terms, variables)
        layout = Layout(variables, pieces)
        self._pieces = [TapedPiece(piece, layout) for piece in pieces]
        self.shares_tapes = any(len(piece.uses) > 1 for piece in pieces)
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

    def backend_for(self, asked: str, gradients: float) -> str:
        """Only a tape that serves several years is compiled."""
        backend = choose_backend(asked, gradients * _CALLS_IN_A_GRADIENT)
        return backend if self.shares_tapes else "portable"

    def use(self, backend: str, asked: str) -> None:
        for piece in self._pieces:
            for tape in (piece.derivatives, piece.slopes, piece.mixed):
                tape.use(backend, asked)

    def cells(self, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        cells = np.zeros(self._cell_count)
        cells[self._read] = self._others(theta[None], data[None])[0]
        return cells

    def terms(self, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        values = np.zeros(self._term_count)
        for piece in self._pieces:
            values[piece.term_numbers] += piece.terms(cells[piece.cells]).sum(0)
        return values

    def gradient(self, u: np.ndarray, cells: np.ndarray) -> tuple[float, np.ndarray]:
        cells[: self.size] = u
        outputs = [piece.gradient(cells[piece.cells]) for piece in self._pieces]
        slopes = np.concatenate([own[:, 1:].ravel() for own in outputs])
        return float(sum(own[:, 0].sum() for own in outputs)), np.bincount(self._variables, slopes, self.size)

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

    def marginal_slopes(self, u: np.ndarray, cells: np.ndarray, factor: Factor) -> np.ndarray:
        cells[: self.size] = u
        shares = factor.inverse_at_entries() * self._halves
        slopes = np.zeros(self._cell_count)
        first = 0
        for piece in self._pieces:
            own = shares[first : first + piece.rows.size].reshape(piece.rows.shape)
            first += piece.rows.size
            found = piece.slopes(cells[piece.cells], own)
            np.add.at(slopes, piece.cells[:, : piece.moving].ravel(), found.ravel())
        return slopes

    def mixed_slopes(self, u: np.ndarray, cells: np.ndarray, direction: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        slopes = np.zeros(self._cell_count)
        for piece in self._pieces:
            found = piece.mixed(cells[piece.cells], direction[piece.variables])
            np.add.at(slopes, piece.fixed.ravel(), found.ravel())
        return slopes

    def mixed_derivatives(self, u: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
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
