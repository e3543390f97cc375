"""How far the anchoíta's CBA moves with the seed, and what a whole run costs beside another release's.

python benchmarks/firm_catch.py --seeds 100
python benchmarks/firm_catch.py --peer PATH/TO/cbadsl

`--peer` is the `cbadsl` command of an installed release. Each program runs its own bundled example.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.precision import decide_precisely
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings

STOCK = Path(__file__).resolve().parent.parent / "stocks" / "anchoita.stock"
MANY_REPLICATES = 2**22
PAIRS = 15


def long_run_catch():
    """With a seed that is not among those tested."""
    model = load_model(STOCK, overrides=["projection.precision=0.2%"])
    fitted = fit_model(model, Settings(seed=0))
    (rule,) = model.rules
    simulation = Simulation(fitted, rule.projection, None, MANY_REPLICATES)
    return decide(rule, Risks([rule], {rule.projection: simulation})).catch_range


def over_seeds(count):
    long_run = long_run_catch()
    print(
        f"{MANY_REPLICATES:,} replicates: {long_run.value:,.0f} t ({long_run.lower:,.0f} to {long_run.upper:,.0f})"
    )
    fitted = fit_model(load_model(STOCK))
    (rule,) = fitted.model.rules
    errors, replicates, covered = [], [], 0
    for seed in range(1, count + 1):
        seeded = replace(fitted, settings=Settings(seed=seed))
        simulations = {rule.projection: Simulation(seeded, rule.projection, None)}
        (decision,) = decide_precisely([rule], simulations, None)
        errors.append(abs(decision.catch() / long_run.value - 1))
        replicates.append(decision.simulation.replicates)
        covered += decision.catch_range.lower <= long_run.value <= decision.catch_range.upper
    print(f"furthest from it: {max(errors[:10]):.1%} in seeds 1 to 10, {max(errors):.1%} in all {count}")
    print(f"the 95% range covers it in {covered} of {count}")
    print(
        f"replicates: {min(replicates):,} to {max(replicates):,}, median {statistics.median(replicates):,.0f}"
    )


def seconds(command, seed):
    # The peer must not import this checkout.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        arguments = [*command, "run", "anchoita.stock", "--seed", str(seed)]
        subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


def beside_peer(peer):
    commands = [[sys.executable, "-m", "cbadsl"], [peer]]
    for command in commands:
        seconds(command, 1)  # The first run fills Python's caches.
    pairs = [[seconds(command, seed) for command in commands] for seed in range(1, PAIRS + 1)]
    for seed, (ours, theirs) in enumerate(pairs, 1):
        print(f"seed {seed}: {ours:.2f} s against {theirs:.2f} s, ratio {ours / theirs:.2f}")
    print(f"median ratio {statistics.median(ours / theirs for ours, theirs in pairs):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--peer")
    options = parser.parse_args()
    if options.seeds:
        over_seeds(options.seeds)
    if options.peer:
        beside_peer(options.peer)
