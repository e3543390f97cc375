"""Runs a projection's replicates, a block at a time, on the same random numbers for every plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.parameter_sets import Draws, ParameterSets
from cbadsl.advice.settings import RunFailure
from cbadsl.backends.numpy_model import Stage, compile_stage
from cbadsl.backends.numpy_runtime import BLOCK, Values, draw_starts
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.models.course import CONSTANT_F, Plan
from cbadsl.models.projection import SERIES, Projection

# Starts and random numbers are kept up to this size; past it they are drawn again for each pass.
_KEPT_BYTES = 250_000_000
# Means and risks use every replicate; percentiles use at most this many, and this many cells of each series.
_SAMPLE, _SAMPLE_CELLS = 100_000, 4_000_000


@dataclass(frozen=True)
class Outcome:
    """The mean of each output, and the first replicates of those that were to be kept."""

    means: Values
    samples: Values


# From the plan's level, an F or a catch.
Trial = Callable[[float], Outcome]


class Simulation:
    def __init__(self, fitted: Fitted, projection: Projection, draws: Draws) -> None:
        self.fitted, self.projection, block = fitted, projection, projection.block
        self.replicates = block.replicates
        self.seed = block.seed if fitted.settings.seed is None else fitted.settings.seed
        is_drawn = block.parameters != "estimates"
        self.sets = ParameterSets(fitted, projection, self.seed, draws) if is_drawn else None
        self._code = fitted.numpy.text.projections[projection]
        self._kept: dict[int, Values] = {}
        self._redrawn: dict[int, int] = {}
        self._start_reads = self._reads([projection.feasible, projection.last_f, projection.interim])

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every block has been run."""
        return sum(self._redrawn.values())

    def trial(
        self, outputs: Mapping[str, Node], plan: Plan = CONSTANT_F, keep: Collection[str] = ()
    ) -> Trial:
        """Any nodes of the plan's course. Each level is run only once."""
        stage = compile_stage(outputs, self._code.known)
        return cache(partial(self._outcome, stage, self._reads(outputs.values()), plan, keep))

    def run(self, plan: Plan, level: float, derived: Callable[[Values], Values]) -> Outcome:
        """The plan's own function in the compiled module, and what `derived` makes of each block's results."""
        function = self.fitted.numpy.namespace[self._code.runs[plan]]

        def stage(values: Mapping[str, np.ndarray]) -> Values:
            found = function(values)
            return found | derived(found)

        return self._outcome(
            stage, self._reads(self.projection.outputs_of(plan).values()), plan, SERIES, level
        )

    def _reads(self, outputs: Iterable[Node | None]) -> set[str]:
        """The keys of the fitted values that these nodes take."""
        if self.sets is None:
            return set()
        text = self.fitted.numpy.text
        known = text.history | text.points
        parts = postorder(filter(None, outputs), lambda node: () if node in known else through_forwards(node))
        addresses = {part.attrs["parameter"].address for part in parts if part.op == "parameter"}
        return addresses | {known[part] for part in parts if part in known}

    def _fitted_values(self, reads: set[str], first: int, size: int) -> Values:
        return self.fitted.values | (self.sets.values(reads, first, size) if self.sets else {})

    def _blocks(self, reads: set[str]) -> Iterator[tuple[int, Values]]:
        for block, first in enumerate(range(0, self.replicates, BLOCK)):
            size = min(BLOCK, self.replicates - first)
            values = self._fitted_values(reads | self._start_reads, first, size)
            started = self._kept.get(block) or self._start(values, block, size)
            if (block + 1) * sum(value.nbytes for value in started.values()) <= _KEPT_BYTES:
                self._kept[block] = started
            yield size, values | started

    def _start(self, values: Values, block: int, size: int) -> Values:
        start = self.fitted.numpy.namespace[self._code.start]
        try:
            started, self._redrawn[block] = draw_starts(
                start, values, self._code.draws, size, self.seed, block
            )
        except ArithmeticError:
            cause = msg(
                "no start could be drawn that is a possible stock and can yield the last year's catch"
            )
            hint = msg("check `start` and `last_catch`, and the standard errors of the last year's stock")
            raise RunFailure(
                Problem("impossible-start", cause, self.projection.block.origin.span, hint)
            ) from None
        return started

    def _outcome(
        self, stage: Stage, reads: set[str], plan: Plan, keep: Collection[str], level: float
    ) -> Outcome:
        totals: Values = {}
        samples: dict[str, list[np.ndarray]] = {key: [] for key in keep}
        room = min(_SAMPLE, _SAMPLE_CELLS // len(self.projection.years))
        for size, values in self._blocks(reads):
            found = stage(values | {plan.level: level})
            for key, value in found.items():
                total = value.sum(axis=-1) * (size // value.shape[-1])
                if not np.isfinite(total).all() or (key in SERIES and value.min() < 0):
                    raise self._impossible(plan, level)
                totals[key] = totals.get(key, 0) + total
            for key in keep if room > 0 else ():
                samples[key].append(np.broadcast_to(found[key], (*found[key].shape[:-1], size)))
            room -= size
        means = {key: total / self.replicates for key, total in totals.items()}
        return Outcome(means, {key: np.concatenate(parts, axis=-1) for key, parts in samples.items()})

    def _impossible(self, plan: Plan, level: float) -> RunFailure:
        if plan.level == "f":
            cause = msg("the projection at F = {f:.4g} gives values that are negative or not finite", f=level)
        else:
            cause = msg(
                "the projection at a catch of {catch:,.0f} t gives values that are negative or not finite",
                catch=level,
            )
        hint = msg("check the projection's `recruits`, what it assumes, and the control rule")
        return RunFailure(Problem("not-finite-projection", cause, self.projection.block.origin.span, hint))
