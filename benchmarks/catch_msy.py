"""Catch-MSY beside a plain vectorised numpy version of the same job, and at ten times the pairs.

python benchmarks/catch_msy.py

Ours runs from the .stock file to the results, with no report. Exits with 1 if a target is missed.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_model
from cbadsl.families.catch_msy.results import CatchMsySection

STOCKS = Path(__file__).resolve().parent.parent / "stocks"
CATCH = np.loadtxt(STOCKS / "corvina" / "made_up_landings.csv", delimiter=",", skiprows=1)[:, 1]
PAIRS = 100_000


def ours(pairs: int) -> float:
    model = load_model(STOCKS / "corvina.stock", overrides=[f"catch_msy.pairs={pairs}"])
    return assess_model(model).results.section(CatchMsySection).estimates["msy"].value


@np.errstate(all="ignore")
def plain_pass(generator, pairs, r_range, k_range):
    r, k = (np.exp(generator.uniform(*np.log(ends), pairs)) for ends in (r_range, k_range))
    kept = np.zeros(pairs, dtype=bool)
    for start in np.linspace(0.5, 0.9, 9):
        biomass, alive = start * k, np.ones(pairs, dtype=bool)
        for catch in CATCH:
            biomass = biomass + r * biomass * (1 - biomass / k) - catch
            alive &= (biomass > 0) & (biomass <= k)
        kept |= alive & (biomass >= 0.01 * k) & (biomass <= 0.3 * k)
    return r[kept], k[kept]


def plain(pairs: int) -> float:
    generator = np.random.default_rng(1)
    r, k = plain_pass(generator, pairs, (0.05, 0.5), (CATCH.max(), 50 * CATCH.max()))
    log_msy = np.log(r * k / 4)
    highest = min(k[r < 0.055].min(), k[log_msy < log_msy.mean()].max())
    r, k = plain_pass(generator, pairs, (0.05, 1.2 * r.max()), (0.9 * k.min(), highest))
    return float(np.exp(np.log(r * k / 4).mean()))


def seconds(pairs: int, repeats: int) -> tuple[float, float]:
    """The least processor time of each, taken in turns so that both meet the same machine."""
    times = {ours: [], plain: []}
    for _ in range(repeats):
        answers = []
        for run, taken in times.items():
            started = time.process_time()
            answers.append(run(pairs))
            taken.append(time.process_time() - started)
        np.testing.assert_allclose(*answers, rtol=0.02)
    return min(times[ours]), min(times[plain])


def peak_megabytes(pairs: int) -> float:
    tracemalloc.start()
    ours(pairs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    print(f"{'pairs':>10} {'cbadsl s':>9} {'numpy s':>8} {'ratio':>6} {'MB allocated':>13}")
    rows = [(pairs, *seconds(pairs, n), peak_megabytes(pairs)) for pairs, n in ((PAIRS, 5), (10 * PAIRS, 2))]
    for pairs, own, peer, memory in rows:
        print(f"{pairs:10,} {own:9.2f} {peer:8.2f} {own / peer:6.2f} {memory:13.0f}")
    growth = rows[1][1] / rows[0][1]
    print(f"Ten times the pairs takes {growth:.1f} times the time.")
    met = growth <= 11 and all(own <= peer and memory < 1000 for _, own, peer, memory in rows)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
