"""The Hessian, by differences of the exact gradient, and what follows from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.descent import Metric
from cbadsl.estimation.space import Space

_STEP = 2.0**-17
_ELEMENTS_AT_ONCE = 64
# A direction is flat if moving every element by its own size raises the objective by less than this,
_FLAT = 1e-7
# or by less than the differences can resolve, as a share of what its elements cost when moved singly.
_RESOLUTION = 1e-9


@dataclass(frozen=True)
class Local:
    """The objective around a point of the search space."""

    space: Space
    point: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    held: np.ndarray

    @staticmethod
    def at(kernel: Kernel, constants: np.ndarray, space: Space, point: np.ndarray, held: np.ndarray) -> Local:
        def evaluate(points: np.ndarray) -> np.ndarray:
            return kernel(np.hstack([points, np.repeat(constants, len(points), axis=0)]))

        centre = evaluate(point[None])[0]
        gradient, hessian = centre[1:], np.zeros((space.size, space.size))
        # Beyond a bound the model may mean nothing, so there both probes go inward.
        steps = np.minimum(_STEP * space.magnitude(point), (space.upper - space.lower) / 4)
        near = np.where(point + 2 * steps > space.upper, -steps, steps)
        far = np.where((point - near < space.lower) | (point - near > space.upper), 2 * near, -near)
        moving = np.flatnonzero(~held)
        with np.errstate(all="ignore"):
            for first in range(0, moving.size, _ELEMENTS_AT_ONCE):
                chunk = moving[first : first + _ELEMENTS_AT_ONCE]
                unit = (np.arange(space.size) == chunk[:, None]).astype(float)
                a, b = near[chunk, None], far[chunk, None]
                slope_a, slope_b = ((evaluate(point + h * unit)[:, 1:] - gradient) / h for h in (a, b))
                hessian[chunk] = (slope_a * b - slope_b * a) / (b - a)
        hessian[:, held] = 0.0
        return Local(
            space, point, float(centre[0]), np.where(held, 0.0, gradient), (hessian + hessian.T) / 2, held
        )

    def spectrum(self, free: np.ndarray) -> Spectrum:
        basis = self.space.basis(self.point, free)
        reduced = basis.T @ np.where(np.isfinite(self.hessian), self.hessian, 0.0) @ basis
        # With a unit diagonal, one very sharp parameter cannot hide the others in its rounding error.
        weights = 1 / np.sqrt(np.abs(np.diag(reduced)) + _FLAT)
        curvatures, vectors = np.linalg.eigh(reduced * weights * weights[:, None])
        vectors = vectors * weights[:, None]
        return Spectrum(basis @ vectors, curvatures, _RESOLUTION + _FLAT * (vectors**2).sum(0))

    def metric(self, radius: float = 0.5) -> Metric:
        """Newton's, with curvature added until the first step moves no element by `radius` times its size."""
        space = self.space
        free, size = space.off_bounds(self.point, self.held), space.magnitude(self.point)
        spectrum = self.spectrum(free)
        directions = spectrum.directions
        slopes, reach = self.gradient @ directions, ((directions / size[:, None]) ** 2).sum(0)
        curvatures = np.maximum(np.abs(spectrum.curvatures), spectrum.flat_below)
        damping = 0.0
        while np.abs(directions @ (slopes / (curvatures + damping * reach)) / size).max(initial=0) > radius:
            damping = max(2 * damping, _FLAT)
        inverse = directions / (curvatures + damping * reach) @ directions.T
        sharpness = np.abs(np.where(np.isfinite(np.diag(self.hessian)), np.diag(self.hessian), 0.0))
        return Metric(inverse, 1 / (sharpness + max(damping, _FLAT) / size**2), free)


@dataclass(frozen=True)
class Spectrum:
    """Conjugate `directions` (columns) on a face, and the second derivative along each."""

    directions: np.ndarray
    curvatures: np.ndarray
    flat_below: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        return np.asarray(self.curvatures < self.flat_below)

    def root_of_covariance(self) -> np.ndarray:
        """L such that L L' is the inverse Hessian on the face."""
        return np.asarray(self.directions / np.sqrt(self.curvatures))
