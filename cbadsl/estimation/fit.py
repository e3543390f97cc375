"""The estimates, their covariance, and the verdict on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from cbadsl.backends.kernel import Kernel
from cbadsl.estimation.curvature import Local
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import POLISHED, ROUGH, Search, relative_slopes
from cbadsl.estimation.space import Space
from cbadsl.estimation.verdict import bound_warnings, failure, not_finite_at_start, on_a_bound
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

# A fit takes about this many gradients for each element: a few Hessians and the steps between them.
_GRADIENTS_PER_ELEMENT = 10


@dataclass(frozen=True)
class Attempt:
    """One search of a fit: the kind of `start`, how it ended, and whether the estimates are its own."""

    start: str
    objective: float
    failure: Problem | None
    used: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of a search. Arrays run over the parameters' elements, on the natural scale.

    `components` are the values of the objective's terms.
    `verdict` holds warnings; if the fit has not `converged`, its first entry says why.
    `max_gradient` is for a relative change in each element, less what the bounds hold back.
    `root` is L, where L L' is the covariance in the search space; it is None unless the fit converged.
    `mode` is that of the random effects, if the objective integrates any out.
    """

    theta: np.ndarray
    objective: float
    components: np.ndarray
    max_gradient: float
    iterations: int
    converged: bool
    at_bound: np.ndarray
    verdict: list[Problem]
    local: Local = field(repr=False)
    root: np.ndarray | None = field(repr=False)
    attempts: tuple[Attempt, ...] = ()
    mode: np.ndarray | None = field(default=None, repr=False)

    @property
    def space(self) -> Space:
        return self.local.space

    @property
    def point(self) -> np.ndarray:
        """The estimates on the scale of the search."""
        return self.local.point

    @property
    def held(self) -> np.ndarray:
        """A mask of the elements that the search did not move."""
        return self.local.held

    @property
    def searched(self) -> Fit:
        """The fit over the objective's own elements, which are all but any random effects."""
        return self

    @property
    def covariance(self) -> np.ndarray | None:
        """The covariance of the estimates. An element that is fixed or at a bound counts as known."""
        if self.root is None:
            return None
        natural_root = self.root * self.space.slope(self.point)[:, None]
        return np.asarray(natural_root @ natural_root.T)

    @property
    def se(self) -> np.ndarray:
        """The standard errors: NaN for an element that is fixed or at a bound, and for all if the fit failed."""
        if self.root is None:
            return np.full(self.theta.size, np.nan)
        errors = np.linalg.norm(self.root, axis=1) * self.space.slope(self.point)
        return np.where(self.at_bound | self.held, np.nan, errors)


@runtime_checkable
class FitsItself(Protocol):
    """An objective with a search and a verdict of its own, as one with random effects has."""

    def fit(
        self,
        start: np.ndarray | None,
        fixed: np.ndarray | None,
        phases: bool,
        progress: Callable[[Message], None] | None,
    ) -> Fit: ...

    def whole(self, fit: Fit) -> Fit:
        """One of its fits, over all the model's parameters."""


def fit(
    objective: Objective,
    *,
    start: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
    phases: bool = True,
    progress: Callable[[Message], None] | None = None,
) -> Fit:
    """Makes one search, from `start` or from the declared starting values.

    The elements where the mask `fixed` is true keep their starting values. A start that is already close
    to the minimum needs no `phases`.
    """
    if isinstance(objective, FitsItself):
        return objective.fit(start, fixed, phases, progress)
    return searched(objective, Search, start, fixed, phases, progress)


def searched(
    objective: Objective,
    new_search: Callable[[Kernel, np.ndarray, Space, np.ndarray], Search],
    start: np.ndarray | None,
    fixed: np.ndarray | None,
    phases: bool,
    progress: Callable[[Message], None] | None,
) -> Fit:
    """The work of `fit`, by a kind of search."""
    space = objective.space
    held = space.lower >= space.upper
    if fixed is not None:
        held = held | np.asarray(fixed, dtype=bool)
    if start is None:
        start = space.start
    point = space.feasible(space.to_search(np.asarray(start, dtype=float)), held)

    objective.expect(_GRADIENTS_PER_ELEMENT * int((~held).sum()))
    kernel = objective.kernel()
    constants = objective.constants()
    at_start = kernel(np.hstack([point[None], constants]))[0]
    value = float(at_start[0])
    gradient = np.where(held, 0.0, at_start[1:])
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        unknown_hessian = np.full((space.size, space.size), np.nan)
        return _failed_at_start(objective, Local(space, point, value, gradient, unknown_hessian, held))

    phase_numbers = sorted(set(space.phase[~held].tolist())) or [1]
    iterations = 0
    if phases:
        for phase in phase_numbers[:-1]:
            search = new_search(kernel, constants, space, held | (space.phase > phase))
            local, steps = search.minimise(point, ROUGH, _phase_reporter(progress, phase))
            point = local.point
            iterations += steps

    search = new_search(kernel, constants, space, held)
    local, steps = search.minimise(point, POLISHED, _phase_reporter(progress, phase_numbers[-1]))
    local = _put_vanished_on_bound(search, local)
    return _with_verdict(objective, local, iterations + steps)


def _phase_reporter(progress: Callable[[Message], None] | None, phase: int) -> Callable[[float], None]:
    """A function that tells the analyst the objective reached in a phase."""

    def report(value: float) -> None:
        if progress is not None:
            progress(msg("fitting, phase {phase}: objective {value:,.4f}", phase=phase, value=value))

    return report


def _put_vanished_on_bound(search: Search, local: Local) -> Local:
    """Puts on its lower bound each logarithm that has fallen until it no longer changes the objective.

    The search itself never takes a logarithm all the way to a bound at or near zero.
    """
    space = search.space
    point = local.point
    start = space.to_search(space.start)
    for element in np.flatnonzero(local.vanished & (local.gradient > 0)):
        at_bound = point.copy()
        at_bound[element] = space.lower[element]
        if not search.value(at_bound) <= local.value + 1e-9:
            continue
        # An element that fits as well at its start has no effect at all. That is for the verdict to report.
        at_start = point.copy()
        at_start[element] = start[element]
        if search.value(at_start) <= local.value + 1e-6:
            continue
        point = at_bound
    if (point == local.point).all():
        return local
    return search.around(point)


def _failed_at_start(objective: Objective, local: Local) -> Fit:
    """The result when the objective or its gradient is not finite at the starting values."""
    theta = local.space.within_bounds(local.point)
    return Fit(
        theta=theta,
        objective=local.value,
        components=objective.terms(theta),
        max_gradient=np.nan,
        iterations=0,
        converged=False,
        at_bound=np.zeros(theta.size, dtype=bool),
        verdict=[not_finite_at_start(objective, theta, local.gradient)],
        local=local,
        root=None,
    )


def _with_verdict(objective: Objective, local: Local, iterations: int) -> Fit:
    """The result at the end of a search. It has a covariance only if the minimum can be trusted."""
    theta = local.space.within_bounds(local.point)
    problem = failure(objective, local)
    verdict = bound_warnings(local)
    root = None
    if problem is None:
        root = local.spectrum(local.free).root_of_covariance()
    else:
        verdict.insert(0, problem)
    return Fit(
        theta=theta,
        objective=local.value,
        components=objective.terms(theta),
        max_gradient=float(relative_slopes(local).max(initial=0)),
        iterations=iterations,
        converged=problem is None,
        at_bound=on_a_bound(local.space, local.point, local.held),
        verdict=verdict,
        local=local,
        root=root,
    )
