"""A projection with its replicates, from which any result can be asked under any plan of fishing."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.advice.projection.parameter_sets import Draws, ParameterSets
from cbadsl.advice.projection.replicates import CentralReplicates, Replicates
from cbadsl.advice.projection.trial import Trial
from cbadsl.backends.numpy.random_numbers import BLOCK
from cbadsl.backends.numpy.repeated_stage import RepeatedStage, compile_repeated
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Node
from cbadsl.management.projection import Projection
from cbadsl.management.projection_settings import SERIES
from cbadsl.management.trajectory import CONSTANT_F, Plan

# Small stocks run several blocks at once, up to this many cells of the state, to spread numpy's cost of a call.
_MOST_BLOCKS_AT_ONCE = 5
_CELLS_AT_ONCE = 3_000_000
# It is quickest if those of the years that are run stay in the processor's cache.
_CELLS_IN_CACHE = 300_000
# Means and risks use every replicate; percentiles use at most this many, and this many cells of each series.
_MOST_SAMPLED = 100_000
_MOST_SAMPLED_CELLS = 4_000_000


class Simulation:
    """A projection's replicates, on the same random numbers for every plan."""

    def __init__(
        self, fitted: Fitted, projection: Projection, draws: Draws, replicates: int | None = None
    ) -> None:
        """`replicates` takes the place of the file's number, to reach a precision."""
        count = replicates or projection.block.replicates
        seed = _seed_of(fitted, projection)
        sets = None
        if projection.parameters != "estimates":
            sets = ParameterSets(fitted, projection, seed, draws, count)
        self._inputs = Replicates(fitted, projection, count, seed, sets)

    @property
    def fitted(self) -> Fitted:
        return self._inputs.fitted

    @property
    def projection(self) -> Projection:
        return self._inputs.projection

    @property
    def replicates(self) -> int:
        return self._inputs.count

    @property
    def seed(self) -> int:
        return self._inputs.seed

    @property
    def sets(self) -> ParameterSets | None:
        """The sets of parameters, unless every replicate has the estimates."""
        return self._inputs.sets

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every replicate has been run."""
        return self._inputs.redrawn

    def batches(self, count: int) -> np.ndarray:
        """The batch of each of the first `count` replicates."""
        return self._inputs.batches(0, count)

    def trial(
        self,
        outputs: Mapping[str, Node],
        plan: Plan = CONSTANT_F,
        keep: Collection[str] = (),
        *,
        keep_all: bool = False,
    ) -> Trial:
        """A trial of any projected nodes. Only the years that they read are drawn and run.

        It keeps a sample of the outputs that `keep` names: with `keep_all`, of every replicate.
        """
        code = self.fitted.numpy.text.projections[self.projection]
        needs = self._inputs.needs_of(outputs.values())
        cells_in_year = math.prod(self.projection.start.shape) * BLOCK
        years = len(self.projection.years)
        blocks_at_once = min(_MOST_BLOCKS_AT_ONCE, _CELLS_AT_ONCE // (years * cells_in_year))
        # A sample is made of whole groups of blocks, so there their size would have a say in a median.
        if not keep:
            blocks_at_once = min(blocks_at_once, _CELLS_IN_CACHE // ((needs.years or years) * cells_in_year))
        return Trial(
            replicates=self._inputs,
            plan=plan,
            stage=compile_repeated(
                outputs, code.known, plan.keys, parameters=self.fitted.model.parameter_nodes
            ),
            needs=needs,
            keep=keep,
            sample_size=self.replicates if keep_all else self._sample_size,
            at_once=BLOCK * max(1, blocks_at_once),
        )

    def whole(self, plan: Plan, derived: Callable[[Values], Values]) -> Trial:
        """A trial of the plan's own function in the compiled module, and of what `derived` makes of its results."""
        numpy = self.fitted.numpy
        function = numpy.function(numpy.text.projections[self.projection].runs[plan])

        def finish(values: Mapping[str, ArrayLike]) -> Values:
            found = function(values)
            return found | derived(found)

        return Trial(
            replicates=self._inputs,
            plan=plan,
            stage=RepeatedStage(_unprepared, finish),
            needs=self._inputs.needs_of(self.projection.outputs_of(plan).values()),
            keep=SERIES,
            sample_size=self._sample_size,
            at_once=BLOCK,
        )

    @property
    def _sample_size(self) -> int:
        return min(_MOST_SAMPLED, _MOST_SAMPLED_CELLS // len(self.projection.years))


class CentralSimulation(Simulation):
    """The projection at the estimates, with every normal draw at 0. Resampled years are still drawn."""

    def __init__(self, fitted: Fitted, projection: Projection) -> None:
        self._inputs = CentralReplicates(fitted, projection, _seed_of(fitted, projection))


def _unprepared(values: Mapping[str, ArrayLike]) -> Values:
    """The first part of a stage that does all its work in the second."""
    return {key: np.asarray(value) for key, value in values.items()}


def _seed_of(fitted: Fitted, projection: Projection) -> int:
    """The run's own seed, if it was given one, or else the block's."""
    return projection.block.seed if fitted.settings.seed is None else fitted.settings.seed
