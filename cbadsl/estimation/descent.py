"""Quasi-Newton descent within bounds and fixed sums, for many replicates in step.

Each replicate keeps an inverse Hessian that is zero across the bounds it rests on and across the sums,
so every step is feasible (Goldfarb's active-set method, with damped BFGS updates). One pass of the loop
costs one gradient for each replicate. Every operation works row by row, so that a replicate's result
never depends on which others ran beside it.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.space import Space

_SUFFICIENT_DECREASE = 1e-4
_LEAST_CURVATURE = 0.2
_SMALLEST_STEP, _LONGEST_STEP = 1e-15, 1.0


def rounding_error(value: np.ndarray | float) -> np.ndarray:
    """How far two values of the objective may differ for no reason but rounding."""
    return np.asarray(1e-13 * np.maximum(np.abs(value), 1.0))


@dataclass(frozen=True)
class Metric:
    """What is known of the curvature at the start.

    `inverse` is the inverse Hessian on the face of the `free` elements; `spread` stands in for its
    diagonal when an element leaves its bound.
    """

    inverse: np.ndarray
    spread: np.ndarray
    free: np.ndarray


@dataclass
class Descent:
    """One row for each replicate. `settled` says that no step promised to gain more than the tolerance."""

    point: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    free: np.ndarray
    iterations: np.ndarray
    settled: np.ndarray


@dataclass
class _Rows(Descent):
    index: np.ndarray
    constants: np.ndarray
    pull: np.ndarray  # the gradient, less what the sums take up
    inverse: np.ndarray
    direction: np.ndarray
    length: np.ndarray
    running: np.ndarray

    def only(self, kept: np.ndarray) -> _Rows:
        return _Rows(*(getattr(self, field.name)[kept] for field in fields(self)))


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.matmul(matrices, vectors[..., None])[..., 0])


class Descender:
    """`held` elements stay where they start."""

    def __init__(self, kernel: Kernel, space: Space, metric: Metric, held: np.ndarray, tolerance: float):
        self.kernel, self.space, self.metric = kernel, space, metric
        self.held, self.tolerance = held, tolerance

    def run(self, starts: np.ndarray, constants: np.ndarray, evaluations: int) -> Descent:
        count = len(starts)
        value, gradient = self._evaluate(starts, constants)
        rows = _Rows(
            point=starts.copy(),
            value=value,
            gradient=gradient,
            free=np.tile(self.metric.free, (count, 1)),
            iterations=np.zeros(count, dtype=int),
            settled=np.zeros(count, dtype=bool),
            index=np.arange(count),
            constants=constants,
            pull=self.space.balanced(gradient, self.metric.free),
            inverse=np.tile(self.metric.inverse, (count, 1, 1)),
            direction=np.zeros_like(starts),
            length=np.ones(count),
            running=np.isfinite(value),
        )
        result = Descent(*(getattr(rows, field.name).copy() for field in fields(Descent)))
        with np.errstate(all="ignore"):
            rows.direction = -_times(rows.inverse, rows.pull * rows.free)
            for remaining in range(evaluations, -1, -1):
                self._release_or_settle(rows)
                rows.running &= remaining > 0
                # Dropping finished rows copies the matrices, so it waits until a good share has finished.
                if rows.running.mean() <= 0.8:
                    for field in fields(Descent):
                        getattr(result, field.name)[rows.index] = getattr(rows, field.name)
                    rows = rows.only(rows.running)
                    if not rows.running.size:
                        break
                self._step(rows)
        return result

    def _evaluate(self, points: np.ndarray, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point where the objective or its gradient is not finite counts as infinitely bad."""
        results = self.kernel(np.concatenate([points, constants], axis=1))
        value, gradient = results[:, 0], results[:, 1:]
        gradient[:, self.held] = 0.0
        broken = ~np.isfinite(results).all(-1)
        value[broken], gradient[broken] = np.inf, 0.0
        return value.copy(), gradient.copy()

    def _release_or_settle(self, rows: _Rows) -> None:
        """Frees the element that most wants to leave its bound, if that promises more than the next step."""
        pull = rows.pull
        promised = -_dot(pull, rows.direction)
        inward = np.where(pull < 0, rows.point < self.space.upper, rows.point > self.space.lower)
        gains = np.where(inward & ~rows.free & ~self.held, pull**2 * self.metric.spread, 0.0)
        leaving = rows.running & (gains.max(-1, initial=0) > np.maximum(promised, self.tolerance))
        if leaving.any():
            which, element = np.flatnonzero(leaving), gains[leaving].argmax(-1)
            rows.free[which, element] = True
            pull[which] = self.space.balanced(pull[which], rows.free[which])
            way = self.space.along_face(
                1.0 * (np.arange(self.space.size) == element[:, None]), rows.free[which]
            )
            scaled = way * self.metric.spread[element, None]
            rows.inverse[which] += scaled[:, :, None] * way[:, None, :]
            rows.direction[which] -= scaled * _dot(way, pull[which])[:, None]
        finished = rows.running & ~leaving & ~(promised > self.tolerance)
        rows.settled |= finished & (promised > -self.tolerance)
        rows.running &= ~finished

    def _step(self, rows: _Rows) -> None:
        space = self.space
        direction, pull = space.along_face(rows.direction, rows.free), rows.pull * rows.free
        walls = np.where(direction > 0, space.upper, space.lower)
        room = np.where(direction != 0, (walls - rows.point) / direction, np.inf)
        nearest, every = room.argmin(-1), np.arange(len(room))
        stride = np.abs(direction / space.magnitude(rows.point)).max(-1)
        length = np.minimum(rows.length, _LONGEST_STEP / stride)
        blocked = room[every, nearest] <= length
        length = np.where(blocked, room[every, nearest], length)
        trial = np.minimum(np.maximum(rows.point + length[:, None] * direction, space.lower), space.upper)
        trial[blocked, nearest[blocked]] = walls[blocked, nearest[blocked]]

        value, gradient = self._evaluate(trial, rows.constants)
        slope = length * _dot(pull, direction)
        allowed = _SUFFICIENT_DECREASE * slope + rounding_error(rows.value)
        moved = rows.running & (value - rows.value <= allowed)
        to_parabola_minimum = -slope / (2 * (value - rows.value - slope))
        rows.length = np.where(moved, 1.0, length * np.fmin(np.fmax(to_parabola_minimum, 0.1), 0.5))
        rows.running &= moved | (length * stride > _SMALLEST_STEP)

        new_pull = space.balanced(gradient, rows.free)
        self._learn(rows, moved, length, direction, pull, new_pull * rows.free)
        for kept, new in ((rows.point, trial), (rows.gradient, gradient), (rows.pull, new_pull)):
            np.copyto(kept, new, where=moved[:, None])
        np.copyto(rows.value, value, where=moved)
        rows.iterations += moved
        if (blocked & moved).any():
            self._rest_on_bound(rows, np.flatnonzero(blocked & moved), nearest[blocked & moved])

    def _learn(
        self,
        rows: _Rows,
        moved: np.ndarray,
        length: np.ndarray,
        direction: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
    ) -> None:
        """Updates the inverse Hessian from the change in the gradient, and takes the next direction."""
        step, change = length[:, None] * direction, after - before
        # Projected again, or rounding error across the sums would feed on itself from update to update.
        response = self.space.along_face(_times(rows.inverse, after), rows.free)
        # Powell's damping: where the surface is flat or concave, the next step is only five times as long.
        expected, seen = -length * _dot(step, before), _dot(step, change)
        weak = seen < _LEAST_CURVATURE * expected
        trust = np.where(weak, (1 - _LEAST_CURVATURE) * expected / (expected - seen), 1.0)[:, None]
        change = trust * change - (1 - trust) * length[:, None] * before
        predicted = trust * (response + direction) + (1 - trust) * step
        curvature = _dot(step, change)[:, None]
        other = (0.5 * (1 + _dot(change, predicted)[:, None] / curvature) * step - predicted) / curvature
        # A step cut short by a bound may be too small to teach anything but rounding error.
        useful = moved & (length > 1e-8) & np.isfinite(other).all(-1)
        step[~useful] = other[~useful] = 0.0
        rows.inverse += np.matmul(np.stack([step, other], axis=2), np.stack([other, step], axis=1))
        response += step * _dot(other, after)[:, None] + other * _dot(step, after)[:, None]
        rows.direction[moved] = -response[moved]

    def _rest_on_bound(self, rows: _Rows, which: np.ndarray, element: np.ndarray) -> None:
        column = self.space.along_face(rows.inverse[which, :, element], rows.free[which])
        variance = column[np.arange(len(which)), element, None]
        scaled = np.where(variance > 0, column / variance, 0.0)
        for row, left, right in zip(which, scaled, column, strict=True):
            rows.inverse[row] -= left[:, None] * right
        rows.inverse[which, element, :] = rows.inverse[which, :, element] = 0.0
        rows.free[which, element] = False
        rows.pull[which] = self.space.balanced(rows.pull[which], rows.free[which])
        rows.direction[which] = -_times(rows.inverse[which], rows.pull[which] * rows.free[which])
