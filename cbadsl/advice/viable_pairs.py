"""Draws pairs of r and k a chunk at a time, and keeps those that could have yielded the catches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.backends.numpy_model import compile_stage
from cbadsl.backends.numpy_runtime import Values
from cbadsl.models.families.catch_msy import ESTIMATES, CatchMsy, Range

# Years times pairs in a chunk: few enough to stay in the processor's cache.
_CELLS = 160_000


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
        self._kept = compile_stage({"kept": trial["kept"]})
        self._estimates = compile_stage({name: trial["surplus"].fields[name] for name in ESTIMATES})
        self._chunk = max(256, _CELLS // len(stock.years))

    def draw(self, r_range: Range, k_range: Range, number: int) -> Pass:
        """`number` tells the passes' random numbers apart."""
        rs, ks = [], []
        for pairs, generator in self._chunks(r_range, k_range, number):
            kept = np.zeros(len(pairs["trial.r"]), dtype=bool)
            for values in self._trials(pairs, generator):
                kept |= self._kept(values)["kept"] > 0
            rs.append(pairs["trial.r"][kept])
            ks.append(pairs["trial.k"][kept])
        return Pass(r_range, k_range, np.concatenate(rs), np.concatenate(ks))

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
        pairs, generator = next(self._chunks(found.r_range, found.k_range, number))
        shares = []
        for values in self._trials(pairs, generator):
            alive, row = np.ones(len(pairs["trial.r"]), dtype=bool), []
            for met in conditions(values).values():
                row.append(np.mean(alive & (met == 0)))
                alive &= met > 0
            shares.append(row)
        return dict(zip(self.stock.conditions, np.mean(shares, axis=0).tolist(), strict=True))

    def _chunks(
        self, r_range: Range, k_range: Range, number: int
    ) -> Iterator[tuple[Values, np.random.Generator]]:
        # The pairs have a stream of their own, so the other settings are compared on the same pairs.
        own, others = (np.random.default_rng([self.seed, number, stream]) for stream in range(2))
        for first in range(0, self.block.pairs, self._chunk):
            shares = own.random((min(self._chunk, self.block.pairs - first), 2))
            r, k = self._spread(r_range, shares[:, 0]), self._spread(k_range, shares[:, 1])
            yield {"trial.r": r, "trial.k": k}, others

    def _spread(self, within: Range, shares: np.ndarray) -> np.ndarray:
        if self.block.draws == "log":
            return within.lower * np.exp(np.log(within.upper / within.lower) * shares)
        return within.lower + (within.upper - within.lower) * shares

    def _trials(self, pairs: Values, generator: np.random.Generator) -> Iterator[Values]:
        size, sd = len(pairs["trial.r"]), self.block.process_sd
        initial = self.stock.ranges["initial_depletion"]
        if self.block.starts == "drawn":
            starts = generator.uniform(initial.lower, initial.upper, (1, size))
        else:
            starts = start_grid(initial, self.block.start_step)
        for start in starts:
            values = pairs | {"trial.initial_depletion": start}
            if sd:
                errors = generator.normal(0, sd, (len(self.stock.years) + 1, size))
                values |= {"trial.deviations": errors[:-1], "trial.final_deviation": errors[-1]}
            yield values


def start_grid(initial: Range, step: float) -> np.ndarray:
    """From the lower end in steps, and the upper end even where no step lands on it."""
    return np.append(np.arange(initial.lower, initial.upper - 1e-9, step), initial.upper)
