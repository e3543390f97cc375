"""The Hessian, by differences of the exact gradient, and what follows from it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.descent import Metric
from cbadsl.estimation.space import Space

# The step of the differences, as a share of each element's size.
_STEP = 2.0**-17
# Probes are evaluated in groups that fill the widest SIMD register, and that take about this much memory.
_GROUP_SIZE = 8
_BYTES_OF_PROBES = 1e6
# A direction is flat if moving every element by its own size raises the objective by less than this,
_FLAT = 1e-7
# or by less than the differences can resolve, as a share of what its elements cost when moved singly.
_RESOLUTION = 1e-9
# A logarithm near zero no longer changes the objective once its second derivative is under this.
_VANISHED_CURVATURE = 1e-6


@dataclass(frozen=True)
class Spectrum:
    """Conjugate `directions` (columns) on a face, with the second derivative along each, in rising order.

    `flat_below` is the least curvature that can be told from zero in each direction.
    """

    directions: np.ndarray
    curvatures: np.ndarray
    flat_below: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        """A mask of the directions in which the objective does not curve upward."""
        return np.asarray(self.curvatures < self.flat_below)

    def root_of_covariance(self) -> np.ndarray:
        """L such that L L' is the inverse Hessian on the face."""
        return np.asarray(self.directions / np.sqrt(self.curvatures))


@dataclass(frozen=True)
class Local:
    """The objective around a point of the search space: its value, gradient and Hessian.

    A Hessian that `is_rough` has about five digits. It can guide a search, but gives no standard errors.
    """

    space: Space
    point: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    held: np.ndarray
    is_rough: bool = False
    _spectra: dict[bytes, Spectrum] = field(default_factory=dict, init=False, repr=False, compare=False)

    @staticmethod
    def at(
        kernel: Kernel,
        constants: np.ndarray,
        space: Space,
        point: np.ndarray,
        held: np.ndarray,
        *,
        roughly: bool = False,
    ) -> Local:
        """Evaluates the objective around a point, with two gradients for each element that is not held, or `roughly` with one."""
        row = np.hstack([point[None], constants])
        centre = kernel(row)[0]
        gradient = centre[1:]
        moving = np.flatnonzero(~held)
        first, second = (steps[moving, None] for steps in _probe_steps(space, point))
        hessian = np.zeros((space.size, space.size))
        with np.errstate(all="ignore"):
            slopes = (_probed(kernel, row, moving, first) - gradient) / first
            if not roughly:
                second_slopes = (_probed(kernel, row, moving, second) - gradient) / second
                # The line through the two slopes, at a step of zero.
                slopes = (slopes * second - second_slopes * first) / (second - first)
            hessian[moving] = np.where(held, 0.0, slopes)
            hessian = (hessian + hessian.T) / 2
        return Local(space, point, float(centre[0]), np.where(held, 0.0, gradient), hessian, held, roughly)

    @property
    def free(self) -> np.ndarray:
        """A mask of the elements that are neither held nor on a bound."""
        return self.space.free_elements(self.point, self.held)

    @property
    def magnitude(self) -> np.ndarray:
        """The step that changes each element by about its own size."""
        return self.space.magnitude(self.point)

    @property
    def own_curvature(self) -> np.ndarray:
        """The size of each element's second derivative."""
        return np.asarray(np.abs(np.diag(self.hessian)))

    @property
    def vanished(self) -> np.ndarray:
        """A mask of the logarithms whose values are so near zero that they no longer change the objective."""
        return np.asarray(self.space.near_zero(self.point) & (self.own_curvature < _VANISHED_CURVATURE))

    def spectrum(self, free: np.ndarray) -> Spectrum:
        """The principal directions of the Hessian on the face of the `free` elements."""
        key = free.tobytes()
        if key not in self._spectra:
            self._spectra[key] = self._decomposed(free)
        return self._spectra[key]

    def _decomposed(self, free: np.ndarray) -> Spectrum:
        basis = self.space.basis(self.point, free)
        on_face = basis.T @ _finite_or_zero(self.hessian) @ basis
        # With a unit diagonal, one very sharp parameter cannot hide the others in its rounding error.
        weights = 1 / np.sqrt(np.abs(np.diag(on_face)) + _FLAT)
        curvatures, vectors = np.linalg.eigh(on_face * weights * weights[:, None])
        vectors = vectors * weights[:, None]
        flat_below = _RESOLUTION + _FLAT * (vectors**2).sum(0)
        return Spectrum(basis @ vectors, curvatures, flat_below)

    def metric(self, radius: float = 0.5) -> Metric:
        """The inverse Hessian to begin a descent with, made positive and damped.

        Curvature is added until Newton's step moves no element by more than `radius` times its size.
        """
        free = self.free
        size = self.magnitude
        spectrum = self.spectrum(free)
        directions = spectrum.directions
        slopes = self.gradient @ directions
        squared_lengths = ((directions / size[:, None]) ** 2).sum(0)
        curvatures = np.maximum(np.abs(spectrum.curvatures), spectrum.flat_below)

        def longest_move(damping: float) -> float:
            newton_step = directions @ (slopes / (curvatures + damping * squared_lengths))
            return float(np.abs(newton_step / size).max(initial=0))

        damping = 0.0
        while longest_move(damping) > radius:
            damping = max(2 * damping, _FLAT)

        root = directions / np.sqrt(curvatures + damping * squared_lengths)
        diagonal = _finite_or_zero(self.own_curvature) + max(damping, _FLAT) / size**2
        return Metric(root, 1 / diagonal, free)


def _probed(kernel: Kernel, row: np.ndarray, elements: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The gradient with each of these elements moved by its step. `row` is the kernel's input at the point."""
    at_once = _GROUP_SIZE * max(1, int(_BYTES_OF_PROBES / (_GROUP_SIZE * row.nbytes + 1)))
    rows = np.repeat(row, min(at_once, len(elements)), axis=0)
    gradients = []
    for offset in range(0, len(elements), at_once):
        moved = elements[offset : offset + at_once]
        cells = (np.arange(len(moved)), moved)
        rows[cells] += steps[offset : offset + at_once, 0]
        gradients.append(kernel(rows[: len(moved)])[:, 1:])
        rows[cells] = row[0, moved]
    return np.concatenate(gradients) if gradients else np.zeros((0, 1))


def _probe_steps(space: Space, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two steps for each element: one to each side, or both inward beside a bound.

    Beyond a bound the model may mean nothing.
    """
    size = np.minimum(_STEP * space.magnitude(point), (space.upper - space.lower) / 4)
    first = np.where(point + 2 * size > space.upper, -size, size)
    opposite = point - first
    opposite_is_outside = (opposite < space.lower) | (opposite > space.upper)
    second = np.where(opposite_is_outside, 2 * first, -first)
    return first, second


def _finite_or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)
