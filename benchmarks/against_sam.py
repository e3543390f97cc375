"""North Sea cod, with 636 random effects, beside SAM, as ratios of processor time measured in one run.

    python benchmarks/against_sam.py REFERENCE_DATA [--rounds N] [--library FOLDER]

Needs R with SAM's package `stockassessment`, and an idle machine. `--library` is the R library that holds it, if R
does not find it. REFERENCE_DATA is the folder of outside data that the tests read.
Exits with 1 if a floor is missed or the two programs disagree.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from timing import HERE, ONE_THREAD, compile_bytecode, timed

sys.path.insert(0, str(HERE.parent))
from tests.estimation.laplace import peers

# Each gradient is at its own point, this far from the estimates in every parameter: a step late in a search.
GRADIENTS = 20
SPREAD = 0.01
# The most that each ratio may be, and what we aim at. A row with neither is only shown.
CEILINGS_AND_GOALS = {
    "first fit with standard errors (s)": (1 / 2, 1 / 5),
    "value and gradient, native (ms)": (1 / 3, 1 / 10),
    "  beside SAM's gradient alone (ms)": None,
    "value and gradient, portable (ms)": None,
    "ten times the years: gradient (ms)": (12, 10),
    "  its working memory (MB)": (12, 10),
    "  all that the model holds (MB)": (12, 10),
}


def ten_times_the_years(reference, folder):
    """The cod with its 53 years of data ten times over."""
    file = peers.cod(reference, folder)
    first = 1963 - 4 * 53
    last = first + 529
    for name, (first_year, rows) in peers.cod_tables(reference).items():
        once = np.full((53, rows.shape[1]), np.nan)
        once[first_year - 1963 :][: len(rows)] = rows
        peers.write_table(folder / f"{name}.csv", first, np.tile(once, (10, 1)))
    text = file.read_text(encoding="utf-8")
    for year, other in {1963: first, 1964: first + 1, 2015: last}.items():
        text = text.replace(f"{year}..", f"{other}..").replace(f"..{year}", f"..{other}")
    file.write_text(text, encoding="utf-8")
    return file


def ours(task, file):
    return timed(sys.executable, HERE / "sam" / "cod.py", task, file, GRADIENTS, SPREAD)


def one_round(reference, cod, long_cod):
    """For each row, the figure to compare with and ours, measured in turn so that a slow spell falls on both."""
    lowestoft = reference / "lowestoft" / "nscod"
    configuration = reference / "sam_north_sea" / "nscod" / "model.cfg"
    sam = timed("Rscript", HERE / "sam" / "cod.R", lowestoft, configuration, GRADIENTS, SPREAD)
    own = ours("fit", cod)
    if (
        abs(sam["objective"] - own["objective"]) > 1e-6
        or abs(own["last_ssb_se"] / sam["last_ssb_se"] - 1) > 1e-4
    ):
        sys.exit(f"the two programs disagree:\n{sam}\n{own}")
    short = ours("gradient", cod)
    long = ours("gradient", long_cod)
    rss_per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    pairs = [
        (sam["fit"], own["fit"]),
        (sam["value_and_gradient"] * 1000, own["native"] * 1000),
        (sam["gradient"] * 1000, own["native"] * 1000),
        (sam["value_and_gradient"] * 1000, own["gradient"] * 1000),
        (short["gradient"] * 1000, long["gradient"] * 1000),
        (short["working_bytes"] / 2**20, long["working_bytes"] / 2**20),
        (short["growth"] / rss_per_megabyte, long["growth"] / rss_per_megabyte),
    ]
    return dict(zip(CEILINGS_AND_GOALS, pairs, strict=True))


def main(reference, folder, count):
    compile_bytecode()
    (folder / "long").mkdir()
    cod = peers.cod(reference, folder)
    long_cod = ten_times_the_years(reference, folder / "long")
    rounds = [one_round(reference, cod, long_cod) for _ in range(count)]

    print(f"\n{'':38}{'beside':>8}{'cbadsl':>8}{'ratio':>7}{'range':>14}{'most':>7}{'goal':>6}")
    all_met = True
    for name, limits in CEILINGS_AND_GOALS.items():
        pairs = [measured[name] for measured in rounds]
        ratios = [own / beside for beside, own in pairs]
        beside, own = map(median, zip(*pairs, strict=True))
        line = f"{name:38}{beside:8.2f}{own:8.2f}{median(ratios):7.2f}{min(ratios):7.2f}{max(ratios):7.2f}"
        if limits is not None:
            ceiling, goal = limits
            met = median(ratios) <= ceiling
            all_met &= met
            line += f"{ceiling:7.2f}{goal:6.2g}  {'met' if met else 'NOT MET'}"
        print(line)
    print(
        f"\nMedians of {count} rounds. The first four rows are beside SAM, and the others beside our own 53 years."
    )
    print("Both programs reached the same objective (1e-6) and standard error of the last SSB (1e-4).")
    return all_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("reference", type=Path, metavar="REFERENCE_DATA")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--library", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if shutil.which("Rscript") is None:
        sys.exit("Rscript was not found: install R and SAM's package, stockassessment.")
    if options.library:
        ONE_THREAD["R_LIBS"] = str(options.library.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(options.reference.resolve(), Path(scratch), options.rounds) else 1)
