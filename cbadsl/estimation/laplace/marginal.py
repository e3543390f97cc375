"""The marginal and its exact gradient, as the kernel that a search calls."""

from __future__ import annotations

import numpy as np

from cbadsl.backends.kernel import Call
from cbadsl.estimation.laplace.joint import Joint
from cbadsl.estimation.laplace.mode import Mode, NoMode, find_mode
from cbadsl.estimation.space import Space


class MarginalKernel:
    """The function from (point of the fixed effects, data) to (marginal, gradient). Both are NaN with no mode.

    Each inner solve begins at `warm_start`: the mode of the lowest marginal since `begin`. So a failed solve
    spoils no later one, and the search stays with one mode. Call `begin` for each set of data.
    """

    name = "portable"

    def __init__(self, joint: Joint, space: Space, u: np.ndarray) -> None:
        self.joint = joint
        self.space = space
        self.begin(u)

    def begin(self, u: np.ndarray) -> None:
        """Forgets every earlier point, and begins the next inner solve at `u`."""
        self.warm_start = u
        self._best: Mode | None = None
        # The fixed effects of the latest inner solve that failed.
        self.failed_at: np.ndarray | None = None

    def mode(self, theta: np.ndarray, data: np.ndarray, start: np.ndarray | None = None) -> Mode | NoMode:
        """The mode for some fixed effects on the natural scale, from `start` or else from the warm start."""
        with np.errstate(all="ignore"):
            cells = self.joint.cells(theta, data)
            return find_mode(self.joint, cells, self.warm_start if start is None else start)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        size = self.space.size
        with np.errstate(all="ignore"):
            return np.array([self._value_and_gradient(row[:size], row[size:]) for row in rows])

    def bind(self) -> Call:
        raise NotImplementedError("the marginal is computed in Python, so it has no buffers")

    def _value_and_gradient(self, point: np.ndarray, data: np.ndarray) -> np.ndarray:
        joint = self.joint
        theta = self.space.to_natural(point)
        cells = joint.cells(theta, data)
        mode = find_mode(joint, cells, self.warm_start, self._best.factor if self._best else None)
        if isinstance(mode, NoMode):
            self.failed_at = theta
            return np.full(1 + point.size, np.nan)
        if self._best is None or mode.marginal < self._best.marginal:
            self.warm_start = mode.u
            self._best = mode

        slopes = joint.marginal_slopes(mode.u, cells, mode.factor)
        # The mode moves with the fixed effects, and ln det H with the mode.
        slopes -= joint.mixed_slopes(mode.u, cells, mode.factor.solve(slopes[: joint.size]))
        gradient = joint.by_fixed_effects(slopes, theta, data) * self.space.slope(point)
        return np.concatenate([[mode.marginal], gradient])
