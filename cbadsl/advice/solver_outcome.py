"""How a search ended, as the results hold it."""

from __future__ import annotations

from cbadsl.estimation.solvers import SolverReport
from cbadsl.results.common import SolverOutcome


def solver_outcome(report: SolverReport | None) -> SolverOutcome | None:
    """The record of a search; None where none was made."""
    if report is None:
        return None
    return SolverOutcome(
        target=report.target,
        result=report.result,
        lower=report.lower,
        upper=report.upper,
        bound_hit=report.bound_hit,
    )
