"""Quasi-Newton descent within bounds and fixed sums, for many replicates in step.

Each replicate keeps an inverse Hessian that is zero across the bounds it rests on and across the sums,
so every step is feasible (Goldfarb's active-set method, with damped BFGS updates). One pass of the loop
costs one gradient for each replicate. Every operation works row by row, so that a replicate's result
never depends on which others ran beside it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.inverse_hessians import InverseHessians
from cbadsl.estimation.space import Space

# A step is accepted if it gains this share of what its slope promises (Armijo's condition).
_SUFFICIENT_DECREASE = 1e-4
# An update takes the curvature along a step to be at least this share of what was expected.
_LEAST_CURVATURE = 0.2
# The limits of a step, as a multiple of the size of the element that it moves most.
_SMALLEST_STEP = 1e-15
_LONGEST_STEP = 1.0
# Dropping finished rows copies the matrices, so it waits until no more than this share is running.
_SHARE_RUNNING_AT_A_DROP = 0.8


def rounding_error(value: np.ndarray | float) -> np.ndarray:
    """How far two values of the objective may differ for no reason but rounding."""
    return np.asarray(1e-13 * np.maximum(np.abs(value), 1.0))


@dataclass(frozen=True)
class Metric:
    """What is known of the curvature at the start of a descent.

    `root` is L, where L L' is the inverse Hessian on the face of the `free` elements. When an element leaves
    its bound, its entry in `inverse_diagonal` stands in for what the matrix lacks.
    """

    root: np.ndarray
    inverse_diagonal: np.ndarray
    free: np.ndarray

    @cached_property
    def inverse_hessian(self) -> np.ndarray:
        return np.asarray(self.root @ self.root.T)


@dataclass
class Descent:
    """Where each replicate's descent ended. Every array has one row for each replicate.

    `settled` says that no step promised to gain more than the tolerance.
    """

    point: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    iterations: np.ndarray
    settled: np.ndarray

    @staticmethod
    def joined(descents: Sequence[Descent]) -> Descent:
        """The rows of several descents, one after another."""
        return Descent(
            point=np.concatenate([descent.point for descent in descents]),
            value=np.concatenate([descent.value for descent in descents]),
            gradient=np.concatenate([descent.gradient for descent in descents]),
            iterations=np.concatenate([descent.iterations for descent in descents]),
            settled=np.concatenate([descent.settled for descent in descents]),
        )


@dataclass
class _Replicates(Descent):
    """The replicates still in the loop. `index` is each one's row in the result.

    The next step to try is `length` times `direction`.
    """

    index: np.ndarray
    constants: np.ndarray
    free: np.ndarray
    net_gradient: np.ndarray
    inverse_hessian: InverseHessians
    direction: np.ndarray
    length: np.ndarray
    running: np.ndarray

    def write_into(self, result: Descent) -> None:
        result.point[self.index] = self.point
        result.value[self.index] = self.value
        result.gradient[self.index] = self.gradient
        result.iterations[self.index] = self.iterations
        result.settled[self.index] = self.settled

    def still_running(self) -> _Replicates:
        arrays = [getattr(self, field.name)[self.running] for field in fields(self)]
        return _Replicates(*arrays)


@dataclass
class _Trial:
    """A step to try for each replicate: `length` times `direction`, which ends at `point`.

    `relative_size` is the most that `direction` moves any element, as a multiple of that element's size.
    Where `blocked` is true, the step ends on a bound of the element `nearest_bound`.
    """

    point: np.ndarray
    direction: np.ndarray
    length: np.ndarray
    relative_size: np.ndarray
    blocked: np.ndarray
    nearest_bound: np.ndarray


class Descender:
    """Descends from many starts at once. The elements that are `held` stay where they start."""

    def __init__(
        self, kernel: Kernel, space: Space, metric: Metric, held: np.ndarray, tolerance: float
    ) -> None:
        self.kernel = kernel
        self.space = space
        self.metric = metric
        self.held = held
        self.tolerance = tolerance

    def run(self, starts: np.ndarray, constants: np.ndarray, evaluations: int) -> Descent:
        """Descends from each row of `starts`, with its row of `constants`, for at most `evaluations` steps."""
        rows = self._begin(starts, constants)
        # The loop writes every row before it drops it, so this copy only gives the arrays their shapes.
        result = Descent.joined([rows])
        with np.errstate(all="ignore"):
            rows.direction = -rows.inverse_hessian.times(rows.net_gradient * rows.free)
            for remaining in range(evaluations, -1, -1):
                self._release_or_settle(rows)
                rows.running &= remaining > 0
                if rows.running.mean() <= _SHARE_RUNNING_AT_A_DROP:
                    rows.write_into(result)
                    rows = rows.still_running()
                    if not rows.running.size:
                        break
                self._step(rows)
        return result

    def _begin(self, starts: np.ndarray, constants: np.ndarray) -> _Replicates:
        """The replicates at their starts. One whose objective is not finite there never runs."""
        count = len(starts)
        value, gradient = self._evaluate(starts, constants)
        return _Replicates(
            point=starts.copy(),
            value=value,
            gradient=gradient,
            iterations=np.zeros(count, dtype=int),
            settled=np.zeros(count, dtype=bool),
            index=np.arange(count),
            constants=constants,
            free=np.tile(self.metric.free, (count, 1)),
            net_gradient=self.space.net_gradient(gradient, self.metric.free),
            inverse_hessian=InverseHessians.all_like(self.metric.inverse_hessian, count),
            direction=np.zeros_like(starts),
            length=np.ones(count),
            running=np.isfinite(value),
        )

    def _evaluate(self, points: np.ndarray, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective and its gradient. A point where either is not finite counts as infinitely bad."""
        results = self.kernel(np.concatenate([points, constants], axis=1))
        value = results[:, 0]
        gradient = results[:, 1:]
        # This also clears them in `results`, so the slope of a held element cannot spoil a point.
        gradient[:, self.held] = 0.0
        undefined = ~np.isfinite(results).all(-1)
        value[undefined] = np.inf
        gradient[undefined] = 0.0
        return value.copy(), gradient.copy()

    def _release_or_settle(self, rows: _Replicates) -> None:
        """Frees an element from its bound if that promises more than the next step; stops if neither gains."""
        gradient = rows.net_gradient
        step_gain = -_dot(gradient, rows.direction)
        can_go_downhill = np.where(gradient < 0, rows.point < self.space.upper, rows.point > self.space.lower)
        can_leave = can_go_downhill & ~rows.free & ~self.held
        release_gains = np.where(can_leave, gradient**2 * self.metric.inverse_diagonal, 0.0)
        releasing = rows.running & (release_gains.max(-1, initial=0) > np.maximum(step_gain, self.tolerance))
        if releasing.any():
            self._leave_bound(rows, np.flatnonzero(releasing), release_gains[releasing].argmax(-1))

        # Written with `~`, so that a gain of NaN also ends the descent.
        finished = rows.running & ~releasing & ~(step_gain > self.tolerance)
        rows.settled |= finished & (step_gain > -self.tolerance)
        rows.running &= ~finished

    def _leave_bound(self, rows: _Replicates, which: np.ndarray, element: np.ndarray) -> None:
        """Adds one element to the face of each of the rows `which`."""
        rows.free[which, element] = True
        rows.net_gradient[which] = self.space.net_gradient(rows.net_gradient[which], rows.free[which])
        unit_vector = 1.0 * (np.arange(self.space.size) == element[:, None])
        new_axis = self.space.along_face(unit_vector, rows.free[which])
        scaled_axis = new_axis * self.metric.inverse_diagonal[element, None]
        rows.inverse_hessian.add(which, scaled_axis, new_axis)
        rows.direction[which] -= scaled_axis * _dot(new_axis, rows.net_gradient[which])[:, None]

    def _rest_on_bound(self, rows: _Replicates, which: np.ndarray, element: np.ndarray) -> None:
        """Takes one element out of the face of each of the rows `which`."""
        # As when a normal distribution is conditioned on one of its variables.
        column = self.space.along_face(rows.inverse_hessian.column(which, element), rows.free[which])
        variance = column[np.arange(len(which)), element, None]
        scaled_column = np.where(variance > 0, column / variance, 0.0)
        rows.inverse_hessian.add(which, -scaled_column, column)
        rows.inverse_hessian.clear(which, element)
        rows.direction[which] += scaled_column * _dot(column, rows.net_gradient[which])[:, None]
        rows.direction[which, element] = 0.0

        rows.free[which, element] = False
        rows.net_gradient[which] = self.space.net_gradient(rows.net_gradient[which], rows.free[which])

    def _propose(self, rows: _Replicates) -> _Trial:
        """The next step of each replicate, cut short at the first bound in its way."""
        space = self.space
        direction = space.along_face(rows.direction, rows.free)
        bounds_ahead = np.where(direction > 0, space.upper, space.lower)
        lengths_to_bounds = np.where(direction != 0, (bounds_ahead - rows.point) / direction, np.inf)
        nearest = lengths_to_bounds.argmin(-1)
        length_to_nearest = lengths_to_bounds[np.arange(len(nearest)), nearest]

        relative_size = np.abs(direction / space.magnitude(rows.point)).max(-1)
        length = np.minimum(rows.length, _LONGEST_STEP / relative_size)
        blocked = length_to_nearest <= length
        length = np.where(blocked, length_to_nearest, length)

        point = rows.point + length[:, None] * direction
        point = np.minimum(np.maximum(point, space.lower), space.upper)
        # Exactly on the bound, whatever the rounding.
        point[blocked, nearest[blocked]] = bounds_ahead[blocked, nearest[blocked]]
        return _Trial(point, direction, length, relative_size, blocked, nearest)

    def _step(self, rows: _Replicates) -> None:
        """Tries one step for each replicate. It moves if it gains enough, and otherwise shortens its step."""
        trial = self._propose(rows)
        value, gradient = self._evaluate(trial.point, rows.constants)

        face_gradient = rows.net_gradient * rows.free
        slope = trial.length * _dot(face_gradient, trial.direction)
        rise = value - rows.value
        moved = rows.running & (rise <= _SUFFICIENT_DECREASE * slope + rounding_error(rows.value))

        # After a failure, try the lowest point of a parabola through what is known, within 10% to 50% of the step.
        parabola_minimum = -slope / (2 * (rise - slope))
        shorter_length = trial.length * np.fmin(np.fmax(parabola_minimum, 0.1), 0.5)
        rows.length = np.where(moved, 1.0, shorter_length)
        rows.running &= moved | (trial.length * trial.relative_size > _SMALLEST_STEP)

        net_gradient = self.space.net_gradient(gradient, rows.free)
        self._update_hessian(rows, moved, trial, before=face_gradient, after=net_gradient * rows.free)
        moved_rows = moved[:, None]
        np.copyto(rows.point, trial.point, where=moved_rows)
        np.copyto(rows.gradient, gradient, where=moved_rows)
        np.copyto(rows.net_gradient, net_gradient, where=moved_rows)
        np.copyto(rows.value, value, where=moved)
        rows.iterations += moved

        reached_bound = trial.blocked & moved
        if reached_bound.any():
            self._rest_on_bound(rows, np.flatnonzero(reached_bound), trial.nearest_bound[reached_bound])

    def _update_hessian(
        self, rows: _Replicates, moved: np.ndarray, trial: _Trial, before: np.ndarray, after: np.ndarray
    ) -> None:
        """Makes the BFGS update from the gradients `before` and `after` a step, and takes the next direction.

        With H the inverse Hessian, s the step and y the change in the gradient, the update is
        H + s c' + c s', where c = (s (1 + y'Hy / s'y) / 2 - Hy) / s'y.
        """
        length = trial.length
        step = length[:, None] * trial.direction
        change = after - before
        # Projected again, or rounding error across the sums would feed on itself from update to update.
        uphill = self.space.along_face(rows.inverse_hessian.times(after), rows.free)

        # Powell's damping: where the surface is flat or concave, the next step is only five times as long.
        expected_curvature = -length * _dot(step, before)
        seen_curvature = _dot(step, change)
        too_flat = seen_curvature < _LEAST_CURVATURE * expected_curvature
        damped_weight = (1 - _LEAST_CURVATURE) * expected_curvature / (expected_curvature - seen_curvature)
        weight = np.where(too_flat, damped_weight, 1.0)[:, None]
        change = weight * change - (1 - weight) * length[:, None] * before

        # This is Hy. It needs no product with the matrix, since the direction is -H times the gradient before.
        predicted_step = weight * (uphill + trial.direction) + (1 - weight) * step
        curvature = _dot(step, change)[:, None]
        step_factor = 0.5 * (1 + _dot(change, predicted_step)[:, None] / curvature)
        correction = (step_factor * step - predicted_step) / curvature

        # A step cut short by a bound may be too small to show anything but rounding error.
        informative = moved & (length > 1e-8) & np.isfinite(correction).all(-1)
        step[~informative] = 0.0
        correction[~informative] = 0.0
        learning = np.flatnonzero(informative)
        rows.inverse_hessian.add(learning, step[learning], correction[learning])
        rows.inverse_hessian.add(learning, correction[learning], step[learning])
        uphill += step * _dot(correction, after)[:, None] + correction * _dot(step, after)[:, None]
        rows.direction[moved] = -uphill[moved]


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The dot product of each row with its own row."""
    return np.asarray(np.einsum("ij,ij->i", left, right))
