"""The space that the search moves in: logarithms or scaled values, within bounds, with some sums fixed.

The words used throughout this package:

- An *element* is one number of a parameter, such as `f[1990]`. Elements lie along an array's last axis.
- `theta` holds the elements on the natural scale, and a `point` holds them on the scale of the search.
- `held` is a mask of the elements that a search must not move.
- `free` is a mask of the elements that are neither held nor on a bound.
- The *face* is the set of points that can be reached by moving free elements while the sums are kept.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from cbadsl.backends.casadi.columns import Column
from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

# Where the analyst gives no bound, the search still stops at this many times (or parts of) the start.
_FARTHEST = 1e15
# A logarithm that is this far under its start stands for a value near zero.
NEAR_ZERO_DEPTH = 5.0
# A sum is adjusted until its relative error is only rounding, and counts as kept within the wider tolerance.
_SUM_ROUNDING = 1e-13
_SUM_TOLERANCE = 1e-9


@dataclass(frozen=True)
class FixedSum:
    """The elements of one parameter, which must add up to `total` on the scale of the search."""

    parameter: Parameter
    elements: slice
    total: float


class Space:
    """The elements of all the parameters, with their scales, bounds and fixed sums.

    `owners` gives the parameter of each element. `start` is on the natural scale. `lower` and `upper` are on
    the scale of the search, and are always finite: `has_lower` and `has_upper` say which are true bounds.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.owners: list[Parameter] = []
        self.addresses: list[str] = []
        for parameter in parameters:
            self.owners += [parameter] * np.size(parameter.start)
            self.addresses += parameter.element_addresses
        self.size = len(self.owners)
        self.start = _joined(parameter.start for parameter in parameters)
        self.phase = np.array([owner.phase for owner in self.owners], dtype=int)

        is_positive = np.array([owner.logarithmic for owner in self.owners], dtype=bool)
        is_in_a_sum = np.array([owner.total is not None for owner in self.owners], dtype=bool)
        # A fixed sum is a plane only on the natural scale.
        self.logarithmic = is_positive & ~is_in_a_sum
        typical_sizes = _joined(_typical_size(parameter) for parameter in parameters)
        self.scale = np.where(self.logarithmic, 1.0, typical_sizes)

        written_lower = _joined(_for_each_element(parameter.lower, parameter) for parameter in parameters)
        self.natural_lower = np.where(is_positive, np.maximum(written_lower, 0), written_lower)
        self.natural_upper = _joined(
            _for_each_element(parameter.upper, parameter) for parameter in parameters
        )

        lower = self.to_search(self.natural_lower)
        upper = self.to_search(self.natural_upper)
        start = self.to_search(self.start)
        self.has_lower = np.isfinite(lower)
        self.has_upper = np.isfinite(upper)
        reach = np.where(self.logarithmic, np.log(_FARTHEST), _FARTHEST)
        self.lower = np.where(self.has_lower, lower, start - reach)
        self.upper = np.where(self.has_upper, upper, start + reach)

        self.sums = _fixed_sums(parameters, self.scale)

    def to_search(self, theta: np.ndarray) -> np.ndarray:
        """Natural values on the scale of the search."""
        with np.errstate(divide="ignore"):
            logarithms = np.log(np.maximum(theta, 0))
            return np.asarray(np.where(self.logarithmic, logarithms, theta / self.scale))

    def to_natural(self, point: np.ndarray) -> np.ndarray:
        """A point of the search on the natural scale."""
        logarithms = np.where(self.logarithmic, point, 0)
        return np.where(self.logarithmic, np.exp(logarithms), point * self.scale)

    def within_bounds(self, point: np.ndarray) -> np.ndarray:
        """A point on the natural scale, with an element on a bound given exactly as the analyst wrote it."""
        theta = self.to_natural(point)
        theta = np.where((point <= self.lower) & self.has_lower, self.natural_lower, theta)
        return np.where((point >= self.upper) & self.has_upper, self.natural_upper, theta)

    def symbolic(self, point: Column) -> Column:
        """A symbolic point on the natural scale."""
        theta = point * casadi.DM(self.scale)
        logarithms = np.flatnonzero(self.logarithmic).tolist()
        if logarithms:
            theta[logarithms] = casadi.exp(point[logarithms])
        return theta

    def slope(self, point: np.ndarray) -> np.ndarray:
        """The derivative of each natural element by its searched one."""
        return np.where(self.logarithmic, self.to_natural(point), self.scale)

    def magnitude(self, point: np.ndarray) -> np.ndarray:
        """The step that changes each element by about its own size."""
        return np.where(self.logarithmic, 1.0, np.maximum(np.abs(point), 1.0))

    def near_zero(self, point: np.ndarray) -> np.ndarray:
        """A mask of the logarithms so far under their start that they may no longer change the objective."""
        threshold = self.to_search(self.start) - NEAR_ZERO_DEPTH
        return np.asarray(self.logarithmic & (point < threshold))

    def feasible(self, point: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The nearest point that meets the bounds and the sums, without moving what is `held`."""
        point = np.where(held, point, np.clip(point, self.lower, self.upper))
        for fixed in self.sums:
            self._meet_sum(fixed, point, held)
        return point

    def _meet_sum(self, fixed: FixedSum, point: np.ndarray, held: np.ndarray) -> None:
        """Shares what the sum lacks among the elements that can take it. It changes `point` in place."""
        part = point[fixed.elements]
        movable = ~held[fixed.elements]
        lower = self.lower[fixed.elements]
        upper = self.upper[fixed.elements]
        # Each pass meets the sum or puts an element on its bound.
        for _ in range(part.size):
            missing = fixed.total - part.sum()
            has_room = part < upper if missing > 0 else part > lower
            takers = movable & has_room
            if abs(missing) <= _SUM_ROUNDING * np.abs(part).sum() or not takers.any():
                break
            part[takers] = np.clip(part + missing / takers.sum(), lower, upper)[takers]

        if abs(fixed.total - part.sum()) > _SUM_TOLERANCE * max(1.0, np.abs(part).sum()):
            cause = msg(
                "the elements of `{name}` cannot sum to {total} within their bounds",
                name=fixed.parameter.address,
                total=fixed.parameter.total,
            )
            raise error("sum-out-of-reach", cause, fixed.parameter.span)

    def keeps_sums(self, points: np.ndarray) -> np.ndarray:
        """Whether each point meets every fixed sum."""
        kept = np.ones(points.shape[:-1], dtype=bool)
        for fixed in self.sums:
            part = points[..., fixed.elements]
            tolerance = _SUM_TOLERANCE * np.maximum(1.0, np.abs(part).sum(-1))
            kept &= np.abs(fixed.total - part.sum(-1)) <= tolerance
        return kept

    def along_face(self, vectors: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The part of each vector that moves only `free` elements and keeps the sums."""
        return np.asarray(self.net_gradient(vectors, free) * free)

    def net_gradient(self, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The gradient, less the part that the fixed sums take up.

        For an element on a bound, what is left is that bound's Lagrange multiplier.
        """
        net = gradient.copy()
        for fixed in self.sums:
            part = net[..., fixed.elements]
            counted = free[..., fixed.elements]
            count = np.maximum(counted.sum(-1, keepdims=True), 1)
            part -= (part * counted).sum(-1, keepdims=True) / count
        return net

    def basis(self, point: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Columns that span the face, each of about the size of the elements that it moves."""
        columns = np.diag(self.magnitude(point))
        kept = free.copy()
        for fixed in self.sums:
            members = fixed.elements.start + np.flatnonzero(free[fixed.elements])
            if not members.size:
                continue
            # The first of these columns changes the sum. The others are at right angles to it, and so keep it.
            orthogonal = np.linalg.qr(np.ones((members.size, 1)), mode="complete").Q
            columns[np.ix_(members, members)] = orthogonal * columns[members, members].max()
            kept[members[0]] = False
        return columns[:, kept]

    def free_elements(self, point: np.ndarray, held: np.ndarray) -> np.ndarray:
        """A mask of the elements that are neither held nor on a bound.

        A sum whose elements are all on bounds keeps one of them free, to measure the gradient of the rest against.
        """
        free: np.ndarray = ~held & (point > self.lower) & (point < self.upper)
        for fixed in self.sums:
            movable = np.flatnonzero(~held[fixed.elements])
            if movable.size and not free[fixed.elements].any():
                free[fixed.elements.start + movable[0]] = True
        return free


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """The arrays end to end, as one vector. There may be none."""
    vectors = [np.ravel(array) for array in arrays]
    return np.concatenate([np.zeros(0), *vectors])


def _for_each_element(bound: np.ndarray, parameter: Parameter) -> np.ndarray:
    return np.broadcast_to(bound, np.shape(parameter.start))


def _typical_size(parameter: Parameter) -> np.ndarray:
    """The unit in which each element of a parameter that is not logarithmic is searched."""
    size = np.abs(np.asarray(parameter.start, dtype=float))
    width = _for_each_element(parameter.upper - parameter.lower, parameter)
    default_size = np.minimum(np.where(width > 0, width, np.inf), 1.0)
    # A start near zero says nothing about the size of a value that may take either sign.
    takes_either_sign = (parameter.lower < 0) & np.isfinite(width)
    size = np.where(takes_either_sign, np.maximum(size, default_size), size)
    size = np.where(size > 0, size, default_size)
    if parameter.total is not None:
        size = np.full(size.shape, size.max())
    # Dividing by a power of two loses no digits.
    return np.asarray(2.0 ** np.round(np.log2(size)))


def _fixed_sums(parameters: Sequence[Parameter], scale: np.ndarray) -> list[FixedSum]:
    """A sum for each parameter that has a total. All the elements of such a parameter have one scale."""
    sums = []
    first = 0
    for parameter in parameters:
        stop = first + np.size(parameter.start)
        if parameter.total is not None:
            sums.append(FixedSum(parameter, slice(first, stop), parameter.total / scale[stop - 1]))
        first = stop
    return sums
