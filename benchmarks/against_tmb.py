"""The anchoíta assessment beside the same model in TMB, as ratios measured in one run.

    python benchmarks/against_tmb.py [--build FOLDER]

Needs R with TMB and a C++ compiler (Debian: r-cran-tmb), cbadsl's `mcmc` extra, and two idle cores.
`--build` keeps TMB's library and its compile time in FOLDER, and uses them again if the source is the same.
Exits with 1 if a floor is missed or the two programs disagree.
"""

import argparse
import compileall
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

HERE = Path(__file__).resolve().parent
STOCK = HERE.parent / "stocks" / "anchoita.stock"
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
REFITS, REFITS_FOR_WORKERS, PUBLISHED_CHAIN = 1000, 20_000, 2_500_000


def timed(*command):
    """Seconds, peak megabytes, and the `= name value` lines that a fresh process prints."""
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, env=ONE_THREAD) as process:
        lines = [line.split() for line in process.stdout.read().decode("utf-8", "replace").splitlines()]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    found = {line[1]: float(line[2]) for line in lines if line[:1] == ["="]}
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"wall": time.perf_counter() - began, "megabytes": megabytes, **found}


def best_of(times, measure, key="wall"):
    return min((measure() for _ in range(times)), key=lambda found: found[key])


def say(**figures):
    for name, value in figures.items():
        print("=", name, float(value))


# Our side. Each task runs in a process of its own, and so starts cold.


def fitted(*overrides, **settings):
    from cbadsl.assessment.loading import load_model
    from cbadsl.estimation.fitted import fit_model
    from cbadsl.estimation.settings import Settings

    return fit_model(load_model(STOCK, overrides=overrides), Settings(**settings))


def fit_task(_):
    from cbadsl.recording.fit import describe_series

    found = fitted()
    say(objective=found.fit.objective, last_ssb_se=describe_series(found).standard_errors["ssb"][-1])


def calls_task(_):
    import numpy as np

    found = fitted()
    objective = found.objective
    row = np.concatenate([found.fit.local.point, objective.constants()[0]])

    def seconds(function, number):
        return min(timeit.repeat(function, number=number, repeat=15)) / number

    def gradient(backend):
        """From Python, with the point copied in and the gradient copied out, as TMB's is called from R."""
        call, point = objective.kernel(backend).bind(), found.fit.local.point
        call.inputs[:] = row
        inputs = call.inputs[: point.size]
        return seconds(lambda: (np.copyto(inputs, point), call.run(), call.outputs.copy()), 1000)

    lanes, rows = objective.kernel("native", in_lanes=True), np.tile(row, (64, 1))
    say(native=gradient("native"), portable=gradient("portable"), lanes=seconds(lambda: lanes(rows), 50) / 64)


def refits_task(folder):
    import numpy as np

    from cbadsl.analyses.resampling import Resampler
    from cbadsl.estimation.refit import Refitter

    found = fitted()
    rows = Resampler(found, "residual")([np.random.default_rng([1, number]) for number in range(REFITS)])
    began = time.perf_counter()
    refits = Refitter(found.objective, found.fit, REFITS)(rows)
    say(seconds=time.perf_counter() - began)
    ages = rows[:, 34:238].reshape(REFITS, 34, 6)
    rows[:, 34:238] = (ages / ages.sum(-1, keepdims=True)).reshape(REFITS, -1)
    np.savetxt(folder / "replicates.csv", rows, delimiter=",")
    np.savetxt(folder / "ours.csv", np.stack([refits.objective, refits.converged], axis=1), delimiter=",")


def analysis(name, *overrides, jobs):
    """From the finished fit to the analysis's results: loading, compiling and summaries are all counted."""
    found = fitted(*overrides, jobs=jobs)
    began = time.perf_counter()
    from cbadsl.analyses.study import Study

    outcome = Study(found).outcome(name)
    say(seconds=time.perf_counter() - began)
    return outcome


def mcmc_task(_):
    results = analysis("mcmc", jobs=1).results
    say(ess=results.least_ess_bulk.value, rhat=results.most_rhat.value)


def workers_task(jobs):
    settings = f"bootstrap.replicates={REFITS_FOR_WORKERS}", "bootstrap.method=residual"
    draws = analysis("bootstrap", *settings, jobs=jobs).draws
    say(digest=int(hashlib.sha256(draws.tobytes()).hexdigest()[:12], 16))


TASKS = {
    "fit": fit_task,
    "calls": calls_task,
    "refits": refits_task,
    "mcmc": mcmc_task,
    "one_worker": lambda _: workers_task(1),
    "two_workers": lambda _: workers_task(2),
}


def compile_seconds(folder, tmb):
    source, record = HERE / "tmb" / "anchoita.cpp", folder / "compiled.json"
    digest = hashlib.sha256(source.read_bytes()).hexdigest()
    if record.exists() and (earlier := json.loads(record.read_text(encoding="utf-8")))["source"] == digest:
        print("TMB's compile time is that of an earlier run.")
        return earlier["seconds"]
    shutil.copy(source, folder)
    seconds = tmb("compile")["wall"]
    record.write_text(json.dumps({"source": digest, "seconds": seconds}), encoding="utf-8")
    return seconds


def compare_refits(folder):
    """TMB leaves one element of each sum unbounded; where that breaks its bound, it solved another problem."""
    import numpy as np

    ours, converged = np.loadtxt(folder / "ours.csv", delimiter=",").T
    theirs, _, within, _ = np.loadtxt(folder / "refits.csv", delimiter=",").T
    gaps = (ours - theirs)[within > 0]
    text = (
        f"refits: {converged.sum():.0f} of ours converged; of the {gaps.size} where TMB kept every bound, "
        f"{(np.abs(gaps) < 1e-6).sum()} have our objective to 1e-6, and in {(gaps >= 1e-6).sum()} TMB's is lower"
    )
    return text, bool(converged.all() and gaps.size > 0.9 * REFITS and (gaps < 1e-6).all())


def main(folder, scratch):
    def tmb(task):
        return timed("Rscript", HERE / "tmb" / "anchoita.R", task, folder, STOCK.with_suffix(""))

    def ours(task):
        return timed(sys.executable, __file__, "--task", task, "--build", folder)

    def whole_run():
        return timed(sys.executable, "-m", "cbadsl", "run", STOCK, "--out", tempfile.mkdtemp(dir=scratch))

    # pip compiles a package to bytecode when it installs it; a checkout may not have been.
    compileall.compile_dir(HERE.parent / "cbadsl", quiet=1)
    compiling, their_fit = compile_seconds(folder, tmb), best_of(3, lambda: tmb("fit"))
    our_fit, run = best_of(3, lambda: ours("fit")), best_of(3, whole_run)
    their_calls, our_calls = (
        best_of(3, lambda: tmb("calls"), "gradient"),
        best_of(3, lambda: ours("calls"), "native"),
    )
    our_refits, their_refits = (
        best_of(3, lambda: ours("refits"), "seconds"),
        best_of(3, lambda: tmb("refits"), "seconds"),
    )
    chains = ours("mcmc")
    # In turn, so that a slow spell of the machine falls on both.
    pairs = [(ours("one_worker"), ours("two_workers")) for _ in range(5)]
    gains = [alone["seconds"] / together["seconds"] for alone, together in pairs]
    one, two = pairs[gains.index(sorted(gains)[len(gains) // 2])]

    cold, gradient = compiling + their_fit["wall"], their_calls["gradient"] * 1e6
    rows = [
        ("one gradient (µs)", gradient, our_calls["native"] * 1e6, 4),
        ("  in SIMD lanes (µs)", gradient, our_calls["lanes"] * 1e6, None),
        ("  portable back end (µs)", gradient, our_calls["portable"] * 1e6, None),
        ("edited file to standard errors (s)", cold, our_fit["wall"], 25),
        ("whole run, with report (s)", cold, run["wall"], 12),
        (f"{REFITS:,} bootstrap refits (s)", their_refits["seconds"], our_refits["seconds"], 3),
        ("MCMC; TMB: 2.5 million values (s)", PUBLISHED_CHAIN * their_calls["value"], chains["seconds"], 5),
        (f"{REFITS_FOR_WORKERS:,} refits, 1 worker : 2 (s)", one["seconds"], two["seconds"], 1.7),
    ]
    checks = [
        (
            f"objective: TMB {their_fit['objective']:.7f}, ours {our_fit['objective']:.7f}",
            abs(their_fit["objective"] - our_fit["objective"]) < 1e-6,
        ),
        (
            f"standard error of the last SSB: TMB {their_fit['last_ssb_se']:,.0f}, ours {our_fit['last_ssb_se']:,.0f}",
            abs(our_fit["last_ssb_se"] / their_fit["last_ssb_se"] - 1) < 1e-3,
        ),
        compare_refits(folder),
        (
            f"MCMC: least bulk ESS {chains['ess']:,.0f} (1,000 needed), highest R-hat {chains['rhat']:.4f} (1.01)",
            chains["ess"] >= 1000 and chains["rhat"] <= 1.01,
        ),
        ("one worker and two give the same bits", one["digest"] == two["digest"]),
        (f"peak memory of the whole run: {run['megabytes']:.0f} MB (1,000 allowed)", run["megabytes"] < 1000),
    ]
    print(f"\n{'':36}{'TMB':>9}{'cbadsl':>9}{'ratio':>8}{'floor':>7}")
    for name, theirs, own, floor in rows:
        judged = "" if floor is None else f"{floor:7g}  {'met' if theirs / own >= floor else 'NOT MET'}"
        print(f"{name:36}{theirs:9.2f}{own:9.2f}{theirs / own:8.2f}{judged}")
    print(f"\nTMB's compile took {compiling:.0f} s. The workers' times are the median pair of five, whose")
    print(
        f"ratios run from {min(gains):.2f} to {max(gains):.2f}. The other times but MCMC's are the best of three."
    )
    for text, passed in checks:
        print("ok    " if passed else "FAILED", text)
    return all(passed for _, passed in checks) and all(a / b >= (floor or 0) for _, a, b, floor in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--build", type=Path, metavar="FOLDER")
    parser.add_argument("--task", choices=TASKS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.task:
        TASKS[options.task](options.build)
    elif shutil.which("Rscript") is None:
        sys.exit("Rscript was not found: install R and its package TMB.")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            build = (options.build or Path(scratch)).resolve()
            build.mkdir(parents=True, exist_ok=True)
            sys.exit(0 if main(build, scratch) else 1)
