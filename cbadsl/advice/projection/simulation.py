"""A projection's replicates, a block at a time, on the same random numbers for every plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cbadsl.advice.projection.parameter_sets import Draws, ParameterSets, joined
from cbadsl.advice.projection.trial import Trial
from cbadsl.backends.numpy.random_numbers import BATCHES, BLOCK, DrawShapes, draw_starts, random_numbers
from cbadsl.backends.numpy.repeated_stage import RepeatedStage, compile_repeated
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.course import CONSTANT_F, Plan
from cbadsl.management.projection import SERIES, Projection

# What does not depend on F or the catch is kept up to this size; past it, it is made again for each pass.
_KEPT_BYTES = 300_000_000
# Small stocks run several blocks at once, up to this many cells of the state, to spread numpy's cost of a call.
_MOST_BLOCKS, _CELLS_AT_ONCE = 5, 3_000_000
# Means and risks use every replicate; percentiles use at most this many, and this many cells of each series.
_SAMPLE, _SAMPLE_CELLS = 100_000, 4_000_000


@dataclass(frozen=True)
class Needs:
    """What some results read: these keys of the fitted values, and the random numbers of this many years."""

    keys: frozenset[str]
    years: int


class Simulation:
    def __init__(
        self, fitted: Fitted, projection: Projection, draws: Draws, replicates: int | None = None
    ) -> None:
        """`replicates` takes the place of the file's number, to reach a precision."""
        block = projection.block
        self.fitted = fitted
        self.projection = projection
        self.replicates = replicates or block.replicates
        self.seed = block.seed if fitted.settings.seed is None else fitted.settings.seed
        self.sets = self._parameter_sets(draws)
        self._code = fitted.numpy.text.projections[projection]
        self._kept: dict[tuple[object, int], Values] = {}
        self._room = _KEPT_BYTES
        # The starts drawn again in each batch, before each block. Blocks are always run in order.
        self._redrawn = {0: np.zeros(BATCHES, dtype=int)}
        starting = [projection.feasible, projection.last_f, projection.interim]
        self._start_needs = self._needs(filter(None, starting))

    def _parameter_sets(self, draws: Draws) -> ParameterSets | None:
        if self.projection.block.parameters == "estimates":
            return None
        return ParameterSets(self.fitted, self.projection, self.seed, draws, self.replicates)

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every block has been run."""
        return int(self._redrawn[max(self._redrawn)].sum())

    def batches(self, first: int, size: int) -> np.ndarray:
        """The batch of each replicate. Those that share a set of parameters are in one batch."""
        replicates = np.arange(first, first + size)
        return (replicates % len(self.sets.thetas) if self.sets else replicates) % BATCHES

    def trial(
        self,
        outputs: Mapping[str, Node],
        plan: Plan = CONSTANT_F,
        keep: Collection[str] = (),
        *,
        keep_all: bool = False,
    ) -> Trial:
        """Any nodes of the plan's course. Only the years that they read are drawn and run."""
        stage = compile_repeated(outputs, self._code.known, plan.keys)
        cells = len(self.projection.years) * math.prod(self.projection.start.shape) * BLOCK
        at_once = BLOCK * max(1, min(_MOST_BLOCKS, _CELLS_AT_ONCE // cells))
        sampled = self.replicates if keep_all else self._sampled
        return Trial(self, plan, stage, self._needs(outputs.values()), keep, sampled, at_once)

    def whole(self, plan: Plan, derived: Callable[[Values], Values]) -> Trial:
        """The plan's own function in the compiled module, and what `derived` makes of each block's results."""
        function = self.fitted.numpy.namespace[self._code.runs[plan]]

        def finish(values: Mapping[str, np.ndarray]) -> Values:
            found = function(values)
            return found | derived(found)

        needs = self._needs(self.projection.outputs_of(plan).values())
        return Trial(self, plan, RepeatedStage(dict, finish), needs, SERIES, self._sampled, BLOCK)

    @property
    def _sampled(self) -> int:
        return min(_SAMPLE, _SAMPLE_CELLS // len(self.projection.years))

    def _needs(self, outputs: Iterable[Node]) -> Needs:
        text = self.fitted.numpy.text
        known = text.history | text.points
        outputs = list(outputs)
        parts = postorder(outputs, lambda node: () if node in known else through_forwards(node))
        addresses = {part.attrs["parameter"].address for part in parts if part.op == "parameter"}
        keys = addresses | {known[part] for part in parts if part in known}
        return Needs(frozenset(keys), _years_of_draws(parts, outputs))

    def prepared(self, stage: RepeatedStage, needs: Needs, first: int, size: int, *, again: bool) -> Values:
        """What some whole blocks give to `stage.finish`. `again` says that it may be asked for once more."""
        if (stage, first) in self._kept:
            return self._kept[stage, first]
        years = max(needs.years, self._start_needs.years)
        sizes = {at: min(BLOCK, first + size - at) for at in range(first, first + size, BLOCK)}
        starts = [
            self._kept.get((years, at)) or self._keep((years, at), self._start(at, count, years))
            for at, count in sizes.items()
        ]
        started = {key: joined([own[key] for own in starts], list(sizes.values())) for key in starts[0]}
        found = stage.prepare(self._fitted_values(needs, first, size) | self._for_all_years(started))
        return self._keep((stage, first), found) if again else found

    def _fitted_values(self, needs: Needs, first: int, size: int) -> Values:
        return self.fitted.values | (self.sets.values(needs.keys, first, size) if self.sets else {})

    def _keep(self, key: tuple[object, int], values: Values) -> Values:
        # A part of an array would keep the whole of it.
        values = {name: np.array(value) if _is_part(value) else value for name, value in values.items()}
        size = sum(np.asarray(value).nbytes for value in values.values())
        if size <= self._room:
            self._kept[key] = values
            self._room -= size
        return values

    def _draws_for(self, years: int) -> DrawShapes:
        return {
            key: (distribution, (years, *shape[1:]) if is_yearly else shape, is_yearly)
            for key, (distribution, shape, is_yearly) in self._code.draws.items()
        }

    def _for_all_years(self, values: Values) -> Values:
        """The years that were not drawn are NaN, so a result that read one would fail the run."""
        padded = dict(values)
        for key, (_, shape, is_yearly) in self._code.draws.items():
            drawn = values[key]
            if is_yearly and len(drawn) < shape[0]:
                padded[key] = np.full((*shape, drawn.shape[-1]), np.nan)
                padded[key][: len(drawn)] = drawn
        return padded

    def _started(self, values: Values) -> Values:
        start = self.fitted.numpy.namespace[self._code.start]
        return start(self._for_all_years(values) if self._start_needs.years else values)

    def _start(self, first: int, size: int, years: int) -> Values:
        values = self._fitted_values(self._start_needs, first, size)
        block = first // BLOCK
        draws = self._draws_for(years)
        before = self._redrawn[block]
        try:
            started, self._redrawn[block + 1] = draw_starts(
                self._started, values, draws, size, self.seed, block, before, shared=not self.sets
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


class CentralSimulation(Simulation):
    """The projection at the estimates, with every normal draw at 0. Resampled years are still drawn."""

    def __init__(self, fitted: Fitted, projection: Projection, draws: Draws) -> None:
        is_resampled = any(node.attrs["distribution"] != "normal" for node in projection.written_draws)
        super().__init__(fitted, projection, draws, BLOCK if is_resampled else 1)

    def _parameter_sets(self, draws: Draws) -> None:
        return None

    def _start(self, first: int, size: int, years: int) -> Values:
        shapes = self._draws_for(years)
        resampled = {key: own for key, own in shapes.items() if own[0] != "normal"}
        drawn = {key: np.zeros((*shape, size)) for key, (_, shape, _) in shapes.items()}
        drawn |= random_numbers(resampled, size, self.seed, 0)
        return drawn | self._started(self.fitted.values | drawn)


def _years_of_draws(parts: Iterable[Node], outputs: Iterable[Node]) -> int:
    """How many years of yearly random numbers these nodes read, counted from the terminal year."""

    def is_yearly_draw(node: Node) -> bool:
        return node.op == "draw" and node.dim("year") is not None

    years = [len(node.dims[0]) for node in outputs if is_yearly_draw(node)]
    for part in parts:
        for draw in filter(is_yearly_draw, through_forwards(part)):
            is_narrowed = part.op == "take" and part.attrs["along"] == "year"
            years.append(max(part.attrs["positions"]) + 1 if is_narrowed else len(draw.dims[0]))
    return max(years, default=0)


def _is_part(value: object) -> bool:
    return (
        isinstance(value, np.ndarray) and isinstance(value.base, np.ndarray) and value.base.size > value.size
    )
