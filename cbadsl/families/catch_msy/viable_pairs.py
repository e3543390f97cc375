"""Draws pairs of r and k a chunk at a time, and keeps those that could have yielded the catches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cbadsl.backends.numpy.model import compile_stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.families.catch_msy.equations import ESTIMATES, CatchMsy
from cbadsl.families.catch_msy.ranges import Range
from cbadsl.model.model import Model

# Years times pairs in a chunk: this bounds the memory, and is about the quickest size.
_CELLS_IN_A_CHUNK = 400_000
_SMALLEST_CHUNK = 256


@dataclass(frozen=True, eq=False)
class Pass:
    """One pass of draws: its ranges, and the pairs that it kept, in the order drawn."""

    r_range: Range
    k_range: Range
    r: np.ndarray
    k: np.ndarray

    @property
    def kept(self) -> int:
        return len(self.r)


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Some pairs, and the source of their other random numbers."""

    r: np.ndarray
    k: np.ndarray
    generator: np.random.Generator


class Sampler:
    """Runs the trials of one stock. A pass's `number` tells its random numbers from those of another pass."""

    def __init__(self, model: Model, seed: int) -> None:
        stock = model.population
        assert isinstance(stock, CatchMsy)
        self.stock = stock
        self.block = stock.block
        self.seed = seed
        self._compile = partial(compile_stage, parameters=model.parameter_nodes)
        self._run_trials = self._compile(
            {name: stock.trial.node(name) for name in ("kept", "final_depletion")}
        )
        self._estimates = self._compile({name: stock.of_trial_curve(name) for name in ESTIMATES})
        self._chunk_size = max(_SMALLEST_CHUNK, _CELLS_IN_A_CHUNK // len(stock.years))

    def draw(self, r_range: Range, k_range: Range, number: int) -> Pass:
        """Makes one pass."""
        kept_r = []
        kept_k = []
        for chunk in self._chunks(r_range, k_range, number):
            is_kept = self.viable(chunk.r, chunk.k, chunk.generator)
            kept_r.append(chunk.r[is_kept])
            kept_k.append(chunk.k[is_kept])
        return Pass(r_range, k_range, np.concatenate(kept_r), np.concatenate(kept_k))

    def viable(self, r: np.ndarray, k: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Whether each pair is kept from some initial depletion. A pair is run only until that is decided."""
        starts = self._starts(len(r), generator)
        is_kept = np.zeros(len(r), dtype=bool)
        undecided = np.arange(len(r))
        tried = 0
        while tried < len(starts) and undecided.size:
            # The highest start and the lowest are each tried alone.
            # After them, once few pairs are left, those try several starts in one run.
            is_extreme = tried < 2
            count = 1 if is_extreme else max(1, self._chunk_size // undecided.size)
            batch = starts[tried : tried + count]
            trials = self._run_batch(r[undecided], k[undecided], batch, generator)

            is_decided = trials["kept"].reshape(len(batch), -1).any(axis=0)
            is_kept[undecided] = is_decided
            if is_extreme and not self.block.process_sd:
                is_decided |= self._is_hopeless(
                    r[undecided], trials["final_depletion"], from_highest=tried == 0
                )
            undecided = undecided[~is_decided]
            tried += len(batch)
        return is_kept

    def _run_batch(
        self, r: np.ndarray, k: np.ndarray, starts: np.ndarray, generator: np.random.Generator
    ) -> Values:
        """The trials of every pair from the first start, then of every pair from the next, and so on."""
        if len(starts) == 1:
            return self._run_trials(self._trial_values(r, k, starts[0], generator))
        each_r = np.tile(r, len(starts))
        each_k = np.tile(k, len(starts))
        each_start = np.repeat(starts, len(r))
        return self._run_trials(self._trial_values(each_r, each_k, each_start, generator))

    def _is_hopeless(self, r: np.ndarray, final_depletion: np.ndarray, *, from_highest: bool) -> np.ndarray:
        """Whether no other start can work.

        With r at most 1 and no process error, a higher start always ends higher. So no start works
        if the highest ends too low, or the lowest too high.
        """
        final = self.stock.ranges["final_depletion"]
        keeps_order = r <= 1
        if from_highest:
            return keeps_order & ((final_depletion < final.lower) | (final_depletion <= 0))
        return keeps_order & (final_depletion > final.upper)

    def estimates(self, drawn: Pass) -> Values:
        """MSY and the like for each kept pair."""
        return self._estimates({"trial.r": drawn.r, "trial.k": drawn.k})

    def narrowed(self, first: Pass) -> tuple[Range, Range]:
        """Martell and Froese's ranges of r and k for a second pass. They leave out the tail of low r and high k."""
        # k ends at the smallest that was kept with an r near its lower limit,
        # or at the largest whose MSY is under the geometric mean, whichever is lower.
        k_at_lowest_r = first.k[first.r < 1.1 * first.r_range.lower].min(initial=np.inf)
        log_msy = np.log(self.estimates(first)["msy"])
        k_of_low_msy = first.k[log_msy < log_msy.mean()]
        if not k_of_low_msy.size:
            k_of_low_msy = first.k
        k_range = Range(0.9 * first.k.min(), min(k_at_lowest_r, k_of_low_msy.max()))
        r_range = Range(first.r_range.lower, 1.2 * first.r.max())

        # A value that the analyst fixed stays fixed.
        if first.r_range.is_fixed:
            r_range = first.r_range
        if first.k_range.is_fixed:
            k_range = first.k_range
        return r_range, k_range

    def rejections(self, drawn: Pass, number: int) -> dict[str, float]:
        """The share of one chunk's trials that fail each condition first."""
        test_conditions = self._compile(self.stock.conditions)
        chunk = next(self._chunks(drawn.r_range, drawn.k_range, number))
        shares_by_start = []
        for start in self._starts(len(chunk.r), chunk.generator):
            outcomes = test_conditions(self._trial_values(chunk.r, chunk.k, start, chunk.generator))
            has_passed = np.ones(len(chunk.r), dtype=bool)
            shares = []
            for is_met in outcomes.values():
                shares.append(np.mean(has_passed & (is_met == 0)))
                has_passed &= is_met > 0
            shares_by_start.append(shares)
        mean_shares = np.mean(shares_by_start, axis=0).tolist()
        return dict(zip(self.stock.conditions, mean_shares, strict=True))

    def _chunks(self, r_range: Range, k_range: Range, number: int) -> Iterator[_Chunk]:
        """All the pairs of a pass."""
        # The pairs have a stream of their own, so the other settings are compared on the same pairs.
        for_pairs = np.random.default_rng([self.seed, number, 0])
        for_the_rest = np.random.default_rng([self.seed, number, 1])
        for drawn_so_far in range(0, self.block.pairs, self._chunk_size):
            size = min(self._chunk_size, self.block.pairs - drawn_so_far)
            uniform = for_pairs.random((size, 2))
            yield _Chunk(
                self._within(r_range, uniform[:, 0]), self._within(k_range, uniform[:, 1]), for_the_rest
            )

    def _within(self, ends: Range, uniform: np.ndarray) -> np.ndarray:
        """Numbers between 0 and 1, spread over a range as the file's `draws` says."""
        if self.block.draws == "log":
            return np.asarray(ends.lower * np.exp(np.log(ends.upper / ends.lower) * uniform))
        return np.asarray(ends.lower + (ends.upper - ends.lower) * uniform)

    def _starts(self, size: int, generator: np.random.Generator) -> np.ndarray:
        """The initial depletions to try: one row with a draw for each pair, or the grid, highest and lowest first."""
        initial = self.stock.ranges["initial_depletion"]
        if self.block.starts == "drawn":
            return generator.uniform(initial.lower, initial.upper, (1, size))
        below_highest = np.arange(initial.lower, initial.upper - 1e-9, self.block.start_step)
        return np.append(initial.upper, below_highest)

    def _trial_values(
        self, r: np.ndarray, k: np.ndarray, start: np.ndarray, generator: np.random.Generator
    ) -> Values:
        """The parameters of some trials, by address. Their process errors are drawn here."""
        values = {"trial.r": r, "trial.k": k, "trial.initial_depletion": start}
        if self.block.process_sd:
            errors = generator.normal(0, self.block.process_sd, (len(self.stock.years) + 1, len(r)))
            values["trial.deviations"] = errors[:-1]
            values["trial.final_deviation"] = errors[-1]
        return values
