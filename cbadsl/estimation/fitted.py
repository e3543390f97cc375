"""A model with its estimates: the value and the standard error of any quantity."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.start_check import check_start
from cbadsl.dimensions import Role
from cbadsl.estimation.settings import RunFailure, Settings
from cbadsl.graph.node import Given, Node, StandardErrorOf, Varying, postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

# These, and the imports inside functions, load CasADi or the models of the results. Not every command needs them.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective
    from cbadsl.results.fit import Reweighting

# The delta method moves this many parameters at a time, as far as memory allows.
_CELLS_AT_ONCE = 20_000_000
_FEWEST_AT_ONCE = 4
_MOST_AT_ONCE = 128
# The two forms of the model must give each term of the objective to within this.
_AGREEMENT = 1e-6


@dataclass(eq=False)
class Fitted:
    """A model at one set of parameters, `theta`, which are usually its estimates."""

    model: Model
    settings: Settings
    numpy: NumpyModel
    # None for a model with no likelihood.
    objective: Objective | None
    # The search that ended at `theta`, if one did.
    fit: Fit | None
    theta: np.ndarray
    # Every step after the fit adds its warnings here.
    warnings: list[Problem] = field(default_factory=list)
    # How the effective sample sizes were tuned, if they were.
    reweighting: Reweighting | None = None

    @property
    def language(self) -> str:
        """The language of the run: `--lang`, or else the file's."""
        return self.settings.language or self.model.spec.stock.lang

    @cached_property
    def history(self) -> Values:
        """The stock through the model's years."""
        return self.numpy.history(self.theta)

    @cached_property
    def values(self) -> Values:
        """The history, every `se(…)` that the file asks for, and the reference points."""
        asked = {}
        for node in self.model.found.givens:
            given = node.operation
            if isinstance(given, Given) and isinstance(given.request, StandardErrorOf):
                asked[given.key] = given.request.of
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
        theta = self.objective.own_elements(self.theta)
        rests_on_one = (theta <= lower) | (theta >= upper)
        return bool((rests_on_one & (lower < upper)).any())

    def evaluate(self, nodes: Mapping[str, Node], supplied: Mapping[str, ArrayLike] | None = None) -> Values:
        """Each node's value, in base units and with no axis of replicates. `supplied` is for `Given` nodes."""
        needs_points = _needs_reference_points(nodes)
        known = self.values if needs_points else self.history
        inputs = {**known, **(supplied or {})}
        stage = self.numpy.stage(nodes, after_points=needs_points)
        return {key: value[..., 0] for key, value in stage(inputs).items()}

    def value(self, node: Node) -> np.ndarray:
        """The same for one node."""
        return self.evaluate({"value": node})["value"]

    def standard_errors(self, nodes: Mapping[str, Node]) -> Values:
        """Each node's standard errors, by the delta method.

        They are 0 where nothing is estimated, and NaN where the fit gives no covariance.
        """
        if not len(self.theta):
            return {key: np.zeros(node.shape) for key, node in nodes.items()}
        if not nodes or self.fit is None or self.fit.root is None:
            return {key: np.full(node.shape, np.nan) for key, node in nodes.items()}
        from cbadsl.estimation.delta import standard_errors

        stage = self.numpy.stage(nodes)
        # Given values, such as another standard error, stay as they are at the estimates.
        givens = {}
        for node in postorder(nodes.values()):
            if isinstance(node.operation, Given):
                givens[node.operation.key] = self.values[node.operation.key]

        def values_at(thetas: np.ndarray) -> Values:
            found = stage(self.numpy.history(thetas) | givens)
            replicates = thetas.shape[1]
            return {
                key: np.broadcast_to(value, (*value.shape[:-1], replicates)) for key, value in found.items()
            }

        at_once = _CELLS_AT_ONCE // (4 * self.cells_of_history + 1)
        return standard_errors(self.fit, values_at, chunk=min(_MOST_AT_ONCE, max(_FEWEST_AT_ONCE, at_once)))

    def normal_draws(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Rows of parameters from the normal approximation of the fit."""
        from cbadsl.estimation.normal import normal_draws

        assert self.fit is not None
        if not self.model.random_nodes:
            return normal_draws(self.fit, count, random)
        from cbadsl.estimation.laplace.draws import joint_draws
        from cbadsl.estimation.laplace.objective import Marginal

        assert isinstance(self.objective, Marginal)
        return joint_draws(self.objective, self.fit.searched, count, random)

    @property
    def cells_of_history(self) -> int:
        """How many numbers the history holds for one set of parameters."""
        return sum(math.prod(node.shape) for node in self.numpy.text.history)

    def check(self) -> None:
        """Raises `RunFailure` unless the fit converged, on a stock with no fault."""
        if self.fit is not None and not self.fit.converged:
            raise RunFailure(self.fit.verdict[0])
        if self.fault:
            raise RunFailure(self.fault)

    @cached_property
    def fault(self) -> Problem | None:
        """What is wrong with the stock at `theta`, such as a collapse, whether or not the search converged."""
        return _unsolved_equation(self) or _impossible_stock(self) or self.model.population.fault(self)


def _needs_reference_points(nodes: Mapping[str, Node]) -> bool:
    """Whether any of the nodes rests on more than the history: on a given value, or on a part of the advice."""
    if any(Varying.GIVEN in node.varies_with for node in nodes.values()):
        return True
    return any(part.is_advice for part in postorder(nodes.values()))


def _unsolved_equation(fitted: Fitted) -> Problem | None:
    """The fault of a converged fit on whose terms the two independent forms of the model do not agree."""
    if fitted.fit is None or not fitted.fit.converged:
        return None
    recomputed = fitted.numpy.terms(fitted.history)
    for name, in_fit in zip(recomputed, fitted.fit.components, strict=True):
        checked = recomputed[name][0]
        # A NaN on either side is a disagreement.
        agrees = abs(checked - in_fit) <= _AGREEMENT * max(1.0, abs(in_fit))
        if not agrees:
            cause = msg(
                "`{name}` is {fitted} in the fit but {checked} when computed again",
                name=name,
                fitted=float(in_fit),
                checked=float(checked),
            )
            hint = msg("an equation inside the model was not solved: look for an extreme F or stock size")
            return Problem("unsolved-equation", cause, fitted.model.terms[name].span, hint)
    return None


def _impossible_stock(fitted: Fitted) -> Problem | None:
    """The fault of a stock whose state, or one of whose series, is negative or not finite."""
    model = fitted.model
    nodes = dict(model.series)
    if model.dynamics is not None:
        nodes["numbers"] = model.dynamics.state
    for name, values in fitted.evaluate(nodes).items():
        is_impossible = np.atleast_1d(~(np.isfinite(values) & (values >= 0)))
        if is_impossible.any():
            years = nodes[name].dim(Role.YEAR) or model.axes.year
            first_cell = np.argwhere(is_impossible)[0]
            year = years.labels[int(first_cell[0])]
            cause = msg("`{name}` is negative or not finite in {year}", name=name, year=year)
            hint = msg(
                "the catches may be more than this stock can give: check them, the units and the bounds"
            )
            return Problem("impossible-stock", cause, None, hint)
    return None


def objective_of(model: Model, backend: str = "auto") -> Objective:
    """The function that a fit of the model minimises."""
    if model.random_nodes:
        from cbadsl.estimation.laplace.objective import Marginal

        return Marginal(model, backend)
    return joint_of(model, backend)


def joint_of(model: Model, backend: str = "auto") -> Objective:
    """The sum of the model's terms, as a function of all its elements, random or not."""
    from cbadsl.backends.casadi.tape import objective_tape
    from cbadsl.estimation.objective import Objective

    terms = model.terms.values()
    return Objective(
        objective_tape(model),
        model.parameters,
        model.observations,
        backend,
        names=list(model.terms),
        spans=[term.span for term in terms],
        shortfalls=[term.is_shortfall for term in terms],
    )


def fit_model(model: Model, settings: Settings | None = None, numpy: NumpyModel | None = None) -> Fitted:
    """Fits a model. One with no likelihood is taken as it stands. `numpy` is its code, if that is written."""
    settings = settings or Settings()
    numpy = numpy or NumpyModel(model)
    check_start(numpy)
    if not model.terms:
        return Fitted(model, settings, numpy, objective=None, fit=None, theta=model.start)
    return fitted_with_restarts(numpy, objective_of(model, settings.backend), settings)


def fitted_with_restarts(
    numpy: NumpyModel,
    objective: Objective,
    settings: Settings,
    start: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
) -> Fitted:
    """The fit, begun again from other starts if the search fails or its stock has a fault."""
    from cbadsl.estimation.fit import FitsItself
    from cbadsl.estimation.restarts import fit_with_restarts

    # There is one for each search. It keeps what it has computed, so that a sound fit is checked only once.
    candidates: list[Fitted] = []

    def find_fault(fit: Fit) -> Problem | None:
        if isinstance(objective, FitsItself):
            fit = objective.whole(fit)
        candidate = Fitted(numpy.model, settings, numpy, objective, fit, fit.theta)
        candidates.append(candidate)
        return candidate.fault

    best = fit_with_restarts(
        objective, start=start, fixed=fixed, find_fault=find_fault, progress=settings.progress
    )
    is_used = [attempt.used for attempt in best.attempts]
    assert len(is_used) == len(candidates)
    fitted = candidates[is_used.index(True)]
    assert fitted.fit is not None
    fitted.fit = replace(fitted.fit, attempts=best.attempts, verdict=best.verdict)
    return fitted
