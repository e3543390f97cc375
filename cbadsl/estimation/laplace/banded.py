"""A sparse symmetric matrix, put in an order that keeps its entries near the diagonal, and factored by LAPACK."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

# Smaller blocks than this cost more in Python than they save in arithmetic.
_SMALLEST_BLOCK = 16
# A pivot under this share of its diagonal entry is only rounding error: the matrix is singular.
_ROUNDING = 1e-13


class Band:
    """Where the entries of a matrix lie in LAPACK's lower band. Each pair of `rows` and `columns` is an entry.

    An entry stands for its mirror image too. It may be listed several times, and its values are then added.
    The variables are put in the `suggested` order, unless reverse Cuthill-McKee finds a narrower band.
    """

    def __init__(self, size: int, rows: np.ndarray, columns: np.ndarray, suggested: np.ndarray) -> None:
        self.size = size
        both_ways = (np.concatenate([rows, columns]), np.concatenate([columns, rows]))
        pattern = csr_array((np.ones(2 * len(rows)), both_ways), shape=(size, size))

        def width_of(order: np.ndarray) -> int:
            rank = np.argsort(order)
            return int(np.abs(rank[rows] - rank[columns]).max(initial=0)) + 1

        self.order = min(
            suggested, np.asarray(reverse_cuthill_mckee(pattern, symmetric_mode=True)), key=width_of
        )
        self.width = width_of(self.order)
        self.rank = np.argsort(self.order)
        lower = np.maximum(self.rank[rows], self.rank[columns])
        upper = np.minimum(self.rank[rows], self.rank[columns])
        # Where each entry lies in the band, counted down one column after another.
        self.places = upper * self.width + lower - upper

        # Cut into square blocks, the matrix has only a diagonal of blocks and the one beneath it.
        self.block = min(max(self.width - 1, _SMALLEST_BLOCK), size)
        self.blocks = -(-size // self.block)
        self.entries_in_blocks = self._in_blocks(lower, upper)
        column, below = np.divmod(np.arange(size * self.width), self.width)
        self.is_inside = column + below < size
        self.band_in_blocks = self._in_blocks(column + below, column)[self.is_inside]

    def _in_blocks(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The place of cells in an array that has, for each column of blocks, its two blocks one above the other."""
        number, within = np.divmod(column, self.block)
        return np.asarray((number * self.block + row) * self.block + within)

    def matrix(self, values: np.ndarray) -> np.ndarray:
        """The band that holds these values of the entries. Its first row is the diagonal."""
        return self.shaped(np.bincount(self.places, values, self.size * self.width))

    def shaped(self, cells: np.ndarray) -> np.ndarray:
        """The band that holds these cells, which are in the order of `places`."""
        return cells.reshape(self.size, self.width).T

    def factor(self, matrix: np.ndarray, damping: float = 0.0) -> Factor | None:
        """The Cholesky factor, once the diagonal is raised by `damping` times its size; None if there is none."""
        if damping:
            matrix = matrix.copy(order="F")
            sizes = np.abs(matrix[0])
            matrix[0] += damping * np.maximum(sizes, 1e-3 * np.median(sizes) or 1.0)
        lower, failed = lapack.dpbtrf(matrix, lower=1)
        if failed or (lower[0] ** 2 < _ROUNDING * matrix[0]).any():
            return None
        return Factor(self, lower)


@dataclass(frozen=True, eq=False)
class Factor:
    """L in H = L L', as a band."""

    band: Band
    lower: np.ndarray

    @property
    def log_determinant(self) -> float:
        return float(2 * np.log(self.lower[0]).sum())

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse of H times a vector, or times the columns of a matrix."""
        solution, _ = lapack.dpbtrs(self.lower, right[self.band.order], lower=1)
        return np.asarray(solution[self.band.rank])

    def root_of_inverse(self) -> np.ndarray:
        """A dense R such that R R' is the inverse of H."""
        return self.correlated(np.eye(self.band.size, order="F"))

    def correlated(self, noise: np.ndarray) -> np.ndarray:
        """Columns of independent standard normal numbers, made to have the inverse of H as their covariance."""
        draws, _ = lapack.dtbtrs(self.lower, noise, uplo="L", trans="T")
        return np.asarray(draws[self.band.rank])

    def inverse_at_entries(self) -> np.ndarray:
        """The inverse of H at the band's entries alone, by Takahashi's recursion from the last block to the first."""
        band = self.band
        size = band.block
        blocks = np.zeros((band.blocks, 2 * size, size))
        # The last block is filled up with the identity.
        blocks[-1, :size] = np.eye(size)
        blocks.ravel()[band.band_in_blocks] = self.lower.T.ravel()[band.is_inside]

        inverses = np.array([lapack.dtrtri(block[:size], lower=1)[0] for block in blocks])
        gains = -blocks[:, size:] @ inverses
        diagonal = inverses.transpose(0, 2, 1) @ inverses
        beneath = np.zeros_like(gains)
        following = diagonal[-1]
        for own, under, gain in zip(diagonal[-2::-1], beneath[-2::-1], gains[-2::-1], strict=True):
            np.dot(following, gain, out=under)
            own += np.dot(gain.T, under)
            following = own
        found = np.concatenate([diagonal, beneath], axis=1)
        return np.asarray(found.ravel()[band.entries_in_blocks])
