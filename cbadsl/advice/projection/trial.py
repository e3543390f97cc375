"""Runs some results of a projection under one plan, at any F or catch."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cbadsl.advice.projection.replicate_arrays import spread_to
from cbadsl.advice.projection.replicates import Needs, Replicates
from cbadsl.advice.projection.simulation_error import margin_of_error
from cbadsl.backends.memory import unbuffered_rows
from cbadsl.backends.numpy.random_numbers import BATCHES
from cbadsl.backends.numpy.repeated_stage import RepeatedStage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection_settings import SERIES
from cbadsl.management.trajectory import Plan

# An F or a catch for each of a plan's keys.
Levels = tuple[float, ...]


class Outcome:
    """Each output's total over the replicates so far, and the first replicates of those that are kept."""

    def __init__(self) -> None:
        self._totals: Values = {}
        self._batch_totals: Values = {}
        self._batch_sizes = np.zeros(BATCHES)
        self._samples: dict[str, list[np.ndarray]] = {}

    def add(self, found: Values, batches: np.ndarray, keep: Collection[str]) -> None:
        """Counts some more replicates. `batches` has the batch of each."""
        size = len(batches)
        self._batch_sizes += np.bincount(batches, minlength=BATCHES)
        for key, value in found.items():
            # A value that the replicates share has one cell, which counts for all of them.
            total = value.sum(axis=-1) * (size // value.shape[-1])
            self._totals[key] = self._totals.get(key, 0) + total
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
        """The outputs that are kept, with a last axis for the replicates."""
        return {key: np.concatenate(parts, axis=-1) for key, parts in self._samples.items()}

    def margin(self, key: str) -> float:
        """Half the width of a 95% range for the mean of an output that is one number."""
        if key not in self._batch_totals:
            return 0.0
        return margin_of_error(self._batch_totals[key], self._batch_sizes)


@dataclass(eq=False)
class Trial:
    """Some outputs of a projection. Call it with a level for each of the plan's keys; the same levels run only once."""

    replicates: Replicates
    plan: Plan
    stage: RepeatedStage
    needs: Needs
    # The outputs whose own value is kept for each of the first `sample_size` replicates.
    keep: Collection[str]
    sample_size: int
    # How many replicates are run together.
    at_once: int
    _outcomes: dict[Levels, Outcome] = field(default_factory=dict)

    def __call__(self, *levels: float) -> Outcome:
        if levels not in self._outcomes:
            # A second call is the sign of a search, which will make many more.
            is_repeated = bool(self._outcomes)
            self._outcomes[levels] = self._run([levels], again=is_repeated)[0]
        return self._outcomes[levels]

    def run_together(self, several: Iterable[Levels]) -> None:
        """Runs levels that will be asked for in one pass, so that each block is drawn once."""
        new = [levels for levels in dict.fromkeys(several) if levels not in self._outcomes]
        if new:
            self._outcomes.update(zip(new, self._run(new), strict=True))

    def unchecked(self, *levels: float) -> Values:
        """The means over the first replicates, which may be NaN where a value has no meaning."""
        size = min(self.at_once, self.replicates.count)
        prepared = self.replicates.prepared(self.stage, self.needs, 0, size, again=False)
        return {key: value.mean(axis=-1) for key, value in self._finished(prepared, levels).items()}

    def _finished(self, prepared: Values, levels: Levels) -> Values:
        return self.stage.finish(prepared | dict(zip(self.plan.keys, levels, strict=True)))

    @unbuffered_rows()
    def _run(self, several: Sequence[Levels], *, again: bool = False) -> list[Outcome]:
        """One pass over the replicates, for each of several levels."""
        replicates = self.replicates
        count = replicates.count
        outcomes = [Outcome() for _ in several]
        for first in range(0, count, self.at_once):
            size = min(self.at_once, count - first)
            if count > self.at_once:
                progress = msg("Projecting: {done:,} of {count:,} replicates done", done=first, count=count)
                replicates.fitted.settings.progress(progress)
            prepared = replicates.prepared(self.stage, self.needs, first, size, again=again)
            batches = replicates.batches(first, size)
            keep = self.keep if first < self.sample_size else ()
            for levels, outcome in zip(several, outcomes, strict=True):
                found = self._finished(prepared, levels)
                outcome.add(found, batches, keep)
                is_negative = any(found[key].min() < 0 for key in SERIES if key in found)
                is_finite = all(np.isfinite(mean).all() for mean in outcome.means.values())
                if is_negative or not is_finite:
                    raise self._impossible(levels[0])
        return outcomes

    def _impossible(self, level: float) -> RunFailure:
        if self.plan.sets_f:
            cause = msg("the projection at F = {f:.4g} gives values that are negative or not finite", f=level)
        else:
            cause = msg(
                "the projection at a catch of {catch:,.0f} t gives values that are negative or not finite",
                catch=level,
            )
        hint = msg("check the projection's `recruits`, what it assumes, and the control rule")
        span = self.replicates.projection.block.origin.span
        return RunFailure(Problem("not-finite-projection", cause, span, hint))
