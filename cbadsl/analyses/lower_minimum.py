"""A minimum below the fit's, which any analysis that moves the parameters may come upon."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.minima import LOWER_BY, is_impossible
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

if TYPE_CHECKING:
    from cbadsl.analyses.study import Study

_MOST_EVALUATED = 500


def look_for_lower_minimum(study: Study, analysis: str, thetas: np.ndarray) -> list[Message]:
    """Fits the real data from the most promising rows of `thetas`, and warns if that betters the fit."""
    from cbadsl.estimation.refit import Refitter

    thetas = thetas[np.isfinite(thetas).all(axis=1)]
    if not len(thetas):
        return []
    starts = thetas[sorted({_lowest(study, thetas), _farthest(study, thetas)})]
    refits = Refitter(study.objective, study.fit, len(starts))(starts=starts)
    fitted = study.fitted
    for row in np.argsort(refits.objective):
        # Even a search that did not converge shows that the fit can be bettered.
        if refits.objective[row] < study.fit.objective - LOWER_BY:
            there = Fitted(study.model, fitted.settings, fitted.numpy, None, None, refits.theta[row])
            if not is_impossible(there.fault):
                return [warn_of_lower_minimum(study, analysis, there.theta, refits.objective[row])]
    return []


def _lowest(study: Study, thetas: np.ndarray) -> int:
    """The row that fits the real data best. Of many rows, an even sample is tried."""
    rows = np.linspace(0, len(thetas) - 1, min(len(thetas), _MOST_EVALUATED)).round().astype(int)
    objectives = np.array([study.objective.terms(thetas[row]).sum() for row in rows])
    return int(rows[np.argmin(np.nan_to_num(objectives, nan=np.inf))])


def _farthest(study: Study, thetas: np.ndarray) -> int:
    """The row most standard errors from the estimates, which is the likeliest to lie in another valley."""
    local, space = study.fit.local, study.fit.space
    steps = np.clip(space.to_search(thetas), space.lower, space.upper) - local.point
    return int(np.argmax(((steps @ local.hessian) * steps).sum(axis=1)))


def warn_of_lower_minimum(study: Study, analysis: str, theta: np.ndarray, objective: float) -> Message:
    """It puts the whole run in doubt, so it goes among the run's warnings. The results keep the lowest."""
    gain = study.fit.objective - objective
    cause = msg(
        "`{analysis}` found an objective {gain:.4g} below the fit's, so the estimates are not the best ones",
        analysis=analysis,
        gain=gain,
    )
    hint = msg("start the fit from the better values, which the report lists under “Convergence”")
    study.fitted.warnings.append(Problem("lower-minimum", cause, None, hint))
    if not study.lower_minimum or objective < study.lower_minimum["objective"] - LOWER_BY:
        parameters = dict(zip(study.fit.space.addresses, theta, strict=True))
        study.lower_minimum = {"found_by": analysis, "objective": objective, "parameters": parameters}
    return msg("The fit is not the lowest minimum: an objective {gain:.4g} below it was found.", gain=gain)
