"""Runs a projection's replicates, a block at a time, on the same random numbers for every plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.parameter_sets import Draws, ParameterSets, joined, spread_to
from cbadsl.advice.settings import RunFailure
from cbadsl.backends.memory import unbuffered_rows
from cbadsl.backends.numpy_runtime import BLOCK, Values, draw_starts
from cbadsl.backends.repeated_stage import RepeatedStage, compile_repeated
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.models.course import CONSTANT_F, Plan
from cbadsl.models.projection import SERIES, Projection

# What does not depend on F or the catch is kept up to this size; past it, it is made again for each pass.
_KEPT_BYTES = 300_000_000
# Small stocks run several blocks at once, up to this many cells of the state, to spread numpy's cost of a call.
_MOST_BLOCKS, _CELLS_AT_ONCE = 5, 3_000_000
# Means and risks use every replicate; percentiles use at most this many, and this many cells of each series.
_SAMPLE, _SAMPLE_CELLS = 100_000, 4_000_000


@dataclass(frozen=True)
class Outcome:
    """The mean of each output, and the first replicates of those that were to be kept."""

    means: Values
    samples: Values


class Simulation:
    def __init__(self, fitted: Fitted, projection: Projection, draws: Draws) -> None:
        self.fitted, self.projection, block = fitted, projection, projection.block
        self.replicates = block.replicates
        self.seed = block.seed if fitted.settings.seed is None else fitted.settings.seed
        is_drawn = block.parameters != "estimates"
        self.sets = ParameterSets(fitted, projection, self.seed, draws) if is_drawn else None
        self._code = fitted.numpy.text.projections[projection]
        self._kept: dict[tuple[object, int], Values] = {}
        self._room = _KEPT_BYTES
        self._redrawn: dict[int, int] = {}
        self._start_reads = self._reads([projection.feasible, projection.last_f, projection.interim])

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every block has been run."""
        return sum(self._redrawn.values())

    @property
    def independent(self) -> int:
        """The number of replicates that share nothing with one another."""
        return len(self.sets.thetas) if self.sets else self.replicates

    def trial(
        self, outputs: Mapping[str, Node], plan: Plan = CONSTANT_F, keep: Collection[str] = ()
    ) -> Trial:
        """Any nodes of the plan's course. Each level is run only once."""
        stage = compile_repeated(outputs, self._code.known, plan.level)
        cells = len(self.projection.years) * math.prod(self.projection.start.shape) * BLOCK
        at_once = BLOCK * max(1, min(_MOST_BLOCKS, _CELLS_AT_ONCE // cells))
        return Trial(self, plan, stage, self._reads(outputs.values()), keep, at_once)

    def whole(self, plan: Plan, derived: Callable[[Values], Values]) -> Trial:
        """The plan's own function in the compiled module, and what `derived` makes of each block's results."""
        function = self.fitted.numpy.namespace[self._code.runs[plan]]

        def finish(values: Mapping[str, np.ndarray]) -> Values:
            found = function(values)
            return found | derived(found)

        reads = self._reads(self.projection.outputs_of(plan).values())
        return Trial(self, plan, RepeatedStage(dict, finish), reads, SERIES, BLOCK)

    def _reads(self, outputs: Iterable[Node | None]) -> set[str]:
        """The keys of the fitted values that these nodes take."""
        if self.sets is None:
            return set()
        text = self.fitted.numpy.text
        known = text.history | text.points
        parts = postorder(filter(None, outputs), lambda node: () if node in known else through_forwards(node))
        addresses = {part.attrs["parameter"].address for part in parts if part.op == "parameter"}
        return addresses | {known[part] for part in parts if part in known}

    def prepared(
        self, stage: RepeatedStage, reads: set[str], first: int, size: int, *, again: bool
    ) -> Values:
        """What some whole blocks give to `stage.finish`. `again` says that it may be asked for once more."""
        if (stage, first) in self._kept:
            return self._kept[stage, first]
        sizes = {at: min(BLOCK, first + size - at) for at in range(first, first + size, BLOCK)}
        starts = [
            self._kept.get((None, at)) or self._keep((None, at), self._start(at, n))
            for at, n in sizes.items()
        ]
        started = {key: joined([own[key] for own in starts], list(sizes.values())) for key in starts[0]}
        found = stage.prepare(self._fitted_values(reads, first, size) | started)
        return self._keep((stage, first), found) if again else found

    def _fitted_values(self, reads: set[str], first: int, size: int) -> Values:
        return self.fitted.values | (self.sets.values(reads, first, size) if self.sets else {})

    def _keep(self, key: tuple[object, int], values: Values) -> Values:
        size = sum(np.asarray(value).nbytes for value in values.values())
        if size <= self._room:
            self._kept[key] = values
            self._room -= size
        return values

    def _start(self, first: int, size: int) -> Values:
        values, block = self._fitted_values(self._start_reads, first, size), first // BLOCK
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


@dataclass(eq=False)
class Trial:
    """A plan's outcome at any level, an F or a catch. Each level is run only once."""

    _simulation: Simulation
    _plan: Plan
    _stage: RepeatedStage
    _reads: set[str]
    _keep: Collection[str]
    _at_once: int
    _outcomes: dict[float, Outcome] = field(default_factory=dict)

    def __call__(self, level: float) -> Outcome:
        if level not in self._outcomes:
            self._outcomes[level] = self.run([level], again=bool(self._outcomes))[0]
        return self._outcomes[level]

    def foresee(self, levels: Iterable[float]) -> None:
        """Runs these levels together, so that each block is drawn once."""
        if new := [level for level in levels if level not in self._outcomes]:
            self._outcomes |= zip(new, self.run(new), strict=True)

    @unbuffered_rows()
    def run(self, levels: Sequence[float], *, again: bool = False) -> list[Outcome]:
        simulation, count = self._simulation, self._simulation.replicates
        totals: list[Values] = [{} for _ in levels]
        samples: list[dict[str, list[np.ndarray]]] = [{key: [] for key in self._keep} for _ in levels]
        sampled = min(_SAMPLE, _SAMPLE_CELLS // len(simulation.projection.years))
        for first in range(0, count, self._at_once):
            size = min(self._at_once, count - first)
            values = simulation.prepared(self._stage, self._reads, first, size, again=again)
            for level, total, sample in zip(levels, totals, samples, strict=True):
                found = self._stage.finish(values | {self._plan.level: level})
                for key, value in found.items():
                    total[key] = total.get(key, 0) + value.sum(axis=-1) * (size // value.shape[-1])
                    if not np.isfinite(total[key]).all() or (key in SERIES and value.min() < 0):
                        raise self._impossible(level)
                for key in self._keep if first < sampled else ():
                    sample[key].append(spread_to(size, found[key]))
        return [
            Outcome(
                {key: value / count for key, value in total.items()},
                {key: np.concatenate(parts, axis=-1) for key, parts in sample.items()},
            )
            for total, sample in zip(totals, samples, strict=True)
        ]

    def _impossible(self, level: float) -> RunFailure:
        if self._plan.level == "f":
            cause = msg("the projection at F = {f:.4g} gives values that are negative or not finite", f=level)
        else:
            cause = msg(
                "the projection at a catch of {catch:,.0f} t gives values that are negative or not finite",
                catch=level,
            )
        hint = msg("check the projection's `recruits`, what it assumes, and the control rule")
        return RunFailure(
            Problem("not-finite-projection", cause, self._simulation.projection.block.origin.span, hint)
        )
