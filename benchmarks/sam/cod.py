"""Times cbadsl on North Sea cod. Arguments: `fit` or `gradient`, the file, the number of gradients, their spread."""

import resource
import sys
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np

# SAM's package is loaded before its clock starts, and so are ours.
import cbadsl.estimation.delta
import cbadsl.estimation.laplace.objective
import cbadsl.estimation.restarts  # noqa: F401
from cbadsl.assessment.loading import load_model
from cbadsl.estimation.fitted import fit_model, objective_of
from cbadsl.families import blocks_by_family, family_named
from cbadsl.library import whole_library


def seconds_of_a_gradient(marginal, point, count, spread, backend="portable"):
    """The mean over points about `point`, in the quickest of three passes. Each point needs its own inner solve."""
    kernel = marginal.kernel(backend)
    kernel(np.hstack([point[None], marginal.constants()]))
    points = point + np.random.default_rng(1).normal(0, spread, (count, point.size))
    rows = np.hstack([points, np.repeat(marginal.constants(), count, axis=0)])
    assert np.isfinite(kernel(rows[:1])).all()
    return min(timeit.repeat(lambda: kernel(rows), timer=time.process_time, repeat=3, number=1)) / count


def fit(file, count, spread):
    """From the file to the standard errors of every parameter, state and series."""
    began = time.process_time()
    fitted = fit_model(load_model(file))
    fitted.check()
    assert np.isfinite(fitted.fit.se).all()
    errors = fitted.standard_errors(fitted.model.series)
    seconds = time.process_time() - began
    return {
        "fit": seconds,
        "gradient": seconds_of_a_gradient(fitted.objective, fitted.fit.local.point, count, spread),
        "native": seconds_of_a_gradient(fitted.objective, fitted.fit.local.point, count, spread, "native"),
        "objective": fitted.fit.objective,
        "last_ssb_se": errors["ssb"][-1] / fitted.value(fitted.model.series["ssb"])[-1],
    }


def gradient(file, count, spread):
    """At the starting values: the time of a gradient, the memory that it takes, and all that the model holds."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    marginal = objective_of(load_model(file))
    point = marginal.space.to_search(marginal.space.start)
    seconds = seconds_of_a_gradient(marginal, point, count, spread)
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    tracemalloc.start()
    seconds_of_a_gradient(marginal, point, 1, spread)
    return {"gradient": seconds, "working_bytes": tracemalloc.get_traced_memory()[1], "growth": growth}


if __name__ == "__main__":
    whole_library()
    blocks_by_family()
    family_named("catch_at_age")
    task = {"fit": fit, "gradient": gradient}[sys.argv[1]]
    for name, value in task(Path(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4])).items():
        print("=", name, value)
