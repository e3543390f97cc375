"""The joint and its exact derivatives, from the tapes of its pieces.

The tapes read one vector of *cells*. It holds `u`, and then all that the pieces take from the fixed effects,
the observations and their weights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.portable import PortableKernel
from cbadsl.backends.casadi.tape import sx_function
from cbadsl.backends.kernel import Call
from cbadsl.estimation.laplace.banded import Band
from cbadsl.estimation.laplace.logarithms import with_logarithms_cancelled
from cbadsl.estimation.laplace.pieces import Piece, Slice, pieces_of
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Node, Varying
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import total
from cbadsl.graph.units import PLAIN
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

# The instructions of a piece's tape, times the most variables that any one of them is tied to.
MAX_WORK = 40_000_000


@dataclass(frozen=True)
class Derivatives:
    """The joint at one `u`, with its gradient and the band of H."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value + self.gradient.sum() + self.hessian.sum()))


class _Tape:
    """A function of columns of symbols, run for several rows at once. A pickle leaves its buffers out."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX], rows: int = 1) -> None:
        function = ca.Function("tape", [ca.vertcat(*inputs)], [ca.densify(ca.vertcat(*outputs))])
        self._function = function.map(rows) if rows > 1 else function
        self._rows = rows

    def __getstate__(self) -> dict[str, object]:
        return {"_function": self._function, "_rows": self._rows}

    @cached_property
    def _call(self) -> Call:
        return PortableKernel(self._function).bind()

    def __call__(self, *inputs: np.ndarray) -> np.ndarray:
        """The outputs of each row, from a matrix for each input. They hold only until the next call."""
        call = self._call
        np.concatenate(inputs, axis=1, out=call.inputs.reshape(self._rows, -1))
        call.run()
        return call.outputs.reshape(self._rows, -1)


class _TapedPiece:
    """The tapes of one piece. `cells` has a row for each use of it, with the place of each input among the cells.

    Its inputs are the variables of `u`, then what the fixed effects change, and then data.
    """

    def __init__(self, piece: Piece, layout: _Layout) -> None:
        totals = [total(node, *node.dims) for node in piece.terms.values()]
        sums = sx_function(with_logarithms_cancelled(totals, piece.inputs), piece.inputs)
        symbols = ca.SX.sym("x", sums.numel_in(0))
        terms = sums(symbols)
        value = ca.sum1(terms)

        # A cell that the piece does not read may well be missing, so it is left out altogether.
        cells = np.array([layout.places(use) for use in piece.uses])
        is_read = np.array(ca.which_depends(value, symbols, 1, False), dtype=bool)
        kinds = [np.flatnonzero(is_read & (layout.kinds[cells[0]] == kind)) for kind in _KINDS]
        u, fixed, data = (symbols[kind.tolist(), 0] for kind in kinds)
        self.cells = cells[:, np.concatenate(kinds)]
        self.variables = cells[:, kinds[0]]
        self.fixed = cells[:, kinds[1]]
        self.term_numbers = list(piece.terms)
        self.moving = len(kinds[0]) + len(kinds[1])

        gradient = ca.gradient(value, u)
        _refuse_too_much_work(sums, gradient, u)
        hessian = ca.tril(ca.jacobian(gradient, u, {"symmetric": True}))
        rows, columns = hessian.sparsity().get_triplet()
        self.rows = self.variables[:, rows]
        self.columns = self.variables[:, columns]
        entries = ca.vec(hessian.nz[:])

        shares = ca.SX.sym("w", len(rows))
        direction = ca.SX.sym("v", u.numel())
        inputs = [u, fixed, data]
        count = len(cells)
        self.terms = _Tape(inputs, [terms], count)
        self.derivatives = _Tape(inputs, [value, gradient, entries], count)
        weighted = value + ca.dot(shares, entries)
        self.slopes = _Tape([*inputs, shares], [ca.gradient(weighted, ca.vertcat(u, fixed))], count)
        self.mixed = _Tape([*inputs, direction], [ca.gradient(ca.dot(direction, gradient), fixed)], count)
        move = ca.SX.sym("d", fixed.numel())
        self.pulls = _Tape([*inputs, move], [ca.jtimes(gradient, fixed, move)], count)


def _refuse_too_much_work(sums: ca.Function, gradient: ca.SX, u: ca.SX) -> None:
    """The Hessian's tape is about as long as the joint's, times the number of variables that are tied together."""
    if sums.n_instructions() * u.numel() <= MAX_WORK:
        return
    tied = int(np.diff(ca.jacobian_sparsity(gradient, u).colind()).max())
    if sums.n_instructions() * tied > MAX_WORK:
        cause = msg("too many random effects are tied to one another: {count:,}", count=tied)
        hint = msg(
            "estimate each `q` and `sd` that is left to its closed form, and give every age its process error"
        )
        raise error("too-large", cause, None, hint)


_VARIABLE, _FIXED, _DATA = _KINDS = range(3)


class _Layout:
    """Where each node that a piece reads lies among the cells, and the kind of each cell."""

    def __init__(self, variables: Sequence[Node], pieces: Sequence[Piece]) -> None:
        read = dict.fromkeys(node for piece in pieces for node, _ in piece.uses[0])
        self.others = [node for node in read if node not in variables]
        self._first: dict[Node, int] = {}
        kinds: list[int] = []
        for node in (*variables, *self.others):
            self._first[node] = len(kinds)
            kind = _FIXED if node.varies_with & {Varying.ESTIMATE, Varying.STATE} else _DATA
            kinds += [_VARIABLE if node in variables else kind] * math.prod(node.shape)
        self.kinds = np.array(kinds)
        self._sizes = {node: (math.prod(node.shape), math.prod(node.shape[1:])) for node in self._first}

    def places(self, slices: Sequence[Slice]) -> list[int]:
        found: list[int] = []
        for node, year in slices:
            whole, of_a_year = self._sizes[node]
            first = self._first[node] + (year or 0) * of_a_year
            found += range(first, first + (whole if year is None else of_a_year))
        return found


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
        layout = _Layout(variables, pieces)
        self._pieces = [_TapedPiece(piece, layout) for piece in pieces]
        self.size = int((layout.kinds == _VARIABLE).sum())
        self._cell_count = len(layout.kinds)

        rows = np.concatenate([piece.rows.ravel() for piece in self._pieces])
        columns = np.concatenate([piece.columns.ravel() for piece in self._pieces])
        self.band = Band(self.size, rows, columns)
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
        self._others = _Tape([theta, data], [values])
        self._back_to_theta = _Tape([theta, data, slopes], [ca.gradient(ca.dot(slopes, values), theta)])
        move = ca.SX.sym("move", theta.numel())
        self._from_theta = _Tape([theta, data, move], [ca.jtimes(values, theta, move)])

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
