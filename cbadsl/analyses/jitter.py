"""Fits from scattered starting values, which show whether the estimates are at the lowest minimum."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.lower_minimum import warn_of_lower_minimum
from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks, failure_text, failures_by_cause
from cbadsl.estimation.minima import LOWER_BY, leaves_catch_untaken
from cbadsl.estimation.starts import scattered_start
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.results.analyses import Jitter, JitterMinimum
from cbadsl.results.values import numbers
from cbadsl.spec.blocks.analyses import JitterBlock

# It loads CasADi, which `cbadsl check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.objective import Objective

_BATCH = 5
_MINIMA_SHOWN = 5
# About how many gradients a fit takes for each element of the parameters. It decides the back end.
_GRADIENTS_PER_ELEMENT = 15
# Scattered starts often fail, and that says little of the fit.
_TOLERATED_FAILURES = 0.5


@dataclass(frozen=True)
class _Fits:
    """The work of the replicates: each fits the real data from a start of its own."""

    objective: Objective
    spread: float
    streams: Streams

    def __call__(self, replicates: range) -> Rows:
        from cbadsl.estimation.fit import fit

        objective = self.objective
        fits = []
        for number in replicates:
            start = scattered_start(objective.space, self.spread, self.streams(number))
            fits.append(fit(objective, start=start))
        return {
            "theta": np.array([objective.completed(found.theta, found.mode) for found in fits]),
            "objective": np.array([found.objective for found in fits]),
            "failure": np.array([failure_text(objective, found) for found in fits]),
            "possible": np.array([not leaves_catch_untaken(objective, found.components) for found in fits]),
        }


def analyse(study: Study) -> Outcome:
    settings = study.settings(JitterBlock)
    count = settings.replicates
    objective = copy.copy(study.objective)
    objective.backend = objective.backend_for(count * _GRADIENTS_PER_ELEMENT * objective.space.size)
    work = _Fits(objective, settings.spread, study.streams("jitter"))
    rows = study.replicates("jitter", work, count, batch=_BATCH)

    converged = rows["failure"] == ""
    rises = rows["objective"][converged] - study.fit.objective
    same = int((np.abs(rises) <= LOWER_BY).sum())
    higher = int((rises > LOWER_BY).sum())
    failed = count - len(rises)

    remarks = Remarks()
    remarks.findings.append(
        msg("{same:,} of {count:,} scattered starts came back to the fit's minimum.", same=same, count=count)
    )
    if higher:
        remarks.notes.append(msg("Starts that ended at a higher minimum: {higher:,}.", higher=higher))
    best_parameters = {}
    best = _row_below_the_fit(rows, study.fit.objective)
    if best is not None:
        theta = rows["theta"][best]
        remarks.warnings.append(warn_of_lower_minimum(study, "jitter", theta, rows["objective"][best]))
        best_parameters = dict(zip(study.fit.space.addresses, theta, strict=True))
    elif not same:
        remarks.warnings.append(msg("The fit's minimum could not be confirmed."))
    else:
        remarks.findings.append(msg("None found a lower one."))
    verdict = remarks.verdict(failed, count, tolerated=_TOLERATED_FAILURES)

    results = Jitter(
        verdict=verdict.text,
        standing=verdict.standing,
        refits=count,
        failed=failed,
        spread=settings.spread,
        objectives=numbers(rows["objective"]),
        converged=converged.tolist(),
        same=same,
        higher=higher,
        lower=len(rises) - same - higher,
        minima=_minima(study.model, rows["theta"][converged], rows["objective"][converged]),
        failures=failures_by_cause(rows["failure"]),
        best=best_parameters,
    )
    return Outcome(results)


def _row_below_the_fit(rows: Rows, fitted_objective: float) -> int | None:
    """The search that ended lowest, if it bettered the fit. That counts even if the search did not converge."""
    rises = rows["objective"] - fitted_objective
    rises = np.where(np.isnan(rises) | ~rows["possible"], np.inf, rises)
    lowest = int(np.argmin(rises))
    return lowest if rises[lowest] < -LOWER_BY else None


def _minima(model: Model, thetas: np.ndarray, objectives: np.ndarray) -> list[JitterMinimum]:
    """The distinct minima from the lowest up, the first few with the stock that they imply."""
    rows_by_minimum: list[list[int]] = []
    for row in np.argsort(objectives, kind="stable").tolist():
        if rows_by_minimum and objectives[row] <= objectives[rows_by_minimum[-1][0]] + LOWER_BY:
            rows_by_minimum[-1].append(row)
        else:
            rows_by_minimum.append([row])

    measures = Measures(model, estimated_series(model))
    minima: list[JitterMinimum] = []
    for rows in rows_by_minimum:
        lowest = rows[0]
        minimum = JitterMinimum(objective=objectives[lowest], count=len(rows))
        if len(minima) < _MINIMA_SHOWN:
            minimum = minimum.updated(series=measures.at(thetas[lowest]))
        minima.append(minimum)
    return minima


ANALYSIS = Analysis(analyse)
