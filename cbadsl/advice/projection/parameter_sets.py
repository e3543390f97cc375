"""Sets of parameters that carry a fit's uncertainty, with its correlations, into a projection."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import evidence, outcome, searches_beneath
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model

# Rows of parameters from the analysis of that name.
Draws = Callable[[str], np.ndarray]

ANALYSIS = {"bootstrap": "bootstrap", "posterior": "mcmc"}
MOST_SETS = 2000
# Once `precision` has added replicates.
_MOST_SETS_IF_GROWN = 20_000
_LARGE_SHIFT = 0.1
_CELLS_AT_ONCE = 5_000_000
# results.json holds the sets up to this many numbers.
_MOST_SAVED = 200_000


def standard_error_nodes(model: Model) -> list[Node]:
    return [node for node in model.context.evaluator.found.givens if node.attrs["kind"] == "se"]


def _histories(fitted: Fitted, thetas: np.ndarray) -> Iterator[tuple[int, Values]]:
    """The fitted years under each row of `thetas`, some rows at a time."""
    cells = sum(math.prod(node.shape) for node in fitted.numpy.text.history)
    size = max(1, _CELLS_AT_ONCE // (cells + 1))
    for first in range(0, len(thetas), size):
        rows = thetas[first : first + size]
        yield len(rows), fitted.numpy.history(rows.T)


def spread_to(size: int, value: np.ndarray) -> np.ndarray:
    return np.broadcast_to(value, (*value.shape[:-1], size))


def joined(parts: Sequence[np.ndarray], sizes: Sequence[int]) -> np.ndarray:
    """Batches of replicates as one. A value that they all share stays single."""
    if len(parts) == 1 or parts[0].shape[-1] < sizes[0]:
        return parts[0]
    return np.concatenate([spread_to(n, x) for x, n in zip(parts, sizes, strict=True)], axis=-1)


def use_sampled_errors(fitted: Fitted, draws: Draws) -> None:
    """Each `se(x, using = …)` takes the standard deviation of x over that analysis's draws."""
    errors = {}
    for node in standard_error_nodes(fitted.model):
        if using := node.attrs.get("using"):
            stage = fitted.numpy.stage({"x": node.attrs["of"]})
            rows = draws(ANALYSIS[using])
            found = [spread_to(size, stage(values)["x"]) for size, values in _histories(fitted, rows)]
            errors[node.attrs["key"]] = np.concatenate(found, axis=-1).std(axis=-1, ddof=1, keepdims=True)
    if errors:
        fitted.values.update(fitted.numpy.with_points(fitted.values | errors))


class ParameterSets:
    """A set that gives no possible stock, or no reference point where one is used, is counted and left out."""

    def __init__(
        self, fitted: Fitted, projection: Projection, seed: int, draws: Draws, replicates: int
    ) -> None:
        self._fitted, self._projection, self.source = fitted, projection, projection.block.parameters
        self._errors = {
            key: fitted.values[key] for key in (n.attrs["key"] for n in standard_error_nodes(fitted.model))
        }
        self._columns: Values = {}
        self.warnings: list[Problem] = []
        most = _MOST_SETS_IF_GROWN if replicates > projection.block.replicates else MOST_SETS
        drawn = self._drawn(min(replicates, most), seed, draws)
        self.drawn, self.thetas = len(drawn), drawn[self._usable(drawn)]
        self._complain()
        self.biomass_ratio = self._biomass_ratio()

    def _drawn(self, count: int, seed: int, draws: Draws) -> np.ndarray:
        if self.source in ANALYSIS:
            rows = draws(ANALYSIS[self.source])
            return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)]
        from cbadsl.estimation.normal import normal_draws

        assert self._fitted.fit is not None
        return normal_draws(self._fitted.fit, count, np.random.default_rng([seed, MOST_SETS]))

    def _each(self, thetas: np.ndarray) -> Iterator[tuple[int, Values]]:
        for size, values in _histories(self._fitted, thetas):
            yield size, self._fitted.numpy.with_points(values | self._errors)

    def _usable(self, thetas: np.ndarray) -> np.ndarray:
        projection, numpy = self._projection, self._fitted.numpy
        results = [node for plan in projection.plans for node in projection.outputs_of(plan).values()]
        for rule in self._fitted.model.rules:
            if rule.projection is projection and rule.p_star is not None:
                results.append(rule.plans.overfishing_limit)
        used = set(postorder(results, through_forwards))
        checked = [projection.dynamics.state, *(node for node in numpy.text.points if node in used)]
        checked += [] if "draw" in projection.feasible.varies_with else [projection.feasible - 0.5]
        possible = numpy.stage({str(i): node for i, node in enumerate(checked)}, after_points=True)
        searches = [numpy.stage(evidence(root), after_points=True) for root in searches_beneath(results)]
        usable: list[np.ndarray] = []
        for size, values in self._each(thetas):
            done = sum(map(len, usable))
            self._fitted.settings.progress(
                msg(
                    "Checking the sets of parameters: {done:,} of {count:,} done",
                    done=done,
                    count=len(thetas),
                )
            )
            good = np.ones(size, dtype=bool)
            for found in possible(values | {"trial f": 0.0}).values():
                good &= ((found >= 0) & (found < np.inf)).reshape(-1, found.shape[-1]).all(axis=0)
            for search in searches:
                good &= outcome(search(values)) == 0
            usable.append(good)
        return np.concatenate([np.zeros(0, dtype=bool), *usable])

    def _complain(self) -> None:
        block, failed = self._projection.block, self.drawn - len(self.thetas)
        if any(node.attrs.get("kind") == "se" for node in postorder([self._projection.start])):
            cause = msg(
                "the start adds a standard error to parameters that are drawn, so it counts that error twice"
            )
            hint = msg("leave out `start`: each replicate then starts from its own fitted stock")
            self.warnings.append(Problem("uncertainty-twice", cause, block.span_of("start"), hint))
        if failed or not self.drawn:
            cause = msg(
                "{failed:,} of the {count:,} sets of parameters from `{source}` were left out: they give an "
                "impossible stock, or lack a reference point that the projection uses",
                failed=failed,
                count=self.drawn,
                source=self.source,
            )
            hint = msg("these are often the least productive stocks, so risks may be higher than shown")
            problem = Problem("draws-left-out", cause, block.span_of("parameters"), hint)
            if failed >= len(self.thetas):
                raise RunFailure(problem)
            self.warnings.append(problem)

    def _biomass_ratio(self) -> float:
        """The sets' median biomass in the last year over the estimate. A shift moves the catch with it."""
        fitted, context = self._fitted, self._projection.context
        last = pick(context.get("reference_points.measure"), "year", context.axes.last_year)
        stage = fitted.numpy.stage({"x": last})
        found = [spread_to(size, stage(values)["x"]) for size, values in _histories(fitted, self.thetas)]
        ratio = float(np.median(np.concatenate(found)) / fitted.value(last))
        if abs(ratio - 1) > _LARGE_SHIFT:
            cause = msg(
                "the median biomass of {year} in the sets from `{source}` is {ratio:.0%} of the estimate",
                year=context.axes.last_year,
                source=self.source,
                ratio=ratio,
            )
            hint = msg("the catch follows the sets; `start = scaled_start(…)` stays centred on the estimate")
            span = self._projection.block.span_of("parameters")
            self.warnings.append(Problem("draws-shifted", cause, span, hint))
        return ratio

    def values(self, keys: Collection[str], first: int, size: int) -> Values:
        """These values for the replicates from `first` on, which take the sets in turn."""
        if lacking := [key for key in keys if key not in self._columns]:
            found = [(n, {key: values[key] for key in lacking}) for n, values in self._each(self.thetas)]
            for key in lacking:
                self._columns[key] = joined([own[key] for _, own in found], [n for n, _ in found])
        turn = np.arange(first, first + size) % len(self.thetas)
        return {key: x if (x := self._columns[key]).shape[-1] == 1 else x.take(turn, axis=-1) for key in keys}

    def described(self) -> dict[str, Any]:
        saved = {"sets": self._fitted.numpy.inputs(self.thetas.T)} if self.thetas.size <= _MOST_SAVED else {}
        return {
            "source": self.source,
            "drawn": self.drawn,
            "failed": self.drawn - len(self.thetas),
            "biomass_ratio": self.biomass_ratio,
            **saved,
        }
