"""Sets of parameters that carry a fit's uncertainty, with its correlations, into a projection."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from cbadsl.advice.projection.replicate_arrays import joined, spread_to
from cbadsl.backends.numpy.runtime import Values
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import evidence, is_solved, searches_beneath
from cbadsl.graph.node import Given, Node, StandardErrorOf, Varying, postorder, through_forwards
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model

# Given the name of an analysis, its draws: a row of parameters for each.
Draws = Callable[[str], np.ndarray]

# The analysis behind each source that `parameters = …` or `using = …` may name.
ANALYSIS_OF_SOURCE = {"bootstrap": "bootstrap", "posterior": "mcmc"}

_MOST_SETS = 2000
# Once `precision` has added replicates.
_MOST_SETS_IF_GROWN = 20_000
# Joins the seed, so that normal sets have random numbers of their own. Another number gives other advice.
_NORMAL_STREAM = 2000
# The sets are warned of if their median biomass is further than this share from the estimate.
_LARGE_SHIFT = 0.1
_CELLS_AT_ONCE = 5_000_000


def standard_error_requests(model: Model) -> list[tuple[str, StandardErrorOf]]:
    """Each `se(…)` of the file, with the key under which its value is supplied."""
    return _standard_errors_among(model.found.givens)


def _standard_errors_among(nodes: Iterable[Node]) -> list[tuple[str, StandardErrorOf]]:
    requests = []
    for node in nodes:
        operation = node.operation
        if isinstance(operation, Given) and isinstance(operation.request, StandardErrorOf):
            requests.append((operation.key, operation.request))
    return requests


def use_sampled_errors(fitted: Fitted, draws: Draws) -> None:
    """Gives each `se(x, using = …)` the standard deviation of x over that analysis's draws."""
    errors = {}
    for key, request in standard_error_requests(fitted.model):
        if request.using:
            thetas = draws(ANALYSIS_OF_SOURCE[request.using])
            errors[key] = _under_each_set(fitted, request.of, thetas).std(axis=-1, ddof=1, keepdims=True)
    if errors:
        fitted.values.update(fitted.numpy.with_points(fitted.values | errors))


def _histories(fitted: Fitted, thetas: np.ndarray) -> Iterator[tuple[int, Values]]:
    """The fitted years under each row of `thetas`, some rows at a time, with the number of those rows."""
    cells = sum(math.prod(node.shape) for node in fitted.numpy.text.history)
    size = max(1, _CELLS_AT_ONCE // (cells + 1))
    for first in range(0, len(thetas), size):
        rows = thetas[first : first + size]
        yield len(rows), fitted.numpy.history(rows.T)


def _under_each_set(fitted: Fitted, node: Node, thetas: np.ndarray) -> np.ndarray:
    """A quantity of the fitted years, with a last axis for the rows of `thetas`."""
    stage = fitted.numpy.stage({"value": node})
    parts = [spread_to(size, stage(history)["value"]) for size, history in _histories(fitted, thetas)]
    return np.concatenate(parts, axis=-1)


class ParameterSets:
    """The sets of parameters that a projection's replicates take in turn.

    A set that gives no possible stock, or no reference point where one is used, is counted and left out.
    """

    def __init__(
        self, fitted: Fitted, projection: Projection, seed: int, draws: Draws, replicates: int
    ) -> None:
        self._fitted = fitted
        self._projection = projection
        # Every set keeps the standard errors of the fit itself.
        self._errors = {key: fitted.values[key] for key, _ in standard_error_requests(fitted.model)}
        # The values that have been asked for so far, with a last axis for the sets.
        self._by_set: Values = {}
        self.source: str = projection.parameters
        self.warnings: list[Problem] = []

        most = _MOST_SETS_IF_GROWN if replicates > projection.block.replicates else _MOST_SETS
        drawn = self._draw(min(replicates, most), seed, draws)
        self.drawn = len(drawn)
        # A row for each set that is kept.
        self.thetas: np.ndarray = drawn[self._are_usable(drawn)]
        self._warn_of_double_counting()
        self._check_failures()
        # The sets' median biomass in the terminal year, over the estimate.
        self.biomass_ratio = self._find_biomass_ratio()
        self._warn_of_shift()

    @property
    def failed(self) -> int:
        """How many sets were left out."""
        return self.drawn - len(self.thetas)

    def moved(self, fitted: Fitted, thetas: np.ndarray) -> ParameterSets:
        """The same sets after a change so small that they need no new check."""
        moved = copy.copy(self)
        moved._fitted = fitted
        moved._errors = {key: fitted.values[key] for key in self._errors}
        moved._by_set = {}
        moved.thetas = thetas
        return moved

    def values(self, keys: Collection[str], first: int, size: int) -> Values:
        """Some of the fitted values, for `size` replicates from `first` on."""
        lacking = [key for key in keys if key not in self._by_set]
        if lacking:
            self._compute(lacking)
        set_of_replicate = np.arange(first, first + size) % len(self.thetas)
        found = {}
        for key in keys:
            by_set = self._by_set[key]
            is_shared = by_set.shape[-1] == 1
            found[key] = by_set if is_shared else by_set.take(set_of_replicate, axis=-1)
        return found

    def _compute(self, keys: Collection[str]) -> None:
        sizes = []
        parts = []
        for size, values in self._fitted_values(self.thetas):
            sizes.append(size)
            parts.append({key: values[key] for key in keys})
        for key in keys:
            self._by_set[key] = joined([part[key] for part in parts], sizes)

    def _draw(self, count: int, seed: int, draws: Draws) -> np.ndarray:
        """Evenly spaced draws of an analysis, or else draws from the normal distribution of the estimates."""
        if self.source in ANALYSIS_OF_SOURCE:
            rows = draws(ANALYSIS_OF_SOURCE[self.source])
            positions = np.linspace(0, len(rows) - 1, min(count, len(rows)))
            return rows.take(positions.round().astype(int), axis=0)
        return self._fitted.normal_draws(count, np.random.default_rng([seed, _NORMAL_STREAM]))

    def _fitted_values(self, thetas: np.ndarray) -> Iterator[tuple[int, Values]]:
        """As `_histories`, with the reference points of each set."""
        for size, history in _histories(self._fitted, thetas):
            yield size, self._fitted.numpy.with_points(history | self._errors)

    def _projected_nodes(self) -> list[Node]:
        """Everything that the projection and its rules compute for each replicate."""
        projection = self._projection
        nodes = [node for plan in projection.plans for node in projection.outputs_of(plan).values()]
        for rule in self._fitted.model.rules:
            if rule.projection is projection and rule.p_star is not None:
                nodes.append(rule.plans.overfishing_limit)
        return nodes

    def _never_negative(self, projected: Iterable[Node]) -> list[Node]:
        """The quantities that are finite and not negative under any usable set."""
        projection = self._projection
        used = set(postorder(projected, through_forwards))
        nodes = [projection.dynamics.state]
        nodes += [node for node in self._fitted.numpy.text.points if node in used]
        if Varying.DRAW not in projection.feasible.varies_with:
            # The condition is 1 or 0, so this is negative where the start is not feasible.
            nodes.append(projection.feasible - 0.5)
        return nodes

    def _are_usable(self, thetas: np.ndarray) -> np.ndarray:
        """Whether each row gives a possible stock, and a solution to each search that the projection uses."""
        numpy = self._fitted.numpy
        projected = self._projected_nodes()
        checked = {str(index): node for index, node in enumerate(self._never_negative(projected))}
        compute_checked = numpy.stage(checked, after_points=True)
        searches = [numpy.stage(evidence(root), after_points=True) for root in searches_beneath(projected)]

        are_usable = np.ones(len(thetas), dtype=bool)
        done = 0
        for size, values in self._fitted_values(thetas):
            progress = msg(
                "Checking the sets of parameters: {done:,} of {count:,} done", done=done, count=len(thetas)
            )
            self._fitted.settings.progress(progress)
            these = slice(done, done + size)
            for found in compute_checked(values | {"trial f": 0.0}).values():
                is_possible = (found >= 0) & (found < np.inf)
                are_usable[these] &= is_possible.reshape(-1, found.shape[-1]).all(axis=0)
            for search in searches:
                are_usable[these] &= is_solved(search(values))
            done += size
        return are_usable

    def _warn_of_double_counting(self) -> None:
        if not _standard_errors_among(postorder([self._projection.start])):
            return
        cause = msg(
            "the start adds a standard error to parameters that are drawn, so it counts that error twice"
        )
        hint = msg("leave out `start`: each replicate then starts from its own fitted stock")
        span = self._projection.block.span_of("start")
        self.warnings.append(Problem("uncertainty-twice", cause, span, hint))

    def _check_failures(self) -> None:
        """Warns of sets that were left out, and fails the run if they are half of them or more."""
        if self.drawn and not self.failed:
            return
        cause = msg(
            "{failed:,} of the {count:,} sets of parameters from `{source}` were left out: they give an "
            "impossible stock, or lack a reference point that the projection uses",
            failed=self.failed,
            count=self.drawn,
            source=self.source,
        )
        hint = msg("these are often the least productive stocks, so risks may be higher than shown")
        problem = Problem("draws-left-out", cause, self._projection.block.span_of("parameters"), hint)
        if self.failed >= len(self.thetas):
            raise RunFailure(problem)
        self.warnings.append(problem)

    def _find_biomass_ratio(self) -> float:
        fitted = self._fitted
        model = fitted.model
        biomass = pick(model.get("reference_points.measure"), Role.YEAR, model.axes.last_year)
        return float(np.median(_under_each_set(fitted, biomass, self.thetas)) / fitted.value(biomass))

    def _warn_of_shift(self) -> None:
        """Sets that are not centred on the estimate move the catch with them."""
        if abs(self.biomass_ratio - 1) > _LARGE_SHIFT:
            cause = msg(
                "the median biomass of {year} in the sets from `{source}` is {ratio:.0%} of the estimate",
                year=self._fitted.model.axes.last_year,
                source=self.source,
                ratio=self.biomass_ratio,
            )
            hint = msg("the catch follows the sets; `start = scaled_start(…)` stays centred on the estimate")
            span = self._projection.block.span_of("parameters")
            self.warnings.append(Problem("draws-shifted", cause, span, hint))
