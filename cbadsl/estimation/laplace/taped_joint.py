"""The joint as the sum of the tapes of its pieces. Its cells hold all that the pieces read."""

from __future__ import annotations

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
from cbadsl.estimation.laplace.sweep import Sweep, Uses, tape_of
from cbadsl.estimation.laplace.tapes import Layout, TapedPiece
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
        variables = list(integrand.variables.values())
        pieces = pieces_of(terms, variables)
        layout = Layout(variables, pieces)
        taped = [TapedPiece(piece, layout) for piece in pieces]
        self.shares_tapes = any(len(piece.uses) > 1 for piece in pieces)
        self._cell_count = len(layout.kinds)

        rows = np.concatenate([piece.rows.ravel() for piece in taped])
        columns = np.concatenate([piece.columns.ravel() for piece in taped])
        self.band = Band(self.size, rows, columns, _in_order_of_time(variables))
        # Half of ln det H changes by half the inverse times the change in H, and an entry off the diagonal is two.
        self._halves = np.where(rows == columns, 0.5, 1.0)
        self._make_sweeps(taped, len(terms))

        read = np.unique(np.concatenate([piece.cells.ravel() for piece in taped]))
        self._read = read[read >= self.size]
        others = sx_function(layout.others, [*model.fixed_nodes, *model.observed_nodes, *weights])
        theta = ca.SX.sym("theta", len(model.start) - self.size)
        data = ca.SX.sym("data", others.numel_in(0) - theta.numel())
        values = others(ca.vertcat(theta, data))[(self._read - self.size).tolist(), 0]
        slopes = ca.SX.sym("slopes", values.numel())
        move = ca.SX.sym("move", theta.numel())
        self._others = _once(tape_of([theta, data], [values]))
        self._to_theta = _once(tape_of([theta, data, slopes], [ca.gradient(ca.dot(slopes, values), theta)]))
        self._from_theta = _once(tape_of([theta, data, move], [ca.jtimes(values, theta, move)]))

    def _make_sweeps(self, taped: Sequence[TapedPiece], term_count: int) -> None:
        """Says where each tape reads and writes. A tape's further input is read from beyond the cells."""
        beyond = self._cell_count
        terms = []
        gradient = []
        derivatives = []
        slopes = []
        mixed = []
        pulls = []
        first_entry = 0
        for piece in taped:
            entries = first_entry + np.arange(piece.rows.size).reshape(piece.rows.shape)
            first_entry += entries.size
            # The value comes first, then the gradient, and then the band.
            to_gradient = np.hstack([np.zeros((len(entries), 1), dtype=int), 1 + piece.variables])
            to_band = 1 + self.size + self.band.places[entries]
            moving = np.hstack([piece.variables, piece.fixed])
            terms.append(Uses(piece.terms, piece.cells, piece.term_numbers))
            gradient.append(Uses(piece.gradient, piece.cells, to_gradient))
            derivatives.append(Uses(piece.derivatives, piece.cells, np.hstack([to_gradient, to_band])))
            slopes.append(Uses(piece.slopes, np.hstack([piece.cells, beyond + entries]), moving))
            mixed.append(Uses(piece.mixed, np.hstack([piece.cells, beyond + piece.variables]), piece.fixed))
            pulls.append(Uses(piece.pulls, np.hstack([piece.cells, beyond + piece.fixed]), piece.variables))
        self._terms = Sweep(terms, term_count)
        self._gradient = Sweep(gradient, 1 + self.size)
        self._derivatives = Sweep(derivatives, 1 + self.size + self.size * self.band.width)
        self._slopes = Sweep(slopes, self._cell_count)
        self._mixed = Sweep(mixed, self._cell_count)
        self._pulls = Sweep(pulls, self.size)

    def backend_for(self, asked: str, gradients: float) -> str:
        """Only a tape that serves several years is compiled."""
        backend = choose_backend(asked, gradients * _CALLS_IN_A_GRADIENT)
        return backend if self.shares_tapes else "portable"

    def use(self, backend: str, asked: str) -> None:
        for sweep in (self._gradient, self._derivatives, self._slopes, self._mixed):
            sweep.use(backend, asked)

    def cells(self, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        cells = np.zeros(self._cell_count)
        cells[self._read] = self._others(np.concatenate([theta, data]))
        return cells

    def terms(self, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        return self._terms(cells)

    def gradient(self, u: np.ndarray, cells: np.ndarray) -> tuple[float, np.ndarray]:
        cells[: self.size] = u
        sums = self._gradient(cells)
        return float(sums[0]), sums[1:]

    def derivatives(self, u: np.ndarray, cells: np.ndarray) -> Derivatives:
        cells[: self.size] = u
        sums = self._derivatives(cells)
        return Derivatives(float(sums[0]), sums[1 : 1 + self.size], self.band.shaped(sums[1 + self.size :]))

    def marginal_slopes(self, u: np.ndarray, cells: np.ndarray, factor: Factor) -> np.ndarray:
        cells[: self.size] = u
        return self._slopes(np.concatenate([cells, factor.inverse_at_entries() * self._halves]))

    def mixed_slopes(self, u: np.ndarray, cells: np.ndarray, direction: np.ndarray) -> np.ndarray:
        cells[: self.size] = u
        return self._mixed(np.concatenate([cells, direction]))

    def mixed_derivatives(self, u: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        cells = self.cells(theta, data)
        cells[: self.size] = u
        mixed = np.zeros((self.size, theta.size))
        moved = np.zeros(self._cell_count)
        for element, move in enumerate(np.eye(theta.size)):
            moved[self._read] = self._from_theta(np.concatenate([theta, data, move]))
            mixed[:, element] = self._pulls(np.concatenate([cells, moved]))
        return mixed

    def by_fixed_effects(self, slopes: np.ndarray, theta: np.ndarray, data: np.ndarray) -> np.ndarray:
        return self._to_theta(np.concatenate([theta, data, slopes[self._read]]))


def _once(tape: ca.Function) -> Sweep:
    """A tape by itself, from all its inputs to all its outputs."""
    reads = np.arange(tape.numel_in(0))
    results = np.arange(tape.numel_out(0))
    return Sweep([Uses(tape, reads[None], results[None])], results.size)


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
