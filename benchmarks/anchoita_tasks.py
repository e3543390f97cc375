"""Our side of against_rtmb.py. Each task runs in a process of its own, and prints `= name value` lines.

python benchmarks/anchoita_tasks.py fit|edits|calls FILE [FILE ...]
python benchmarks/anchoita_tasks.py overrides FILE MORTALITY [MORTALITY ...]
"""

import sys
import time
from pathlib import Path


def say(**figures):
    for name, value in figures.items():
        print("=", name, float(value))


def fitted(file, *overrides, advice=True, **settings):
    from cbadsl.assessment.loading import load_model
    from cbadsl.estimation.fitted import fit_model
    from cbadsl.estimation.settings import Settings

    return fit_model(load_model(Path(file), overrides=overrides, advice=advice), Settings(**settings))


def to_standard_errors(file, *overrides, advice=True):
    """Reads and checks the file, fits it, and works out the standard errors of every yearly series.

    With `advice` it also builds and checks the reference points, the projection and the rule.
    """
    from cbadsl.recording.fit import describe_series

    found = fitted(file, *overrides, advice=advice)
    standard_errors = describe_series(found).standard_errors
    return {"objective": found.fit.objective, "last_ssb_se": standard_errors["ssb"][-1]}


def fit_task(file):
    say(**to_standard_errors(file))


def say_median_time(work, first, *edits):
    """The median time of the work after the first time."""
    from statistics import median

    work(first)
    seconds = []
    for edit in edits:
        began = time.perf_counter()
        answer = work(edit)
        seconds.append(time.perf_counter() - began)
    say(seconds=median(seconds), **answer)


def edits_task(*files):
    """Each file differs from the others in one value."""
    say_median_time(to_standard_errors, *files)


def overrides_task(file, *mortalities):
    """The fit alone, at each natural mortality."""
    changes = [f"mortality.natural={mortality}" for mortality in mortalities]
    say_median_time(lambda change: to_standard_errors(file, change, advice=False), *changes)


def calls_task(file):
    import timeit

    import numpy as np

    found = fitted(file)
    objective = found.objective
    point = found.fit.local.point
    row = np.concatenate([point, objective.constants()[0]])

    def seconds(function, number):
        return min(timeit.repeat(function, number=number, repeat=15)) / number

    def gradient(backend):
        """From Python, with the point copied in and the gradient copied out, as RTMB's is called from R."""
        call = objective.kernel(backend).bind()
        call.inputs[:] = row
        inputs = call.inputs[: point.size]
        return seconds(lambda: (np.copyto(inputs, point), call.run(), call.outputs.copy()), 1000)

    lanes = objective.kernel("native", in_lanes=True)
    rows = np.tile(row, (64, 1))
    say(native=gradient("native"), portable=gradient("portable"), lanes=seconds(lambda: lanes(rows), 50) / 64)


if __name__ == "__main__":
    task, *files = sys.argv[1:]
    tasks = {"fit": fit_task, "edits": edits_task, "overrides": overrides_task, "calls": calls_task}
    tasks[task](*files)
