"""How the work of a catch-at-age fit grows with its cells, beside an installed release 1.

python benchmarks/scaling.py [--peer PATH] [--largest CELLS] [--rounds N]

`--peer` is the folder of a virtual environment that holds release 1. The data are made up. Each fit runs in a
process of its own, so that its peak memory is its own. Times are processor seconds, the best of the rounds.
"""

import argparse
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# By cells: years, ages and fleets. The smallest is the size of the anchoíta.
SIZES = {204: (34, 6, 1), 2_000: (50, 20, 2), 20_000: (100, 40, 5)}
# From 2,000 to 20,000 cells, the most by which each may grow.
CEILINGS = {"set-up": 3, "set-up with compile": 3, "portable gradient": 11, "native gradient": 11}
FIT_FLOOR, FIT_GOAL = 4, 10
SAMPLE = 200

HEAD = """
stock "Made up" {{ language = 1; model = catch_at_age; years = 1901..{last}; ages = 1..{ages}+; numbers = millions }}
growth {{ stock = von_bertalanffy_weight(2 kg, k = {m}, t0 = 0) }}
maturity {{ at_age = logistic({ages} / 4, spread = {ages} / 8) }}
mortality {{ natural = {m} }}
let r0 = estimate(50 millions, within = 0..)
initial_state {{ numbers = unfished(recruits = r0) }}
recruitment {{
  curve = beverton_holt_steepness(0.8, recruits = r0)
  deviations = estimate(0, over = 1902..{last}, prior = normal(0, sd = 0.4))
}}
"""
FLEET = """
fleet f{i} {{
  f = estimate({f}, over = years, within = 0..)
  selectivity = logistic(estimate({ages} / 4, within = 0..), spread = estimate({ages} / 4, within = 0..))
}}
"""
TERMS = """
  landings{i}: (read("landings{i}.csv") in t) ~ lognormal(f{i}.yield, cv = 0.05)
  ages{i}: read("ages{i}.csv") ~ multinomial(f{i}.catch, size = {size})
"""


def simulate(folder, years, ages, fleets):
    """Writes the data and the model, and gives the true spawning biomass in tonnes."""
    random, age, m = np.random.default_rng(1), np.arange(1, ages + 1), 3 / ages
    weight, mature = 0.002 * (1 - np.exp(-m * age)) ** 3, 1 / (1 + 19 ** (2 - 8 * age / ages))
    selectivity = 1 / (1 + 19 ** ((np.linspace(0.2, 0.4, fleets)[:, None] - age / ages) * 5))
    effort = np.interp(range(years), [0, 0.6 * years, years], [0.1, 1.5, 0.7]) * m / fleets
    numbers = 30e6 * np.exp(-m * (age - 1)) / np.where(age == ages, 1 - np.exp(-m), 1)
    catches, biomass, ssb = [], [], []
    for year in range(years):
        f = effort[year] * random.lognormal(0, 0.1, (fleets, 1)) * selectivity
        z = m + f.sum(0)
        catches.append(numbers * f / z * (1 - np.exp(-z)))
        biomass.append(numbers @ weight)
        ssb.append(numbers @ (weight * mature))
        recruits = 30e6 * 3.2 * ssb[-1] / (0.2 * ssb[0] + 3 * ssb[-1]) * random.lognormal(0, 0.4)
        left = numbers * np.exp(-z)
        numbers = np.array([recruits, *left[:-2], left[-2:].sum()])

    def write(name, rows, headings="value"):
        table = np.column_stack([1901 + np.arange(years), rows])
        np.savetxt(folder / f"{name}.csv", table, "%.10g", ",", header=f"year,{headings}", comments="")

    write("index", biomass * random.lognormal(0, 0.2, years))
    for i, caught in enumerate(np.swapaxes(catches, 0, 1)):
        write(f"landings{i}", caught @ weight * random.lognormal(0, 0.05, years))
        write(
            f"ages{i}", random.multinomial(SAMPLE, caught / caught.sum(1)[:, None]), ",".join(map(str, age))
        )
    text = [HEAD.format(last=1900 + years, ages=ages, m=m)]
    text += [FLEET.format(i=i, ages=ages, f=0.5 * m / fleets) for i in range(fleets)]
    text += ["likelihood {", *(TERMS.format(i=i, size=SAMPLE) for i in range(fleets))]
    text += ['index: (read("index.csv") in t) ~ lognormal_index(biomass, cv = 0.2) }']
    (folder / "model.stock").write_text("".join(text), encoding="utf-8")
    return np.array(ssb)


def timed(work, repeats=1):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return result, min(times)


def peak_megabytes():
    if sys.platform == "win32":
        return np.nan
    resource = importlib.import_module("resource")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def gradient_seconds(objective, point):
    call = objective.kernel().bind()
    call.inputs[:] = np.concatenate([point, objective.constants()[0]])
    times = []
    for _ in range(200):
        began = time.perf_counter()
        call.run()
        times.append(time.perf_counter() - began)
    return min(times)


def measure(folder, is_peer):
    """What one process finds of the model in a folder. Release 1 keeps the same functions in other modules."""
    modules = ("models.build", "advice.fitted") if is_peer else ("assessment.loading", "estimation.fitted")
    loading, fitted = (importlib.import_module(f"cbadsl.{name}") for name in modules)

    def ready(model, backend):
        objective = fitted.objective_of(model, backend)
        objective.kernel()
        objective.constants()
        return objective

    # Imports and the library's parsing are paid once, whatever the size. Loading LLVM counts toward the fit.
    fitted.fit_model(loading.load_model(folder / "tiny" / "model.stock"))
    model, reading = timed(lambda: loading.load_model(folder / "model.stock"))
    found, fitting = timed(lambda: fitted.fit_model(model))
    assert found.fit.converged, found.fit.verdict[0]
    facts = {"read and check": reading, "fit": fitting, "peak MB": peak_megabytes()}

    objective, facts["set-up"] = timed(lambda: ready(model, "portable"), 1 if is_peer else 5)
    facts["portable gradient"] = gradient_seconds(objective, found.fit.local.point)
    # Release 1 takes half a minute to compile the largest model, and gains nothing by it.
    if not is_peer:
        objective, facts["set-up with compile"] = timed(lambda: ready(model, "native"), 3)
        facts["native gradient"] = gradient_seconds(objective, found.fit.local.point)
    answers = {"objective": found.fit.objective, "theta": list(found.theta), "se": list(found.fit.se)}
    if not is_peer:
        answers["ssb"] = list(found.value(model.quantity("ssb")))
    return {"facts": facts, "answers": answers, "back end": found.objective.backend}


def in_new_process(folder, peer=None):
    environment = dict(os.environ, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    command = [sys.executable, __file__, "--measure", folder]
    if peer:
        # The peer must not import this checkout.
        environment.pop("PYTHONPATH", None)
        command[0] = peer / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        command.append("--as-peer")
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def best_of(runs):
    return {name: min(run["facts"][name] for run in runs) for name in runs[0]["facts"]}


def compare(cells, peer, rounds):
    """The best figures of this checkout and of the peer for one size, after checking their answers."""
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "tiny").mkdir()
        simulate(folder / "tiny", 8, 4, 1)
        truth = simulate(folder, *SIZES[cells])
        for _ in range(rounds):
            ours.append(in_new_process(folder))
            if peer:
                theirs.append(in_new_process(folder, peer))
    answers = ours[0]["answers"]
    error = np.median(np.abs(answers["ssb"] / truth - 1))
    assert error < 0.15, error
    for name, expected in theirs[0]["answers"].items() if peer else ():
        np.testing.assert_allclose(answers[name], expected, rtol=1e-6, atol=1e-8, err_msg=name)

    print(f"\n{cells:,} cells, {len(answers['theta'])} parameters, SSB within {error:.1%} of the truth")
    print(f"{'':22}{'cbadsl':>10}" + (f"{'release 1':>10}{'ratio':>8}" if peer else ""))
    print(f"{'back end of the fit':22}" + "".join(f"{run['back end']:>10}" for run in ours[:1] + theirs[:1]))
    own, other = best_of(ours), best_of(theirs) if peer else {}
    for name, value in own.items():
        beside = f"{other[name]:10.3g}{other[name] / value:8.1f}" if name in other else ""
        print(f"{name:22}{value:10.3g}{beside}", flush=True)
    return own, other


def verdict(name, ratio, limit, holds):
    print(f"{name:44}{ratio:6.2f}  {limit:18}{'' if holds else 'MISSED'}")


def main(options):
    found = {
        cells: compare(cells, options.peer, options.rounds) for cells in SIZES if cells <= options.largest
    }
    if 20_000 not in found:
        return
    (middle, _), (large, peers) = found[2_000], found[20_000]
    print()
    for name, ceiling in CEILINGS.items():
        ratio = large[name] / middle[name]
        verdict(f"2,000 to 20,000 cells: {name}", ratio, f"at most {ceiling}", ratio <= ceiling)
    if peers:
        speed = peers["fit"] / large["fit"]
        verdict(
            "20,000 cells: times as fast as release 1",
            speed,
            f"floor {FIT_FLOOR}, goal {FIT_GOAL}",
            speed >= FIT_FLOOR,
        )
        memory = large["peak MB"] / peers["peak MB"]
        verdict("20,000 cells: memory against release 1", memory, "at most 1", not memory > 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--largest", type=int, default=max(SIZES))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure, options.as_peer)))
    else:
        main(options)
