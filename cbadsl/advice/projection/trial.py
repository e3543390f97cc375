"""Some results of a projection under one plan, at any F or catch."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.advice.projection.parameter_sets import spread_to
from cbadsl.advice.projection.simulation_error import margin_of_error
from cbadsl.backends.memory import unbuffered_rows
from cbadsl.backends.numpy.random_numbers import BATCHES
from cbadsl.backends.numpy.repeated_stage import RepeatedStage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.course import Plan
from cbadsl.management.projection import SERIES

if TYPE_CHECKING:
    from cbadsl.advice.projection.simulation import Needs, Simulation

# A value for each of a plan's keys.
Levels = tuple[float, ...]


@dataclass(eq=False)
class Outcome:
    """Each output's total over the replicates so far, and the first replicates of those that are kept."""

    _totals: Values = field(default_factory=dict)
    _batch_totals: Values = field(default_factory=dict)
    _batch_sizes: np.ndarray = field(default_factory=lambda: np.zeros(BATCHES))
    _samples: dict[str, list[np.ndarray]] = field(default_factory=dict)

    def add(self, found: Values, batches: np.ndarray, keep: Collection[str]) -> None:
        size = len(batches)
        self._batch_sizes += np.bincount(batches, minlength=BATCHES)
        for key, value in found.items():
            self._totals[key] = self._totals.get(key, 0) + value.sum(axis=-1) * (size // value.shape[-1])
            if value.shape == (size,):
                by_batch = np.bincount(batches, value, minlength=BATCHES)
                self._batch_totals[key] = self._batch_totals.get(key, 0) + by_batch
        for key in keep:
            self._samples.setdefault(key, []).append(spread_to(size, found[key]))

    @property
    def means(self) -> Values:
        count = self._batch_sizes.sum()
        return {key: total / count for key, total in self._totals.items()}

    @property
    def samples(self) -> Values:
        return {key: np.concatenate(parts, axis=-1) for key, parts in self._samples.items()}

    def margin(self, key: str) -> float:
        """Half the width of a 95% range for the mean of an output that is one number."""
        if key not in self._batch_totals:
            return 0.0
        return margin_of_error(self._batch_totals[key], self._batch_sizes)


@dataclass(eq=False)
class Trial:
    """Called with a value for each of the plan's keys. The same values are run only once."""

    _simulation: Simulation
    _plan: Plan
    _stage: RepeatedStage
    _needs: Needs
    _keep: Collection[str]
    _sampled: int
    _at_once: int
    _outcomes: dict[Levels, Outcome] = field(default_factory=dict)

    def __call__(self, *levels: float) -> Outcome:
        if levels not in self._outcomes:
            self._outcomes[levels] = self._run([levels], again=bool(self._outcomes))[0]
        return self._outcomes[levels]

    def foresee(self, several: Iterable[Levels]) -> None:
        """Runs these together, so that each block is drawn once."""
        if new := [levels for levels in dict.fromkeys(several) if levels not in self._outcomes]:
            self._outcomes |= zip(new, self._run(new), strict=True)

    def unchecked(self, *levels: float) -> Values:
        """The means over the first block, which may be NaN where a value has no meaning."""
        size = min(self._at_once, self._simulation.replicates)
        values = self._simulation.prepared(self._stage, self._needs, 0, size, again=False)
        return {key: value.mean(axis=-1) for key, value in self._finished(values, levels).items()}

    def _finished(self, values: Values, levels: Levels) -> Values:
        return self._stage.finish(values | dict(zip(self._plan.keys, levels, strict=True)))

    @unbuffered_rows()
    def _run(self, several: Sequence[Levels], *, again: bool = False) -> list[Outcome]:
        simulation, count = self._simulation, self._simulation.replicates
        outcomes = [Outcome() for _ in several]
        for first in range(0, count, self._at_once):
            size = min(self._at_once, count - first)
            if count > self._at_once:
                simulation.fitted.settings.progress(
                    msg("Projecting: {done:,} of {count:,} replicates done", done=first, count=count)
                )
            values = simulation.prepared(self._stage, self._needs, first, size, again=again)
            batches = simulation.batches(first, size)
            for levels, outcome in zip(several, outcomes, strict=True):
                found = self._finished(values, levels)
                outcome.add(found, batches, self._keep if first < self._sampled else ())
                is_negative = any(found[key].min() < 0 for key in SERIES if key in found)
                if is_negative or not all(np.isfinite(mean).all() for mean in outcome.means.values()):
                    raise self._impossible(levels[0])
        return outcomes

    def _impossible(self, level: float) -> RunFailure:
        if self._plan.sets_f:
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
