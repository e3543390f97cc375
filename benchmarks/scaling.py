"""How the work of a catch-at-age fit grows with its cells: anchoíta's number, and 10 and 100 times that.

python benchmarks/scaling.py [LARGEST FACTOR]

The data are made up. Each size runs in a process of its own, so that its peak memory is its own.
Times are processor seconds. The second table gives them per cell, as ratios to the smallest model's.
"""

import importlib
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from cbadsl.assessment.loading import load_model
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fit import fit
from cbadsl.estimation.fitted import objective_of

# Years, ages and fleets.
SIZES = {1: (34, 6, 1), 10: (50, 20, 2), 100: (100, 40, 5)}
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
    began = time.process_time()
    for _ in range(repeats):
        result = work()
    return result, (time.process_time() - began) / repeats


def peak_megabytes():
    if sys.platform == "win32":
        return np.nan
    resource = importlib.import_module("resource")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(factor):
    with tempfile.TemporaryDirectory() as scratch:
        folder, seconds = Path(scratch), {}
        # Imports and the library's parsing are paid once, whatever the size.
        simulate(folder, 5, 3, 1)
        objective_of(load_model(folder / "model.stock"), "native").kernel()
        truth = simulate(folder, *SIZES[factor])
        model, seconds["check"] = timed(lambda: load_model(folder / "model.stock"))
    objective, taping = timed(lambda: objective_of(model))
    seconds["tape"] = taping + timed(lambda: objective.kernel("portable"))[1]
    found, seconds["fit"] = timed(lambda: fit(objective))
    numpy = NumpyModel(model)
    ssb = numpy.stage({"ssb": model.quantity("ssb")})(numpy.history(found.theta))["ssb"][:, 0]
    error = np.median(np.abs(ssb / truth - 1))
    assert found.converged, found.verdict[0]
    assert error < 0.15, error
    facts = f"{len(found.theta):10} {objective.backend:>9} {peak_megabytes():8.0f} {error:10.1%}"
    native = objective_of(model, "native")
    native.kernel("portable")
    _, seconds["compile"] = timed(native.kernel)
    row = np.hstack([found.local.point[None], objective.constants()])
    for name, kernel in (("portable", objective.kernel("portable")), ("native", native.kernel())):
        call = kernel.bind()
        call.inputs[:] = row[0]
        seconds[name] = timed(call.run, 10_000 // factor)[1]
    return facts, seconds


def main(largest):
    steps, found = ("check", "tape", "compile", "portable", "native", "fit"), {}
    print(f"{'cells':>6} {'parameters':>10} {'back end':>9} {'peak MB':>8} {'SSB error':>10}", end="")
    print("".join(f"{step:>10}" for step in steps), " (portable and native: one gradient)")
    for factor in (factor for factor in SIZES if factor <= largest):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            facts, seconds = pool.submit(measure, factor).result()
        cells = int(np.prod(SIZES[factor]))
        found[cells] = np.array([seconds[step] for step in steps])
        print(f"{cells:6} {facts}" + "".join(f"{took:10.3g}" for took in found[cells]), flush=True)
    print(f"\n{'cells':>6}" + "".join(f"{step:>10}" for step in steps), " gradients that repay a compile")
    for cells, took in found.items():
        ratios = took / cells / (found[min(found)] / min(found))
        print(
            f"{cells:6}" + "".join(f"{ratio:10.2f}" for ratio in ratios),
            f"{took[2] / (took[3] - took[4]):10,.0f}",
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else max(SIZES))
