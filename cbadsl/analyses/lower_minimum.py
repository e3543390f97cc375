"""A minimum below the fit's, which any analysis that moves the parameters may come upon."""

from __future__ import annotations

import numpy as np

from cbadsl.analyses.study import Study
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.minima import LOWER_BY, is_impossible
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.results.fit import LowerMinimum

_MOST_EVALUATED = 500
# With random effects, each takes an inner solve.
_MOST_MODES = 50


def look_for_lower_minimum(study: Study, analysis: str, thetas: np.ndarray) -> Message | None:
    """Fits the real data from the most promising rows of `thetas`, and warns if that betters the fit.

    It then gives a sentence for the analysis's verdict.
    """
    thetas = study.objective.own_elements(thetas[np.isfinite(thetas).all(axis=1)])
    if not len(thetas):
        return None
    promising = {_lowest(study, thetas), _farthest(study, thetas)}
    starts = thetas[sorted(promising)]
    refit = study.refitter(len(starts))
    refits = refit(starts=starts)
    for row in np.argsort(refits.objective):
        theta = study.objective.completed(refits.theta[row], study.fit.mode)
        objective = refits.objective[row]
        # Even a search that did not converge shows that the fit can be bettered.
        if objective < study.fit.objective - LOWER_BY and _is_possible_stock(study.fitted, theta):
            return warn_of_lower_minimum(study, analysis, theta, objective)
    return None


def _is_possible_stock(fitted: Fitted, theta: np.ndarray) -> bool:
    there = Fitted(fitted.model, fitted.settings, fitted.numpy, objective=None, fit=None, theta=theta)
    return not is_impossible(there.fault)


def _lowest(study: Study, thetas: np.ndarray) -> int:
    """The row that fits the real data best. Of many rows, an even sample is tried."""
    sample_size = min(len(thetas), _MOST_MODES if study.marginal else _MOST_EVALUATED)
    rows = np.linspace(0, len(thetas) - 1, sample_size).round().astype(int)
    objectives = np.array([study.objective.total(thetas[row], study.fit.mode) for row in rows])
    return int(rows[np.argmin(np.nan_to_num(objectives, nan=np.inf))])


def _farthest(study: Study, thetas: np.ndarray) -> int:
    """The row most standard errors from the estimates, which is the likeliest to lie in another valley."""
    minimum = study.fit.local
    space = minimum.space
    steps = np.clip(space.to_search(thetas), space.lower, space.upper) - minimum.point
    squared_distances = ((steps @ minimum.hessian) * steps).sum(axis=1)
    return int(np.argmax(squared_distances))


def warn_of_lower_minimum(study: Study, analysis: str, theta: np.ndarray, objective: float) -> Message:
    """Adds a lower minimum to the run's warnings, since it puts the whole run in doubt.

    The study keeps the lowest. It gives a sentence for the analysis's verdict.
    """
    gain = study.fit.objective - objective
    cause = msg(
        "`{analysis}` found an objective {gain:.4g} below the fit's, so the estimates are not the best ones",
        analysis=analysis,
        gain=gain,
    )
    hint = msg("start the fit from the better values, which the report lists under “Convergence”")
    study.fitted.warnings.append(Problem("lower-minimum", cause, None, hint))
    if _is_lowest_so_far(study, objective):
        parameters = dict(zip(study.fit.space.addresses, theta, strict=True))
        study.lower_minimum = LowerMinimum(found_by=analysis, objective=objective, parameters=parameters)
    return msg("The fit is not the lowest minimum: an objective {gain:.4g} below it was found.", gain=gain)


def _is_lowest_so_far(study: Study, objective: float) -> bool:
    earlier = study.lower_minimum
    if earlier is None:
        return True
    # A record holds None for minus infinity, which nothing is below.
    return earlier.objective is not None and objective < earlier.objective - LOWER_BY
