"""Looks for a case in which two models give different numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cbadsl.equivalence.cases import beside_thresholds, generated, shrunk
from cbadsl.equivalence.cause import cause_of
from cbadsl.equivalence.mapped_bounds import mapping_out_of_bounds
from cbadsl.equivalence.paired_models import PairedModels
from cbadsl.equivalence.quantities import Outcome, Quantity, outcome_of, quantities_of
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.statements import unequal_cell
from cbadsl.equivalence.thresholds import thresholds_of
from cbadsl.equivalence.verdict import Difference, Verdict
from cbadsl.graph.node import Given, postorder, through_forwards
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg

# Each case is run again with its inputs moved by about this much, to see what rounding alone can do.
_NUDGE = 1e-13
# A batch has as many cases as keep the models within this many cells, and at least a few.
_CELLS_AT_ONCE = 30_000_000
_SMALLEST_BATCH = 8
# The positions at which a single input is tried by itself, the nearest to the start first.
_ROUND_POSITIONS = sorted((step / 20 for step in range(-20, 21) if step), key=abs)

# Takes a batch of cases to the outcome of each of some quantities.
_Comparer = Callable[[np.ndarray], list[Outcome]]


class Search:
    """Tries cases on two models, until one shows a difference."""

    def __init__(self, models: PairedModels) -> None:
        self._models = models
        self._quantities = quantities_of(models.pairing)
        self._nudge = _NUDGE * np.random.default_rng(0).choice([-1, -0.5, 0.5, 1], (models.inputs.size, 1))
        cells = max(_varying_cells(side) for side in models.sides)
        self._batch_size = max(_SMALLEST_BATCH, _CELLS_AT_ONCE // (2 * cells + 1))
        # These two are set by the first cases that are run.
        self._usual_sizes: dict[Quantity, float] = {}
        self._objective_gap: float | None = None

    def verdict(self, count: int, seed: int) -> Verdict:
        """Tries `count` generated cases, and then cases beside the models' thresholds."""
        cases = generated(self._models.inputs.size, count, seed)
        difference = mapping_out_of_bounds(self._models, cases)
        if difference:
            return Verdict("different", (difference,))

        compare = self._comparer(self._quantities)
        usable = []
        for batch in self._all_batches(cases):
            outcomes = compare(batch)
            difference = self._first_difference(batch, outcomes)
            if difference:
                return Verdict("different", (difference,))
            usable.append(np.array([outcome.is_usable for outcome in outcomes]))
        return self._agreement(np.concatenate(usable, axis=1))

    def _agreement(self, usable: np.ndarray) -> Verdict:
        """The verdict when no case differed. `usable` is by quantity and case."""
        counted = int(usable.all(axis=0).sum())
        if not counted:
            worst = self._quantities[int(usable.sum(axis=1).argmin())]
            cause = msg("the files cannot be compared: `{name}` is not a number in either", name=worst.name)
            raise error("not-comparable", cause, worst.places[0], msg("run `cbadsl eval` on each to see why"))
        return Verdict(
            "no difference found",
            cases=counted,
            unusable=usable.shape[1] - counted,
            constant=self._objective_gap or 0.0,
        )

    def _all_batches(self, cases: np.ndarray) -> Iterator[np.ndarray]:
        """The generated cases. Those beside the thresholds are looked for only once these have been run."""
        yield from self._batches(cases)
        thresholds_a = thresholds_of(self._models.first)
        thresholds_b = thresholds_of(self._models.second)
        if not thresholds_a and not thresholds_b:
            return
        run = self._models.compiled(thresholds_a, thresholds_b)

        def states(tried: np.ndarray) -> np.ndarray:
            """Whether each comparison holds in its last cell, which is in the last year if it has years."""
            parts = []
            for batch in self._batches(tried):
                first, second = run(batch)
                parts.append([values.reshape(-1, values.shape[-1])[-1] for values in first + second])
            return np.concatenate(parts, axis=1)

        with_extremes = np.concatenate([cases, self._models.inputs.each_alone([-1, 1])], axis=1)
        yield from self._batches(beside_thresholds(with_extremes, states))

    def _batches(self, cases: np.ndarray) -> list[np.ndarray]:
        starts = range(0, cases.shape[1], self._batch_size)
        return [cases[:, start : start + self._batch_size] for start in starts]

    def _comparer(self, quantities: Sequence[Quantity]) -> _Comparer:
        """A function that runs both models on some cases, and on the same cases nudged."""
        nodes_a = [quantity.nodes[0] for quantity in quantities]
        nodes_b = [quantity.nodes[1] for quantity in quantities]
        run = self._models.compiled(nodes_a, nodes_b)

        def compare(cases: np.ndarray) -> list[Outcome]:
            first, second = run(np.concatenate([cases, cases + self._nudge], axis=1))
            return list(map(self._outcome, quantities, first, second))

        return compare

    def _outcome(self, quantity: Quantity, first: np.ndarray, second: np.ndarray) -> Outcome:
        """Compares the values of one quantity. Objectives may differ by a constant."""
        if not quantity.is_objective:
            if quantity not in self._usual_sizes:
                self._usual_sizes[quantity] = _usual_size(first)
            return outcome_of(quantity, first, second, self._usual_sizes[quantity])

        if self._objective_gap is None:
            self._objective_gap = _gap_between_objectives(first, second, quantity.tolerance)
        gap = self._objective_gap or 0.0
        # An objective may be near zero by chance, while its terms are not.
        return outcome_of(quantity, first, second - gap, usual_size=1e3 * (1 + abs(gap)))

    def _first_difference(self, batch: np.ndarray, outcomes: Sequence[Outcome]) -> Difference | None:
        """Explains the first quantity that differs in some case of a batch."""
        is_possible = np.ones(batch.shape[1], dtype=bool)
        for quantity, outcome in zip(self._quantities, outcomes, strict=True):
            failing = outcome.is_failing & is_possible
            if failing.any():
                # The easiest case to follow has numbers in both models, and lies near the start.
                distance = np.abs(batch).sum(axis=0)
                easiest = np.lexsort((distance, ~outcome.is_finite, ~failing))[0]
                return self._explained(quantity, batch[:, easiest])
            if quantity.name in self._models.first.model.series:
                # A run would stop at a stock that is not a number, so nothing that follows from it counts.
                is_possible &= outcome.is_finite
        return None

    def _explained(self, quantity: Quantity, case: np.ndarray) -> Difference:
        """The difference that a failing case shows: its cause, its effect, and the simplest case that has it."""
        compare = self._comparer([quantity])
        case = self._simplest(case, compare)
        effects = self._effects(quantity, compare(case[:, None])[0])
        cause = cause_of(self._models, quantity, case)
        # The cause may be the quantity itself.
        statements = tuple(dict.fromkeys([*cause.statements, *effects]))
        beneath = postorder(quantity.nodes, through_forwards)
        keys_read = {node.operation.key for node in beneath if isinstance(node.operation, Given)}
        return Difference(statements, cause.places, self._models.inputs.described(case, keys_read))

    def _simplest(self, case: np.ndarray, compare: _Comparer) -> np.ndarray:
        """The simplest case that fails as this one does. If this one has numbers in both models, so must that."""
        had_numbers = compare(case[:, None])[0].is_finite[0]

        def fails(cases: np.ndarray) -> np.ndarray:
            outcome = compare(cases)[0]
            if had_numbers:
                return np.asarray(outcome.is_failing & outcome.is_finite)
            return outcome.is_failing

        start = np.zeros((case.size, 1))
        one_moved = self._models.inputs.each_alone(_ROUND_POSITIONS)
        candidates = np.concatenate([start, one_moved, case[:, None]], axis=1)
        failing = np.concatenate([fails(batch) for batch in self._batches(candidates)])
        return shrunk(candidates[:, failing.argmax()], fails)

    def _effects(self, quantity: Quantity, outcome: Outcome) -> list[Message]:
        """Says how a quantity differs in one case."""
        if quantity.mismatch:
            return [quantity.mismatch]
        gap = self._objective_gap if quantity.is_objective else None
        first = outcome.first[..., 0]
        second = outcome.second[..., 0] + (gap or 0)
        differs = outcome.differs[..., 0]
        effects = [unequal_cell(quantity.name, quantity.nodes[0], self._models.first, differs, first, second)]
        if gap:
            effects.append(msg("The gap is not a constant: in another case it is {gap:.12g}.", gap=gap))
        return effects


def _varying_cells(side: Side) -> int:
    """The number of cells that one case needs."""
    return sum(math.prod(node.shape) for node in side.nodes if not node.is_constant)


def _usual_size(values: np.ndarray) -> float:
    """The lower quartile, over the cases, of the size of the largest cell."""
    finite_sizes = np.where(np.isfinite(values), np.abs(values), 0)
    largest = finite_sizes.reshape(-1, values.shape[-1]).max(axis=0)
    if not largest.any():
        return 0.0
    return float(np.quantile(largest[largest > 0], 0.25))


def _gap_between_objectives(first: np.ndarray, second: np.ndarray, tolerance: float) -> float | None:
    """The second objective less the first in one case: 0 if that is only rounding, and None if no case has both."""
    both_finite = np.isfinite(first) & np.isfinite(second)
    if not both_finite.any():
        return None
    # The first case whose objective is not so large that the gap would be lost in its rounding.
    largest_allowed = 1e3 * (1 + np.abs(first[both_finite]).min())
    case = int((both_finite & (np.abs(first) <= largest_allowed)).argmax())
    gap = float(second[case] - first[case])
    if abs(gap) <= tolerance * max(abs(first[case]), 1):
        return 0.0
    return gap
