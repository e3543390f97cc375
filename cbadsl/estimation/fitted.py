"""A model with its estimates: the value and the standard error of any quantity."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective

_CELLS_AT_ONCE = 20_000_000


def objective_of(model: Model, backend: str = "auto") -> Objective:
    from cbadsl.backends.casadi.tape import objective_tape
    from cbadsl.estimation.objective import Objective

    spans = [term.span for term in model.terms.values()]
    shortfalls = [term.is_shortfall for term in model.terms.values()]
    tape = objective_tape(model)
    return Objective(
        tape,
        model.parameters,
        model.observations,
        backend,
        names=list(model.terms),
        spans=spans,
        shortfalls=shortfalls,
    )


def fit_model(model: Model, settings: Settings | None = None) -> Fitted:
    """A model with no likelihood is taken as it stands."""
    settings = settings or Settings()
    numpy = NumpyModel(model)
    check_start(numpy)
    if not model.terms:
        return Fitted(model, settings, numpy, None, None, model.start)
    return fitted_with_restarts(numpy, objective_of(model, settings.backend), settings)


def fitted_with_restarts(
    numpy: NumpyModel,
    objective: Objective,
    settings: Settings,
    start: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
) -> Fitted:
    """The fit, begun again from other starts if the search fails or its stock has a fault."""
    from cbadsl.estimation.restarts import fit_with_restarts

    candidates: list[Fitted] = []

    def find_fault(fit: Fit) -> Problem | None:
        candidates.append(Fitted(numpy.model, settings, numpy, objective, fit, fit.theta))
        return candidates[-1].fault

    found = fit_with_restarts(
        objective, start=start, fixed=fixed, find_fault=find_fault, progress=settings.progress
    )
    # The candidate keeps what it has computed, so a sound fit is checked only once.
    fitted = next(own for own, attempt in zip(candidates, found.attempts, strict=True) if attempt.used)
    fitted.fit = found
    return fitted


@dataclass(eq=False)
class Fitted:
    model: Model
    settings: Settings
    numpy: NumpyModel
    objective: Objective | None
    fit: Fit | None
    theta: np.ndarray
    warnings: list[Problem] = field(default_factory=list)
    reweighting: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def history(self) -> Values:
        return self.numpy.history(self.theta)

    @cached_property
    def values(self) -> Values:
        """The history, every `se(…)` that the file asks for, and the reference points."""
        asked = {
            n.attrs["key"]: n.attrs["of"]
            for n in self.model.context.evaluator.found.givens
            if n.attrs["kind"] == "se"
        }
        errors = {key: error[..., None] for key, error in self.standard_errors(asked).items()}
        return self.numpy.with_points(self.history | errors)

    @property
    def is_on_a_bound(self) -> bool:
        """Whether any estimate that is free to move rests on one of its bounds."""
        if self.fit is not None:
            return bool(self.fit.at_bound.any())
        if self.objective is None:
            return False
        lower = self.objective.space.natural_lower
        upper = self.objective.space.natural_upper
        rests_on_one = (self.theta <= lower) | (self.theta >= upper)
        return bool((rests_on_one & (lower < upper)).any())

    def evaluate(self, nodes: Mapping[str, Node], supplied: Mapping[str, object] | None = None) -> Values:
        """Each node's value at the estimates, in base units and with no axis of replicates."""
        advised = _need_points(nodes)
        values = (self.values if advised else self.history) | dict(supplied or {})
        return {
            key: value[..., 0] for key, value in self.numpy.stage(nodes, after_points=advised)(values).items()
        }

    def value(self, node: Node) -> np.ndarray:
        return self.evaluate({"value": node})["value"]

    def standard_errors(self, nodes: Mapping[str, Node]) -> Values:
        """By the delta method: 0 where nothing is estimated, and NaN where the fit gives no covariance."""
        if not nodes or self.fit is None or self.fit.covariance is None or not len(self.theta):
            return {
                key: np.full(node.shape, np.nan if len(self.theta) else 0.0) for key, node in nodes.items()
            }
        from cbadsl.estimation.delta import standard_errors

        stage = self.numpy.stage(nodes)
        givens = {node.attrs["key"] for node in postorder(nodes.values()) if node.op == "given"}
        held = {key: self.values[key] for key in givens}

        def at(thetas: np.ndarray) -> Values:
            found = stage(self.numpy.history(thetas) | held)
            return {
                key: np.broadcast_to(value, (*value.shape[:-1], thetas.shape[1]))
                for key, value in found.items()
            }

        cells = sum(math.prod(node.shape) for node in self.numpy.text.history)
        return standard_errors(self.fit, at, chunk=min(128, max(4, _CELLS_AT_ONCE // (4 * cells + 1))))

    def check(self) -> None:
        """Raises unless the fit converged, on a stock with no fault."""
        if self.fit is not None and not self.fit.converged:
            raise RunFailure(self.fit.verdict[0])
        if self.fault:
            raise RunFailure(self.fault)

    @cached_property
    def fault(self) -> Problem | None:
        """What is wrong with the stock at `theta`, such as a collapse, whether or not the search converged."""
        from cbadsl.families.steps import check_family_stock

        try:
            self._check_terms()
            self._check_series()
            check_family_stock(self)
        except RunFailure as failure:
            return failure.problem
        return None

    def _check_terms(self) -> None:
        """The two independent forms of the model must agree on a converged fit."""
        if self.fit is None or not self.fit.converged:
            return
        terms = self.numpy.terms(self.history)
        for (name, own), other in zip(terms.items(), self.fit.components, strict=True):
            if not abs(own[0] - other) <= 1e-6 * max(1.0, abs(other)):
                cause = msg(
                    "`{name}` is {fitted} in the fit but {checked} when computed again",
                    name=name,
                    fitted=float(other),
                    checked=float(own[0]),
                )
                hint = msg("an equation inside the model was not solved: look for an extreme F or stock size")
                raise RunFailure(Problem("unsolved-equation", cause, self.model.terms[name].span, hint))

    def _check_series(self) -> None:
        population = self.model.population
        state = {"numbers": self.model.dynamics.state} if self.model.dynamics else {}
        nodes = population.series | state
        for name, values in self.evaluate(nodes).items():
            if (bad := ~(np.isfinite(values) & (values >= 0))).any():
                years = nodes[name].dim("year") or self.model.context.axes.year
                year = years.labels[int(np.argwhere(np.atleast_1d(bad))[0][0])]
                cause = msg("`{name}` is negative or not finite in {year}", name=name, year=year)
                hint = msg(
                    "the catches may be more than this stock can give: check them, the units and the bounds"
                )
                raise RunFailure(Problem("impossible-stock", cause, None, hint))


def _need_points(nodes: Mapping[str, Node]) -> bool:
    return any(part.op == "given" or part.attrs.get("advice") for part in postorder(nodes.values()))
