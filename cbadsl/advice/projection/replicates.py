"""What each replicate of a projection starts from: its parameters, its random numbers and its first stock."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cbadsl.advice.projection.parameter_sets import ParameterSets
from cbadsl.advice.projection.replicate_arrays import joined
from cbadsl.backends.numpy.random_numbers import BATCHES, BLOCK, DrawShapes, draw_starts, random_numbers
from cbadsl.backends.numpy.repeated_stage import RepeatedStage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Draw, Estimate, Node, Take, postorder, through_forwards
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection

# What does not depend on F or the catch is kept up to this size; past it, it is made again for each pass.
_KEPT_BYTES = 300_000_000


@dataclass(frozen=True)
class Needs:
    """What some results read: these keys of the fitted values, and the random numbers of this many years."""

    keys: frozenset[str]
    years: int


class Replicates:
    """The inputs of a projection's replicates, a block at a time. They are the same for every way of fishing."""

    def __init__(
        self, fitted: Fitted, projection: Projection, count: int, seed: int, sets: ParameterSets | None
    ) -> None:
        self.fitted = fitted
        self.projection = projection
        self.count = count
        self.seed = seed
        self.sets = sets
        self._code = fitted.numpy.text.projections[projection]
        self._cache = _Cache(_KEPT_BYTES)
        # The starts drawn again in each batch, before each block. Blocks are always run in order.
        self._redrawn_before = {0: np.zeros(BATCHES, dtype=int)}
        starting = [projection.feasible, projection.last_f, projection.interim]
        self._start_needs = self.needs_of(node for node in starting if node is not None)

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every block has been run."""
        last_block = max(self._redrawn_before)
        return int(self._redrawn_before[last_block].sum())

    def batches(self, first: int, size: int) -> np.ndarray:
        """The batch of each replicate. Those that share a set of parameters are in one batch."""
        positions = np.arange(first, first + size)
        if self.sets:
            positions %= len(self.sets.thetas)
        return positions % BATCHES

    def needs_of(self, outputs: Iterable[Node]) -> Needs:
        """What these nodes read."""
        outputs = list(outputs)
        text = self.fitted.numpy.text
        known = text.history | text.points
        parts = postorder(outputs, lambda node: () if node in known else through_forwards(node))
        keys = {known[part] for part in parts if part in known}
        keys |= {part.parameter.address for part in parts if isinstance(part.operation, Estimate)}
        return Needs(frozenset(keys), _years_of_draws(parts, outputs))

    def prepared(self, stage: RepeatedStage, needs: Needs, first: int, size: int, *, again: bool) -> Values:
        """What some whole blocks give to `stage.finish`. `again` says that it may be asked for once more."""
        kept = self._cache.get((stage, first))
        if kept is not None:
            return kept
        starts = self._starts(first, size, max(needs.years, self._start_needs.years))
        values = stage.prepare(self._fitted_values(needs, first, size) | self._padded_to_all_years(starts))
        return self._cache.keep((stage, first), values) if again else values

    def _fitted_values(self, needs: Needs, first: int, size: int) -> Values:
        """Those of the estimates, or each replicate's own where it has a set of parameters."""
        own = self.sets.values(needs.keys, first, size) if self.sets else {}
        return self.fitted.values | own

    def _starts(self, first: int, size: int, years: int) -> Values:
        """The random numbers and the first stock of some whole blocks."""
        end = first + size
        blocks = []
        sizes = []
        for block_first in range(first, end, BLOCK):
            block_size = min(BLOCK, end - block_first)
            key = (years, block_first)
            block = self._cache.get(key)
            if not block:
                block = self._cache.keep(key, self._draw_block(block_first, block_size, years))
            blocks.append(block)
            sizes.append(block_size)
        return {name: joined([block[name] for block in blocks], sizes) for name in blocks[0]}

    def _draw_block(self, first: int, size: int, years: int) -> Values:
        """The random numbers of one block for so many years, and the start that each replicate has from them."""
        values = self._fitted_values(self._start_needs, first, size)
        block = first // BLOCK
        shapes = self._draw_shapes(years)
        before = self._redrawn_before[block]
        try:
            drawn, redrawn = draw_starts(
                partial(self._run, self._code.feasible),
                values,
                shapes,
                size,
                self.seed,
                block,
                before,
                shared=not self.sets,
            )
        except ArithmeticError:
            cause = msg(
                "no start could be drawn that is a possible stock and can yield the last year's catch"
            )
            hint = msg("check `start` and `last_catch`, and the standard errors of the last year's stock")
            problem = Problem("impossible-start", cause, self.projection.block.origin.span, hint)
            raise RunFailure(problem) from None
        self._redrawn_before[block + 1] = redrawn
        return drawn | self._run(self._code.start, values | drawn)

    def _draw_shapes(self, years: int) -> DrawShapes:
        """The projection's random numbers, with the yearly ones cut to so many years."""
        shapes = {}
        for key, (distribution, shape, is_yearly) in self._code.draws.items():
            needed = (years, *shape[1:]) if is_yearly else shape
            shapes[key] = (distribution, needed, is_yearly)
        return shapes

    def _padded_to_all_years(self, values: Values) -> Values:
        """The years that were not drawn are NaN, so a result that read one would fail the run."""
        padded = dict(values)
        for key, (_, shape, is_yearly) in self._code.draws.items():
            drawn = values[key]
            if is_yearly and len(drawn) < shape[0]:
                padded[key] = np.full((*shape, drawn.shape[-1]), np.nan)
                padded[key][: len(drawn)] = drawn
        return padded

    def _run(self, function: str, values: Values) -> Values:
        """Runs a compiled function of the start, on the fitted values and the random numbers."""
        if self._start_needs.years:
            values = self._padded_to_all_years(values)
        return self.fitted.numpy.function(function)(values)


class CentralReplicates(Replicates):
    """Replicates at the estimates, with every normal draw at 0. Resampled years are still drawn."""

    def __init__(self, fitted: Fitted, projection: Projection, seed: int) -> None:
        is_resampled = any(map(_is_resampling, projection.written_draws))
        super().__init__(fitted, projection, BLOCK if is_resampled else 1, seed, sets=None)

    def _draw_block(self, first: int, size: int, years: int) -> Values:
        drawn = {}
        resampled = {}
        for key, (distribution, shape, is_yearly) in self._draw_shapes(years).items():
            drawn[key] = np.zeros((*shape, size))
            if distribution != "normal":
                resampled[key] = (distribution, shape, is_yearly)
        drawn |= random_numbers(resampled, size, self.seed, 0)
        return drawn | self._run(self._code.start, self.fitted.values | drawn)


class _Cache:
    """Keeps arrays for later passes, until they fill its room."""

    def __init__(self, room_in_bytes: int) -> None:
        self._room = room_in_bytes
        self._kept: dict[tuple[object, int], Values] = {}

    def get(self, key: tuple[object, int]) -> Values | None:
        return self._kept.get(key)

    def keep(self, key: tuple[object, int], values: Values) -> Values:
        """Gives the values back, whether or not there was room for them."""
        # A part of an array would keep the whole of it in memory.
        values = {name: np.array(value) if _is_part(value) else value for name, value in values.items()}
        size = sum(np.asarray(value).nbytes for value in values.values())
        if size <= self._room:
            self._kept[key] = values
            self._room -= size
        return values


def _is_part(value: object) -> bool:
    """Whether a value is a view of a larger array."""
    if not isinstance(value, np.ndarray):
        return False
    return isinstance(value.base, np.ndarray) and value.base.size > value.size


def _is_resampling(node: Node) -> bool:
    return isinstance(node.operation, Draw) and node.operation.distribution != "normal"


def _is_yearly_draw(node: Node) -> bool:
    return isinstance(node.operation, Draw) and node.dim(Role.YEAR) is not None


def _years_of_draws(parts: Iterable[Node], outputs: Sequence[Node]) -> int:
    """How many years of yearly random numbers these nodes read, counted from the terminal year."""
    years = [len(node.required_dim(Role.YEAR)) for node in outputs if _is_yearly_draw(node)]
    for part in parts:
        operation = part.operation
        for draw in filter(_is_yearly_draw, through_forwards(part)):
            if isinstance(operation, Take) and operation.along == Role.YEAR:
                years.append(max(operation.positions) + 1)
            else:
                years.append(len(draw.required_dim(Role.YEAR)))
    return max(years, default=0)
