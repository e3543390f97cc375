"""An inverse Hessian for each replicate of a descent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Changes wait until there are this many, since adding one to a matrix takes as long as adding them all.
_MOST_WAITING = 16


@dataclass
class InverseHessians:
    """Each is one of the `matrices`, plus the outer products of the `left` and `right` vectors that wait beside it.

    `waiting` counts those for each replicate, and the vectors beyond that count are zero. So a replicate's
    arithmetic is the same whichever others run beside it.
    """

    matrices: np.ndarray
    left: np.ndarray
    right: np.ndarray
    waiting: np.ndarray

    @staticmethod
    def all_like(matrix: np.ndarray, count: int) -> InverseHessians:
        """The same matrix for each of `count` replicates."""
        shape = (count, _MOST_WAITING, len(matrix))
        matrices = np.tile(matrix, (count, 1, 1))
        return InverseHessians(matrices, np.zeros(shape), np.zeros(shape), np.zeros(count, dtype=int))

    def __getitem__(self, rows: np.ndarray) -> InverseHessians:
        return InverseHessians(self.matrices[rows], self.left[rows], self.right[rows], self.waiting[rows])

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Each matrix times its own vector."""
        columns = vectors[:, :, None]
        weights = np.matmul(self.right, columns).swapaxes(1, 2)
        return np.asarray(np.matmul(self.matrices, columns)[:, :, 0] + np.matmul(weights, self.left)[:, 0])

    def column(self, rows: np.ndarray, element: np.ndarray) -> np.ndarray:
        """One element's column, from each of these replicates."""
        weights = self.right[rows, :, element][:, None]
        return np.asarray(self.matrices[rows, :, element] + np.matmul(weights, self.left[rows])[:, 0])

    def add(self, rows: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
        """Adds left right' to the matrix of each of these replicates."""
        full = rows[self.waiting[rows] == _MOST_WAITING]
        if full.size:
            for row in full:
                self.matrices[row] += self.left[row].T @ self.right[row]
            self.left[full] = 0.0
            self.right[full] = 0.0
            self.waiting[full] = 0
        places = self.waiting[rows]
        self.left[rows, places] = left
        self.right[rows, places] = right
        self.waiting[rows] = places + 1

    def clear(self, rows: np.ndarray, element: np.ndarray) -> None:
        """Sets one element's row and column to zero, in each of these replicates."""
        self.matrices[rows, element, :] = 0.0
        for array in (self.matrices, self.left, self.right):
            array[rows, :, element] = 0.0
