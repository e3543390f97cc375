"""The anchoíta's refits and MCMC beside the same model in TMB, as ratios measured in one run.

    python benchmarks/against_tmb.py [--build FOLDER]

Needs R with TMB and a C++ compiler (Debian: r-cran-tmb), cbadsl's `mcmc` extra, and two idle cores.
`--build` keeps TMB's library in FOLDER, and uses it again if the source is the same.
Exits with 1 if a floor is missed or the two programs disagree.
"""

import argparse
import hashlib
import shutil
import sys
import tempfile
import time
from pathlib import Path

from anchoita_tasks import fit_task, fitted, say
from timing import COMMON_R, HERE, STOCK, best_of, compile_bytecode, timed

REFITS, REFITS_FOR_WORKERS, PUBLISHED_CHAIN = 1000, 20_000, 2_500_000


# Our side. Each task runs in a process of its own, and so starts cold.


def refits_task(folder):
    import numpy as np

    from cbadsl.analyses.resampling import Resampler
    from cbadsl.estimation.refit import Refitter

    found = fitted(STOCK)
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
    found = fitted(STOCK, *overrides, jobs=jobs)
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
    "fit": lambda _: fit_task(STOCK),
    "refits": refits_task,
    "mcmc": mcmc_task,
    "one_worker": lambda _: workers_task(1),
    "two_workers": lambda _: workers_task(2),
}


def build_library(folder, tmb):
    """Compiles TMB's model, unless the folder already holds it."""
    source = HERE / "tmb" / "anchoita.cpp"
    record = folder / "compiled.sha256"
    digest = hashlib.sha256(source.read_bytes()).hexdigest()
    if not record.exists() or record.read_text(encoding="utf-8") != digest:
        shutil.copy(source, folder)
        tmb("compile")
        record.write_text(digest, encoding="utf-8")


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


def main(folder):
    def tmb(task):
        return timed("Rscript", HERE / "tmb" / "anchoita.R", task, folder, STOCK.with_suffix(""), COMMON_R)

    def ours(task):
        return timed(sys.executable, __file__, "--task", task, "--build", folder)

    compile_bytecode()
    build_library(folder, tmb)
    their_fit = tmb("fit")
    our_fit = ours("fit")
    their_calls = best_of(3, lambda: tmb("calls"), "value")
    # In turn, so that a slow spell of the machine falls on both.
    refits = [(ours("refits")["seconds"], tmb("refits")["seconds"]) for _ in range(3)]
    our_refits, their_refits = map(min, zip(*refits, strict=True))
    chains = ours("mcmc")
    pairs = [(ours("one_worker"), ours("two_workers")) for _ in range(5)]
    gains = [alone["seconds"] / together["seconds"] for alone, together in pairs]
    one, two = pairs[gains.index(sorted(gains)[len(gains) // 2])]

    rows = [
        (f"{REFITS:,} bootstrap refits (s)", their_refits, our_refits, 10),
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
    ]
    print(f"\n{'':36}{'TMB':>9}{'cbadsl':>9}{'ratio':>8}{'floor':>7}")
    for name, theirs, own, floor in rows:
        judged = "" if floor is None else f"{floor:7g}  {'met' if theirs / own >= floor else 'NOT MET'}"
        print(f"{name:36}{theirs:9.2f}{own:9.2f}{theirs / own:8.2f}{judged}")
    print(
        f"\nThe workers' times are the median pair of five, with ratios of {min(gains):.2f} to {max(gains):.2f}."
    )
    print("The refits' are the best of three. TMB's C++ compile is not counted; ours is.")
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
            sys.exit(0 if main(build) else 1)
