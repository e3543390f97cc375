"""Draws pairs of r and k a chunk at a time, and keeps those that could have yielded the catches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.backends.numpy.model import compile_stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.families.catch_msy.equations import ESTIMATES, CatchMsy, Range

# Years times pairs in a chunk: this bounds the memory, and is about the quickest size.
_CELLS = 400_000


@dataclass(frozen=True, eq=False)
class Pass:
    """`r` and `k` are the kept pairs, in the order drawn."""

    r_range: Range
    k_range: Range
    r: np.ndarray
    k: np.ndarray


class Sampler:
    def __init__(self, stock: CatchMsy, seed: int) -> None:
        self.stock, self.block, self.seed = stock, stock.block, seed
        trial = stock.trial
        self._trial = compile_stage({name: trial[name] for name in ("kept", "final_depletion")})
        self._estimates = compile_stage({name: trial["surplus"].fields[name] for name in ESTIMATES})
        self._chunk = max(256, _CELLS // len(stock.years))

    def draw(self, r_range: Range, k_range: Range, number: int) -> Pass:
        """`number` tells the passes' random numbers apart."""
        rs, ks = [], []
        for r, k, generator in self._chunks(r_range, k_range, number):
            kept = self.viable(r, k, generator)
            rs.append(r[kept])
            ks.append(k[kept])
        return Pass(r_range, k_range, np.concatenate(rs), np.concatenate(ks))

    def viable(self, r: np.ndarray, k: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Whether each pair is kept. A pair is run only until its fate is settled.

        With r at most 1 and no process error, a higher start always ends higher. So no start works
        if the highest ends too low, or the lowest too high.
        """
        final, starts = self.stock.ranges["final_depletion"], self._starts(len(r), generator)
        kept, open_ = np.zeros(len(r), dtype=bool), np.arange(len(r))
        tried = 0
        while tried < len(starts) and open_.size:
            # Once few pairs are left, they try several starts in one run.
            batch = starts[tried : tried + (1 if tried < 2 else max(1, self._chunk // open_.size))]
            each = np.tile(open_, len(batch))
            start = batch[0] if len(batch) == 1 else np.repeat(batch, open_.size)
            found = self._trial(self._values(r[each], k[each], start, generator))
            settled = kept[open_] = found["kept"].reshape(len(batch), -1).any(axis=0)
            if tried < 2 and not self.block.process_sd:
                end = found["final_depletion"]
                hopeless = end > final.upper if tried else (end < final.lower) | (end <= 0)
                settled = settled | (hopeless & (r[open_] <= 1))
            open_, tried = open_[~settled], tried + len(batch)
        return kept

    def estimates(self, found: Pass) -> Values:
        """MSY and the like for each kept pair."""
        return self._estimates({"trial.r": found.r, "trial.k": found.k})

    def narrowed(self, first: Pass) -> tuple[Range, Range]:
        """Martell and Froese's ranges for a second pass. They leave out the long tail of low r and high k."""
        r, k, msy = first.r, first.k, self.estimates(first)["msy"]
        slowest = k[r < 1.1 * first.r_range.lower].min(initial=np.inf)
        poorer = k[np.log(msy) < np.log(msy).mean()]
        highest = min(slowest, poorer.max() if poorer.size else k.max())
        ranges = Range(first.r_range.lower, 1.2 * r.max()), Range(0.9 * k.min(), highest)
        # A value that the analyst fixed stays fixed.
        r_range, k_range = (
            old if old.lower == old.upper else new
            for old, new in zip((first.r_range, first.k_range), ranges, strict=True)
        )
        return r_range, k_range

    def rejections(self, found: Pass, number: int) -> dict[str, float]:
        """The share of one chunk's trials that fail each condition first."""
        conditions = compile_stage(self.stock.conditions)
        r, k, generator = next(self._chunks(found.r_range, found.k_range, number))
        shares = []
        for start in self._starts(len(r), generator):
            alive, row = np.ones(len(r), dtype=bool), []
            for met in conditions(self._values(r, k, start, generator)).values():
                row.append(np.mean(alive & (met == 0)))
                alive &= met > 0
            shares.append(row)
        return dict(zip(self.stock.conditions, np.mean(shares, axis=0).tolist(), strict=True))

    def _chunks(
        self, r_range: Range, k_range: Range, number: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.random.Generator]]:
        # The pairs have a stream of their own, so the other settings are compared on the same pairs.
        own, others = (np.random.default_rng([self.seed, number, stream]) for stream in range(2))
        for first in range(0, self.block.pairs, self._chunk):
            shares = own.random((min(self._chunk, self.block.pairs - first), 2))
            yield self._spread(r_range, shares[:, 0]), self._spread(k_range, shares[:, 1]), others

    def _spread(self, within: Range, shares: np.ndarray) -> np.ndarray:
        if self.block.draws == "log":
            return within.lower * np.exp(np.log(within.upper / within.lower) * shares)
        return within.lower + (within.upper - within.lower) * shares

    def _starts(self, size: int, generator: np.random.Generator) -> np.ndarray:
        """One drawn for each pair; or the grid, with its highest first and its lowest next."""
        initial = self.stock.ranges["initial_depletion"]
        if self.block.starts == "drawn":
            return generator.uniform(initial.lower, initial.upper, (1, size))
        return np.append(initial.upper, np.arange(initial.lower, initial.upper - 1e-9, self.block.start_step))

    def _values(
        self, r: np.ndarray, k: np.ndarray, start: np.ndarray, generator: np.random.Generator
    ) -> Values:
        values = {"trial.r": r, "trial.k": k, "trial.initial_depletion": start}
        if sd := self.block.process_sd:
            errors = generator.normal(0, sd, (len(self.stock.years) + 1, len(r)))
            values |= {"trial.deviations": errors[:-1], "trial.final_deviation": errors[-1]}
        return values
