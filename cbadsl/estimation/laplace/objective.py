"""The objective of a model with random effects: the marginal, as a function of the fixed effects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

import numpy as np

from cbadsl.backends.memory import collector_paused
from cbadsl.estimation.fit import Fit, searched
from cbadsl.estimation.laplace import verdict
from cbadsl.estimation.laplace.array_joint import ArrayJoint
from cbadsl.estimation.laplace.estimates import Elements, LaplaceFit, root_of_covariance
from cbadsl.estimation.laplace.joint import Joint
from cbadsl.estimation.laplace.marginal import MarginalKernel
from cbadsl.estimation.laplace.mode import Mode, NoMode
from cbadsl.estimation.laplace.search import MarginalSearch
from cbadsl.estimation.laplace.spreads import Spreads, short_of_one
from cbadsl.estimation.laplace.states import Integrand
from cbadsl.estimation.laplace.taped_joint import TapedJoint
from cbadsl.estimation.laplace.tapes import TooMuchToUnroll
from cbadsl.estimation.minima import LOWER_BY
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.space import Space
from cbadsl.estimation.verdict import bound_warnings
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message
from cbadsl.model.model import Model

# How many times a fit moves to a better mode and searches again.
_MOST_CHANGES_OF_MODE = 2


class Marginal(Objective):
    """An objective whose `space`, `theta` and fits are those of the fixed effects alone; `whole` adds the rest.

    Beside the `observations`, the `weights` can be replaced. There is one for each cell of each term that has
    observations, in the order of the terms, and 0 leaves that cell out.
    Each fit begins its inner solves at `first_u`. To refit from an earlier fit, set it to that fit's `mode`.
    """

    def __init__(self, model: Model, backend: str = "auto") -> None:
        terms = model.terms.values()
        self.names = list(model.terms)
        self.spans = [term.span for term in terms]
        self.shortfalls = np.array([term.is_shortfall for term in terms])
        self.asked_backend = backend

        with collector_paused():
            self.integrand, self.joint = _joint_of(model)
        self.backend = self.backend_for(gradients=0)
        self.elements = Elements(model, self.integrand)
        self.spreads = Spreads(model)
        self.random = Space([node.parameter for node in model.random_nodes])

        self.observations = model.observations
        self.weights = np.ones(self.joint.weight_count)
        self._u_of_the_file = self.integrand.variables_at(model.start)
        self.first_u = self._u_of_the_file
        self.space = Space(short_of_one(self.spreads.parameters, self._joint_at_the_start))
        self._kernel = MarginalKernel(self.joint, self.space, self.first_u)

    def _joint_at_the_start(self, theta: np.ndarray) -> float:
        cells = self.joint.cells(theta, self.constants()[0])
        return float(self.joint.terms(self._u_of_the_file, cells).sum())

    def __getstate__(self) -> dict[str, object]:
        """Leaves the graph out of a pickle. Another process needs only the tapes."""
        return {name: value for name, value in self.__dict__.items() if name != "integrand"}

    @property
    def observations(self) -> np.ndarray:
        return self._observations

    @observations.setter
    def observations(self, values: np.ndarray) -> None:
        self._observations = np.array(values, dtype=float)

    def backend_for(self, gradients: float, *, in_lanes: bool = False) -> str:
        return self.joint.backend_for(self.asked_backend, gradients)

    def kernel(self, backend: str | None = None, *, in_lanes: bool = False) -> MarginalKernel:
        self._kernel.name = backend or self.backend
        self.joint.use(self._kernel.name, self.asked_backend)
        return self._kernel

    def constants(self, observations: np.ndarray | None = None) -> np.ndarray:
        """The joint's data: one row for each row of observations."""
        rows = self.observations[None] if observations is None else observations
        return np.hstack([rows, np.tile(self.weights, (len(rows), 1))])

    def terms(self, theta: np.ndarray, observations: np.ndarray | None = None) -> np.ndarray:
        """The terms of the joint at the mode; or, with no mode, where the inner solve began."""
        (data,) = self.constants(None if observations is None else observations[None])
        mode = self._kernel.mode(theta, data)
        u = mode.u if isinstance(mode, Mode) else self._kernel.warm_start
        return self.joint.terms(u, self.joint.cells(theta, data))

    def unused_elements(self) -> np.ndarray:
        raise NotImplementedError("the marginal has no one tape")

    def begin_at(self, theta: np.ndarray) -> np.ndarray:
        """Begins later fits at the random effects of a whole vector of parameters, and gives its fixed effects."""
        self.first_u = self.integrand.variables_at(theta)
        return self.own_elements(theta)

    def own_elements(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[..., ~self.elements.is_random])

    def completed(self, theta: np.ndarray, near: np.ndarray | None) -> np.ndarray:
        """The fixed effects, with the random ones at their mode; NaN where there is none."""
        mode = self._kernel.mode(theta, self.constants()[0], near)
        u = mode.u if isinstance(mode, Mode) else np.full(self.joint.size, np.nan)
        return self.elements.theta(u, theta, self.observations)

    def total(self, theta: np.ndarray, near: np.ndarray | None) -> float:
        mode = self._kernel.mode(theta, self.constants()[0], near)
        return mode.marginal if isinstance(mode, Mode) else np.nan

    def mode(self, theta: np.ndarray, start: np.ndarray) -> Mode | Problem:
        """The mode for some fixed effects, from the `u` of `start`; or why there is none."""
        (data,) = self.constants()
        found = self._kernel.mode(theta, data, start)
        if isinstance(found, NoMode):
            stopped = self.joint.derivatives(found.u, self.joint.cells(theta, data))
            return verdict.no_mode(self.random, stopped, self.joint.band.rank)
        return found

    def fit(
        self,
        start: np.ndarray | None,
        fixed: np.ndarray | None,
        phases: bool,
        progress: Callable[[Message], None] | None,
    ) -> Fit:
        """One search, as `fit.fit` describes it. It goes on from any better mode that it finds at its end."""
        search = partial(MarginalSearch, floored=self.spreads.floored)
        (data,) = self.constants()
        u = self.first_u
        changes = 0
        while True:
            self._kernel.begin(u)
            found = searched(self, search, start, fixed, phases, progress)
            mode = self.mode(found.theta, self._kernel.warm_start)
            if isinstance(mode, Problem):
                return _failed(replace(found, verdict=[], mode=u), mode)
            if self._kernel.failed_at is not None and not np.isfinite(found.local.hessian).all():
                # The search was led to the edge of the fixed effects that have a mode.
                beyond = self.mode(self._kernel.failed_at, mode.u)
                if isinstance(beyond, Problem):
                    return _failed(replace(found, verdict=[], mode=mode.u), beyond)
            other = verdict.other_mode(self._kernel, found.theta, data, mode, [self._u_of_the_file])
            if other is None or other.marginal > mode.marginal - LOWER_BY or changes == _MOST_CHANGES_OF_MODE:
                return self._judged(found, mode, other)
            changes += 1
            u = other.u
            start = found.theta
            phases = False

    def _judged(self, fit: Fit, mode: Mode, other: Mode | None) -> Fit:
        """The fit with its mode, and with what the random effects add to its verdict."""
        at_floor = self.spreads.floored & (fit.point <= self.space.lower) & ~fit.held
        problems = [] if fit.converged else fit.verdict[:1]
        problems += self.spreads.warnings(np.where(at_floor, 0.0, fit.theta), self.observations)
        # A floor is no bound of the analyst's.
        problems += bound_warnings(replace(fit.local, held=fit.held | at_floor))
        fit = replace(fit, verdict=problems, mode=mode.u)
        if other is not None:
            problem = verdict.second_mode(self.random, mode, other)
            if other.marginal < mode.marginal + verdict.RIVAL_WITHIN:
                return _failed(fit, problem)
            fit.verdict.append(problem)
        theta = self.elements.theta(mode.u, fit.theta, self.observations)
        outside = verdict.outside_bounds(self.random, theta[self.elements.is_random])
        return _failed(fit, outside) if outside else fit

    def whole(self, fit: Fit) -> LaplaceFit:
        """A fit of the fixed effects, with the random effects added to its estimates and its covariance."""
        assert fit.mode is not None
        root = None
        if fit.root is not None:
            mode = self.mode(fit.theta, fit.mode)
            assert isinstance(mode, Mode)
            moves = root_of_covariance(self.joint, fit, mode, self.constants()[0])
            root = self.elements.moves(fit.mode, fit.theta, self.observations, moves)
        own = {field.name: getattr(fit, field.name) for field in fields(fit)}
        own["theta"] = self.elements.theta(fit.mode, fit.theta, self.observations)
        own["at_bound"] = self.elements.spread(fit.at_bound)
        own["root"] = root
        return LaplaceFit(**own, of_fixed_effects=fit, elements=self.elements)


def _joint_of(model: Model) -> tuple[Integrand, Joint]:
    """The joint in terms of states, on unrolled tapes; or if those are too long, as whole arrays of deviations."""
    integrand = Integrand.of(model)
    try:
        return integrand, TapedJoint(model, integrand)
    except TooMuchToUnroll:
        integrand = Integrand(model)
        return integrand, ArrayJoint(model, integrand)


def _failed(fit: Fit, problem: Problem) -> Fit:
    return replace(fit, converged=False, root=None, verdict=[problem, *fit.verdict])
