"""The time of three analyses, each as a ratio to its yardstick in the same run.

    python benchmarks/analyses.py [influence] [peels] [profile] [--rounds 3]

influence  a whole run of the anchoíta with `--with influence`, against a plain one; it may take 3 times as long
peels      `retro` and `hindcast` on every core, against one, for a small job and a large one
profile    the profile of a reference point, against that of the final biomass
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from cbadsl.analyses.study import Study
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from cbadsl.replicates.runner import available_cores

STOCKS = Path(__file__).resolve().parent.parent / "stocks"
ANCHOITA = STOCKS / "anchoita.stock"


def compare(title: str, task: Callable[[], object], yardstick: Callable[[], object], rounds: int) -> None:
    """Runs the two in turn, and prints the best time of each."""
    seconds: list[list[float]] = [[], []]
    for _ in range(rounds):
        for times, work in zip(seconds, (task, yardstick), strict=True):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    own, other = map(min, seconds)
    print(f"{title}: {own:.2f} s against {other:.2f} s, a ratio of {own / other:.2f}", flush=True)


def run_anchoita(*options: str) -> None:
    # A new folder each time, since a run keeps its finished refits.
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cbadsl", "run", str(ANCHOITA), "--out", folder, *options]
        subprocess.run(command, check=True, capture_output=True)


def analysis(name: str, file: Path, *overrides: str, jobs: int = 1) -> Callable[[], object]:
    """The analysis alone, of a fit that is already made."""
    fitted = fit_model(load_model(file, overrides=overrides), Settings(jobs=jobs))
    return lambda: Study(fitted).outcome(name)


def influence(rounds: int) -> None:
    compare("a run with influence", lambda: run_anchoita("--with", "influence"), run_anchoita, rounds)


def peels(rounds: int) -> None:
    cores = available_cores()
    for name, count in (("retro", 2), ("retro", 20), ("hindcast", 10)):
        setting = f"{name}.peels={count}"
        on_all = analysis(name, ANCHOITA, setting, jobs=cores)
        compare(f"{name}, {count} peels, {cores} cores", on_all, analysis(name, ANCHOITA, setting), rounds)


def profile(rounds: int) -> None:
    # The anchoíta's own quantities are taken out, so that there is one profile.
    only_one = [f"quantities.{name}=none" for name in ("tau", "alpha", "beta", "a50", "biomass")]
    cases = [
        (ANCHOITA, only_one, "target.f"),
        (ANCHOITA, only_one, "ssb2[last_year] / target.ssb"),
        (STOCKS / "starters" / "catch_at_age.stock", [], "equilibrium_yield(f_msy())"),
    ]
    for file, overrides, formula in cases:
        through_point = analysis("profile", file, *overrides, f"quantities.x={formula}")
        of_biomass = analysis("profile", file, *overrides, "quantities.x=ssb[last_year]")
        compare(f"{file.stem}, profile of {formula}", through_point, of_biomass, rounds)


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (influence, peels, profile)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for chosen in arguments.names or benchmarks:
        benchmarks[chosen](arguments.rounds)
