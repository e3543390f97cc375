"""The anchoíta assessment beside the same model in RTMB, as ratios measured in one run.

    python benchmarks/against_rtmb.py [--rounds N] [--library FOLDER]

Needs R with RTMB, and an idle machine. `--library` is the R library that holds RTMB, if R does not find it.
Every fit is of a natural mortality that no earlier one had, so that nothing that was kept can give its answer.
RTMB's model has no catch advice, so the first two rows leave ours out too: `cbadsl fit`, and an override
of a stock loaded with `advice=False`.
The line under each is a Python program that also builds and checks the advice, without running it.
Exits with 1 if a floor is missed or the two programs disagree.
"""

import argparse
import itertools
import random
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from timing import COMMON_R, HERE, ONE_THREAD, STOCK, compile_bytecode, timed

EDITS = 7
# How many times as fast as RTMB we must be, and how many we aim to be.
FLOORS_AND_GOALS = {
    "new process, to standard errors (s)": (2.5, 5),
    "open process, one edit (s)": (1 / 2.5, 1),
    "whole run; RTMB: its cold fit (s)": (1 / 1.25, 2),
    "native gradient (µs)": (8, 15),
}


class Edits:
    """Copies of the anchoíta, each with its own natural mortality just above the file's."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(STOCK.with_suffix(""), folder / STOCK.stem)
        # Another run of this benchmark must not have seen them either.
        self.steps = itertools.count(random.uniform(1, 2))

    def next(self):
        """A natural mortality, and the file that has it."""
        mortality = f"{1.01 + next(self.steps) * 1e-5:.12f}"
        text = STOCK.read_text(encoding="utf-8")
        before, found, after = text.partition("= 1.01\n")
        assert found, "the anchoíta's natural mortality is no longer written as 1.01"
        file = self.folder / f"m{mortality.replace('.', '_')}.stock"
        file.write_text(f"{before}= {mortality}\n{after}", encoding="utf-8")
        return mortality, file


def rtmb(task, *mortalities):
    return timed("Rscript", HERE / "rtmb" / "anchoita.R", task, STOCK.with_suffix(""), COMMON_R, *mortalities)


def ours(task, *files):
    return timed(sys.executable, HERE / "anchoita_tasks.py", task, *files)


def our_fit_command(file):
    """The time of `cbadsl fit`, and the answer that it prints."""
    measured = timed(sys.executable, "-m", "cbadsl", "fit", file)
    by_first_word = {line[0]: line for line in measured["lines"] if line}
    standard_error = by_first_word["2023"][by_first_word["Year"].index("ssb_se")]
    objective = by_first_word["Fit"][by_first_word["Fit"].index("objective") + 1]
    return measured | {
        "objective": float(objective.rstrip(",")),
        "last_ssb_se": float(standard_error.replace(",", "")),
    }


def same_answer(theirs, own):
    same_objective = abs(theirs["objective"] - own["objective"]) < 1e-6
    return same_objective and abs(own["last_ssb_se"] / theirs["last_ssb_se"] - 1) < 1e-3


def one_round(edits):
    """RTMB's figure and ours for each row, measured in turn so that a slow spell falls on both."""
    mortality, file = edits.next()
    their_fit = rtmb("fit", mortality)
    our_fit = our_fit_command(file)
    with_advice = ours("fit", file)
    _, other_file = edits.next()
    run = timed(sys.executable, "-m", "cbadsl", "run", other_file, "--out", other_file.with_suffix(""))

    mortalities, files = zip(*(edits.next() for _ in range(1 + EDITS)), strict=True)
    their_edits = rtmb("edits", *mortalities)
    our_edits = ours("overrides", STOCK, *mortalities)
    edits_with_advice = ours("edits", *files)
    gradient = rtmb("calls", mortality)["gradient"] * 1e6
    calls = ours("calls", file)
    if not same_answer(their_fit, our_fit) or not same_answer(their_edits, our_edits):
        sys.exit(f"the two programs disagree:\n{their_fit}\n{our_fit}\n{their_edits}\n{our_edits}")
    return {
        "new process, to standard errors (s)": (their_fit["wall"], our_fit["wall"]),
        "  Python, checking the advice too (s)": (their_fit["wall"], with_advice["wall"]),
        "open process, one edit (s)": (their_edits["seconds"], our_edits["seconds"]),
        "  an edited file, and its advice (s)": (their_edits["seconds"], edits_with_advice["seconds"]),
        "whole run; RTMB: its cold fit (s)": (their_fit["wall"], run["wall"]),
        "  its peak memory (MB)": (their_fit["megabytes"], run["megabytes"]),
        "native gradient (µs)": (gradient, calls["native"] * 1e6),
        "  in SIMD lanes (µs)": (gradient, calls["lanes"] * 1e6),
        "  portable back end (µs)": (gradient, calls["portable"] * 1e6),
    }


def main(folder, count):
    compile_bytecode()
    edits = Edits(folder)
    # Both programs get their files into memory, and cbadsl makes what it keeps after an install.
    mortality, file = edits.next()
    rtmb("fit", mortality)
    timed(sys.executable, "-m", "cbadsl", "run", file, "--out", file.with_suffix(""))
    rounds = [one_round(edits) for _ in range(count)]

    print(f"\n{'':38}{'RTMB':>8}{'cbadsl':>8}{'ratio':>7}{'range':>14}{'floor':>7}{'goal':>6}")
    all_met = True
    for name in rounds[0]:
        pairs = [measured[name] for measured in rounds]
        ratios = [theirs / own for theirs, own in pairs]
        theirs, own = map(median, zip(*pairs, strict=True))
        line = f"{name:38}{theirs:8.3f}{own:8.3f}{median(ratios):7.2f}{min(ratios):7.2f}{max(ratios):7.2f}"
        if name in FLOORS_AND_GOALS:
            floor, goal = FLOORS_AND_GOALS[name]
            met = median(ratios) >= floor
            all_met &= met
            line += f"{floor:7g}{goal:6g}  {'met' if met else 'NOT MET'}"
        print(line)
    print(f"\nMedians of {count} rounds. A ratio is RTMB's figure over ours in the same round.")
    print("Both programs reached the same objective (1e-6) and standard error of the last SSB (0.1%).")
    return all_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--library", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if shutil.which("Rscript") is None:
        sys.exit("Rscript was not found: install R and its package RTMB.")
    if options.library:
        ONE_THREAD["R_LIBS"] = str(options.library.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch), options.rounds) else 1)
