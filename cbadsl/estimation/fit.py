"""The estimates, their covariance, and the verdict on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cbadsl.estimation.curvature import Local
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import POLISHED, ROUGH, Search, unresolved_gradient
from cbadsl.estimation.space import Space
from cbadsl.estimation.verdict import bound_warnings, failure, not_finite_at_start, on_bounds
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
    """Arrays run over the parameters' elements, on the natural scale.

    `verdict` holds warnings; if the fit has not `converged`, its first entry says why.
    `max_gradient` is for a relative change in each element, less what the bounds hold back.
    `root` is L, where L L' is the covariance in the search space; it is None unless the fit converged.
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

    @property
    def space(self) -> Space:
        return self.local.space

    @property
    def covariance(self) -> np.ndarray | None:
        """An element that is fixed or at a bound counts as known."""
        if self.root is None:
            return None
        root = self.root * self.space.slope(self.local.point)[:, None]
        return np.asarray(root @ root.T)

    @property
    def se(self) -> np.ndarray:
        """NaN for an element that is fixed or at a bound, and for all if the fit has not converged."""
        if self.root is None:
            return np.full(self.theta.size, np.nan)
        errors = np.linalg.norm(self.root, axis=1) * self.space.slope(self.local.point)
        return np.where(self.at_bound | self.local.held, np.nan, errors)


def fit(
    objective: Objective,
    *,
    start: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
    phases: bool = True,
    progress: Callable[[Message], None] | None = None,
) -> Fit:
    """One search, from `start`, or from the declared starting values.

    The elements where the mask `fixed` is true keep their starting values. A start that is already close
    to the minimum needs no `phases`.
    """
    space = objective.space
    held = (space.lower >= space.upper) | (False if fixed is None else np.asarray(fixed, dtype=bool))
    point = space.feasible(space.to_search(space.start if start is None else np.asarray(start, float)), held)
    objective.expect(_GRADIENTS_PER_ELEMENT * int((~held).sum()))
    kernel, constants = objective.kernel(), objective.constants()

    first = kernel(np.hstack([point[None], constants]))[0]
    gradient = np.where(held, 0.0, first[1:])
    if not (np.isfinite(first[0]) and np.isfinite(gradient).all()):
        theta, nowhere = space.within_bounds(point), np.zeros(space.size, dtype=bool)
        local = Local(space, point, float(first[0]), gradient, np.full((space.size,) * 2, np.nan), held)
        verdict = [not_finite_at_start(objective, theta, gradient)]
        return Fit(
            theta, local.value, objective.terms(theta), np.nan, 0, False, nowhere, verdict, local, None
        )

    def reporter(phase: int) -> Callable[[float], None] | None:
        if progress is None:
            return None
        return lambda value: progress(
            msg("fitting, phase {phase}: objective {value:,.4f}", phase=phase, value=value)
        )

    *earlier, last = sorted(set(space.phase[~held].tolist())) or [1]
    iterations = 0
    for phase in earlier if phases else []:
        search = Search(kernel, constants, space, held | (space.phase > phase))
        local, steps = search.minimise(point, ROUGH, reporter(phase))
        point, iterations = local.point, iterations + steps
    search = Search(kernel, constants, space, held)
    local, steps = search.minimise(point, POLISHED, reporter(last))
    return _judged(objective, _vanished_to_zero(search, local), iterations + steps)


def _vanished_to_zero(search: Search, local: Local) -> Local:
    """A logarithm never reaches a bound at or near zero: it fades until the objective no longer feels it."""
    space, point = search.space, local.point.copy()
    faded = space.faded(point) & (local.gradient > 0) & (np.abs(np.diag(local.hessian)) < 1e-6)
    start = space.to_search(space.start)
    for element in np.flatnonzero(faded):
        at_zero, at_start = point.copy(), point.copy()
        at_zero[element], at_start[element] = space.lower[element], start[element]
        if search.value(at_zero) <= local.value + 1e-9 and not search.value(at_start) <= local.value + 1e-6:
            point = at_zero
    return local if (point == local.point).all() else search.around(point)


def _judged(objective: Objective, local: Local, iterations: int) -> Fit:
    space, problem = local.space, failure(objective, local)
    theta = space.within_bounds(local.point)
    lower, upper = on_bounds(space, local.point, local.held)
    free = space.off_bounds(local.point, local.held)
    return Fit(
        theta=theta,
        objective=local.value,
        components=objective.terms(theta),
        max_gradient=float(np.abs(unresolved_gradient(local) * space.magnitude(local.point)).max(initial=0)),
        iterations=iterations,
        converged=problem is None,
        at_bound=lower | upper,
        verdict=([problem] if problem else []) + bound_warnings(local),
        local=local,
        root=None if problem else local.spectrum(free).root_of_covariance(),
    )
