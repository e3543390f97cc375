"""The line in which `run` and `fit` both say how the search ended."""

from __future__ import annotations

from cbadsl.language.messages import Message, msg
from cbadsl.results.fit import FitSummary


def fit_line(fit: FitSummary) -> Message:
    if not fit.parameters:
        return msg("nothing was estimated; objective {objective:.6f}", objective=fit.objective)
    return msg(
        "converged; objective {objective:.6f}, parameters: {count}, largest gradient {gradient:.1e}",
        objective=fit.objective,
        count=len(fit.parameters) - fit.random_count,
        gradient=fit.max_gradient,
    )
