"""One piece of the joint as tapes of its value and derivatives."""

from __future__ import annotations

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from cbadsl.backends.casadi.tape import sx_function
from cbadsl.estimation.laplace.logarithms import with_logarithms_cancelled
from cbadsl.estimation.laplace.pieces import Piece, Slice
from cbadsl.estimation.laplace.sweep import tape_of
from cbadsl.graph.node import Node, Varying
from cbadsl.graph.shaping import total

# The instructions of a piece's tape, times the most variables that any one of them is tied to.
MAX_WORK = 4_000_000


class TooMuchToUnroll(Exception):
    """The tapes of a piece's second and third derivatives would take too long to make, and too much memory."""


class TapedPiece:
    """The tapes of one piece. `cells` has a row for each use of it, with the place of each input among the cells.

    Its inputs are the variables of `u`, then what the fixed effects change, and then data.
    `rows` and `columns` are the entries of H that each use adds to.
    """

    def __init__(self, piece: Piece, layout: Layout) -> None:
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
        self.term_numbers = np.tile(list(piece.terms), (len(cells), 1))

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
        self.terms = tape_of(inputs, [terms])
        self.gradient = tape_of(inputs, [value, gradient])
        self.derivatives = tape_of(inputs, [value, gradient, entries])
        weighted = value + ca.dot(shares, entries)
        # These three take one more input: a weight for each entry of H, a move of `u`, or a move of `fixed`.
        self.slopes = tape_of([*inputs, shares], [ca.gradient(weighted, ca.vertcat(u, fixed))])
        self.mixed = tape_of([*inputs, direction], [ca.gradient(ca.dot(direction, gradient), fixed)])
        move = ca.SX.sym("d", fixed.numel())
        self.pulls = tape_of([*inputs, move], [ca.jtimes(gradient, fixed, move)])


def _refuse_too_much_work(sums: ca.Function, gradient: ca.SX, u: ca.SX) -> None:
    """The Hessian's tape is about as long as the joint's, times the number of variables that are tied together."""
    if sums.n_instructions() * u.numel() <= MAX_WORK:
        return
    tied = int(np.diff(ca.jacobian_sparsity(gradient, u).colind()).max())
    if sums.n_instructions() * tied > MAX_WORK:
        raise TooMuchToUnroll


_VARIABLE, _FIXED, _DATA = _KINDS = range(3)


class Layout:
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
