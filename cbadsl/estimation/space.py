"""The space that the search moves in: logarithms or scaled values, inside a box, with some sums fixed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# Where the analyst gives no bound, the search still stops at this many times (or parts of) the start.
_FARTHEST = 1e15
_FADED = 5.0


@dataclass(frozen=True)
class FixedSum:
    """`total` is in search units, which these elements share."""

    parameter: Parameter
    elements: slice
    total: float


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(np.ravel(array) for array in arrays)])


def _typical_size(parameter: Parameter) -> np.ndarray:
    """The unit in which each element of a parameter that is not logarithmic is searched."""
    size = np.abs(np.asarray(parameter.start, dtype=float))
    width = np.broadcast_to(parameter.upper - parameter.lower, size.shape)
    unit = np.minimum(np.where(width > 0, width, np.inf), 1.0)
    # A start near zero says nothing about the size of a value that may take either sign.
    size = np.where((parameter.lower < 0) & np.isfinite(width), np.maximum(size, unit), size)
    size = np.where(size > 0, size, unit)
    if parameter.total is not None:
        size = np.full(size.shape, size.max())
    return np.asarray(2.0 ** np.round(np.log2(size)))  # dividing by a power of two loses nothing


class Space:
    """Elements lie along the last axis. `theta` is on the natural scale, a `point` on that of the search."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.owners = [p for p in parameters for _ in range(np.size(p.start))]
        self.addresses = [address for p in parameters for address in p.element_addresses]
        self.size = len(self.owners)
        self.start = _joined(p.start for p in parameters)
        self.phase = np.array([p.phase for p in self.owners], dtype=int)
        # A fixed sum is a plane only on the natural scale.
        self.logarithmic = np.array([p.logarithmic and p.total is None for p in self.owners], dtype=bool)
        self.scale = np.where(self.logarithmic, 1.0, _joined(_typical_size(p) for p in parameters))
        lower = _joined(np.broadcast_to(p.lower, np.shape(p.start)) for p in parameters)
        self.natural_lower = np.where([p.logarithmic for p in self.owners], np.maximum(lower, 0), lower)
        self.natural_upper = _joined(np.broadcast_to(p.upper, np.shape(p.start)) for p in parameters)

        lower, upper, start = map(self.to_search, (self.natural_lower, self.natural_upper, self.start))
        self.has_lower, self.has_upper = np.isfinite(lower), np.isfinite(upper)
        reach = np.where(self.logarithmic, np.log(_FARTHEST), _FARTHEST)
        self.lower = np.where(self.has_lower, lower, start - reach)
        self.upper = np.where(self.has_upper, upper, start + reach)

        ends = np.cumsum([np.size(p.start) for p in parameters])
        self.sums = [
            FixedSum(p, slice(int(end) - np.size(p.start), int(end)), p.total / self.scale[end - 1])
            for p, end in zip(parameters, ends, strict=True)
            if p.total is not None
        ]

    def to_search(self, theta: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.where(self.logarithmic, np.log(np.maximum(theta, 0)), theta / self.scale)

    def to_natural(self, point: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, np.exp(np.where(self.logarithmic, point, 0)), point * self.scale)

    def within_bounds(self, point: np.ndarray) -> np.ndarray:
        """`to_natural`, with an element on a bound given exactly as the analyst wrote it."""
        theta = np.where((point <= self.lower) & self.has_lower, self.natural_lower, self.to_natural(point))
        return np.where((point >= self.upper) & self.has_upper, self.natural_upper, theta)

    def symbolic(self, point: casadi.SX) -> casadi.SX:
        theta = point * casadi.DM(self.scale)
        logs = np.flatnonzero(self.logarithmic).tolist()
        if logs:
            theta[logs] = casadi.exp(point[logs])
        return theta

    def slope(self, point: np.ndarray) -> np.ndarray:
        """The derivative of each natural element by its searched one."""
        return np.where(self.logarithmic, self.to_natural(point), self.scale)

    def magnitude(self, point: np.ndarray) -> np.ndarray:
        """The step that changes each element by about its own size."""
        return np.where(self.logarithmic, 1.0, np.maximum(np.abs(point), 1.0))

    def faded(self, point: np.ndarray) -> np.ndarray:
        """Logarithms so far under their start that the objective may have stopped feeling them."""
        return np.asarray(self.logarithmic & (point < self.to_search(self.start) - _FADED))

    def feasible(self, point: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The nearest point that meets the bounds and the sums, without moving what is `held`."""
        point = np.where(held, point, np.clip(point, self.lower, self.upper))
        for fixed in self.sums:
            part, moves = point[fixed.elements], ~held[fixed.elements]
            lower, upper = self.lower[fixed.elements], self.upper[fixed.elements]
            for _ in range(part.size):  # each pass meets the sum or puts an element on its bound
                missing = fixed.total - part.sum()
                room = moves & (part < upper if missing > 0 else part > lower)
                if abs(missing) <= 1e-13 * np.abs(part).sum() or not room.any():
                    break
                part[room] = np.clip(part + missing / room.sum(), lower, upper)[room]
            if abs(fixed.total - part.sum()) > 1e-9 * max(1.0, np.abs(part).sum()):
                parameter = fixed.parameter
                message = msg(
                    "the elements of `{name}` cannot sum to {total} within their bounds",
                    name=parameter.address,
                    total=parameter.total,
                )
                raise error("sum-out-of-reach", message, parameter.span)
        return point

    def keeps_sums(self, points: np.ndarray) -> np.ndarray:
        kept = np.ones(points.shape[:-1], dtype=bool)
        for fixed in self.sums:
            part = points[..., fixed.elements]
            kept &= np.abs(fixed.total - part.sum(-1)) <= 1e-9 * np.maximum(1.0, np.abs(part).sum(-1))
        return kept

    def along_face(self, vectors: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The part of each vector that moves only `free` elements and keeps the sums."""
        return self.balanced(vectors, free) * free

    def balanced(self, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The gradient less the pull that the fixed sums take up; off the face, the bounds' multipliers."""
        gradient = gradient.copy()
        for fixed in self.sums:
            part, counted = gradient[..., fixed.elements], free[..., fixed.elements]
            part -= (part * counted).sum(-1, keepdims=True) / np.maximum(counted.sum(-1, keepdims=True), 1)
        return gradient

    def basis(self, point: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Columns that span the face, each of about the size of the elements that it moves."""
        columns, kept = np.diag(self.magnitude(point)), free.copy()
        for fixed in self.sums:
            members = fixed.elements.start + np.flatnonzero(free[fixed.elements])
            if members.size:
                orthogonal = np.linalg.qr(np.ones((members.size, 1)), mode="complete")[0]
                columns[np.ix_(members, members)] = orthogonal * columns[members, members].max()
                kept[members[0]] = False
        return columns[:, kept]

    def off_bounds(self, point: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The elements that are free to move; each sum keeps one, which measures the pull on the rest."""
        free = ~held & (point > self.lower) & (point < self.upper)
        for fixed in self.sums:
            movable = np.flatnonzero(~held[fixed.elements])
            if movable.size and not free[fixed.elements].any():
                free[fixed.elements.start + movable[0]] = True
        return free
