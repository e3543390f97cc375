"""Fits from scattered starting values, which show whether the estimates are at the lowest minimum."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.lower_minimum import warn_of_lower_minimum
from cbadsl.analyses.measures import Measures, estimated_series
from cbadsl.analyses.study import Outcome, Study
from cbadsl.analyses.verdicts import failure_text, failures_by_cause, judged
from cbadsl.estimation.minima import LOWER_BY, leaves_catch_untaken
from cbadsl.estimation.starts import scattered_start
from cbadsl.language.messages import msg
from cbadsl.replicates import Rows, Streams
from cbadsl.spec.blocks.analyses import JitterBlock

if TYPE_CHECKING:
    from cbadsl.estimation.objective import Objective

_MINIMA_SHOWN = 5
_GRADIENTS_PER_ELEMENT = 15


@dataclass(frozen=True)
class _Fits:
    objective: Objective
    spread: float
    streams: Streams

    def __call__(self, numbers: range) -> Rows:
        from cbadsl.estimation.fit import fit

        starts = (scattered_start(self.objective.space, self.spread, self.streams(n)) for n in numbers)
        fits = [fit(self.objective, start=start) for start in starts]
        return {
            "theta": np.array([own.theta for own in fits]),
            "objective": np.array([own.objective for own in fits]),
            "failure": np.array([failure_text(self.objective, own) for own in fits]),
            "possible": np.array([not leaves_catch_untaken(self.objective, own.components) for own in fits]),
        }


def analyse(study: Study) -> Outcome:
    settings, objective = study.settings(JitterBlock), copy.copy(study.objective)
    count = settings.replicates
    objective.backend = objective.backend_for(count * _GRADIENTS_PER_ELEMENT * objective.space.size)
    rows = study.replicates(
        "jitter", _Fits(objective, settings.spread, study.streams("jitter")), count, batch=5
    )
    converged, rise = rows["failure"] == "", rows["objective"] - study.fit.objective
    same = int((converged & (np.abs(rise) <= LOWER_BY)).sum())
    higher = int((converged & (rise > LOWER_BY)).sum())
    results: dict[str, Any] = {
        "spread": settings.spread,
        "objectives": rows["objective"],
        "converged": converged,
        "same": same,
        "higher": higher,
        "lower": int(converged.sum()) - same - higher,
        "minima": _minima(study, rows["theta"][converged], rows["objective"][converged]),
        "failures": failures_by_cause(rows["failure"]),
    }
    findings = [
        msg("{same:,} of {count:,} scattered starts came back to the fit's minimum.", same=same, count=count)
    ]
    notes = [msg("Starts that ended at a higher minimum: {higher:,}.", higher=higher)] if higher else []
    warnings = []
    # Even a search that did not converge shows that the fit can be bettered.
    rise = np.where(np.isnan(rise) | ~rows["possible"], np.inf, rise)
    best = int(np.argmin(rise))
    if rise[best] < -LOWER_BY:
        warnings.append(warn_of_lower_minimum(study, "jitter", rows["theta"][best], rows["objective"][best]))
        results["best"] = dict(zip(objective.space.addresses, rows["theta"][best], strict=True))
    elif not same:
        warnings.append(msg("The fit's minimum could not be confirmed."))
    else:
        findings.append(msg("None found a lower one."))
    failed = int((~converged).sum())
    return Outcome(results | judged(findings, notes, warnings, failed, count, tolerated=0.5))


def _minima(study: Study, thetas: np.ndarray, objectives: np.ndarray) -> list[dict[str, Any]]:
    """The distinct minima from the lowest up, the first few with the stock that they imply."""
    measures, minima = Measures(study.model, estimated_series(study.model)), list[dict[str, Any]]()
    for row in np.argsort(objectives, kind="stable"):
        if not minima or objectives[row] > minima[-1]["objective"] + LOWER_BY:
            minima.append({"objective": objectives[row], "count": 0})
            minima[-1] |= {"series": measures.at(thetas[row])} if len(minima) <= _MINIMA_SHOWN else {}
        minima[-1]["count"] += 1
    return minima
