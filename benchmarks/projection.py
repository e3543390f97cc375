"""The caballa's risk projection beside a plain vectorised numpy version of the same job.

python benchmarks/projection.py

The job is a risk curve: for each of 17 values of F, project 25 years on the same random numbers, and give
the risk against three limits and the first year's mean catch. Our time includes writing and compiling the code;
"running" leaves that out, as the peers' time does.
"plain" takes each sum over ages as the equations write it; "tuned" takes it as one matrix product.
"""

import time
import tracemalloc
from pathlib import Path

import numpy as np

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model

STOCK = Path(__file__).resolve().parent.parent / "stocks" / "caballa.stock"
GRID = np.linspace(0, 0.4, 17).tolist()
LEVELS = [(f,) for f in GRID]
INPUTS = {
    "numbers": "fitted_state",
    "last_f": "summary.f[last_year]",
    "selectivity": "commercial.selectivity",
    "catch_weight": "growth.catch",
    "spawning_weight": "growth.spawning * maturity.at_age",
    "alpha": "recruitment.curve.alpha",
    "beta": "recruitment.curve.beta",
    "sigma": "sigma_r",
    "unfished": "ssb[first_year]",
}


def compiled(fitted):
    rules = fitted.model.rules
    risks = Risks(rules, {rules[0].projection: Simulation(fitted, rules[0].projection, draws=None)})
    risks.run_together(rules[0], [])
    return risks


def ours(fitted):
    rules, risks = fitted.model.rules, compiled(fitted)
    risks.run_together(rules[0], LEVELS)
    return [
        [*(risks.risk(rule, rule.risks[0], f) for rule in rules), risks.catch(rules[0], f)] for f in LEVELS
    ]


def plain(
    replicates,
    numbers,
    last_f,
    selectivity,
    catch_weight,
    spawning_weight,
    alpha,
    beta,
    sigma,
    unfished,
    total,
):
    generator = np.random.default_rng(1)
    start = np.outer(numbers, np.maximum(1 + 0.8 / 1.96 * generator.standard_normal(replicates), 0.01))
    noise = np.exp(sigma * generator.standard_normal((25, replicates)))
    rows = []
    for f in GRID:
        n = start
        for year in range(26):
            fishing = (f if year else last_f) * selectivity
            z = 0.38 + fishing
            ssb = total(spawning_weight, n, np.exp(-0.875 * z))
            if year == 1:
                catch = total(catch_weight, n, fishing / z * (1 - np.exp(-z)))
            if year < 25:
                n = np.vstack([ssb / (alpha + beta * ssb) * noise[year], n[:-1] * np.exp(-z[:-1, None])])
        rows.append([*((ssb < share * unfished).mean() for share in (0.30, 0.25, 0.35)), catch.mean()])
    return rows


def as_written(weight, n, share):
    return (weight[:, None] * n * share[:, None]).sum(axis=0)


def tuned(weight, n, share):
    return (weight * share) @ n


def timed(job, *arguments, **named):
    times = []
    while len(times) < 9 and sum(times) < 4:
        began = time.process_time()
        found = job(*arguments, **named)
        times.append(time.process_time() - began)
    return min(times), np.array(found)


def main():
    headings = ("replicates", "ours, s", "x plain", "running", "x tuned", "x a tenth", "peak MB")
    print(*(f"{heading:>10}" for heading in headings))
    before = np.nan
    for replicates in (1000, 10_000, 100_000, 1_000_000):
        model = load_model(STOCK, overrides=[f"curve_with_noise.replicates = {replicates}"])
        fitted = fit_model(model)
        inputs = fitted.evaluate({name: model.quantity(formula) for name, formula in INPUTS.items()})
        took, found = timed(ours, fitted)
        running = took - timed(compiled, fitted)[0]
        peer, expected = timed(plain, replicates, **inputs, total=as_written)
        best, _ = timed(plain, replicates, **inputs, total=tuned)
        # The two draw different random numbers, so they agree to within sampling error.
        np.testing.assert_allclose(found[:, :3], expected[:, :3], atol=3 / np.sqrt(replicates))
        np.testing.assert_allclose(found[:, 3], expected[:, 3], rtol=2 / np.sqrt(replicates))
        tracemalloc.start()
        ours(fitted)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        ratios = (f"{ratio:10.2f}" for ratio in (took / peer, running / peer, took / best, took / before))
        print(f"{replicates:10,} {took:10.3f}", *ratios, f"{peak:10.0f}")
        before = took


if __name__ == "__main__":
    main()
