"""Whether a fit can be trusted; if not, which parameters are to blame and what to try."""

from __future__ import annotations

from collections import Counter

import numpy as np

from cbadsl.estimation.curvature import Local
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import is_minimum, unresolved_gradient
from cbadsl.estimation.space import Space
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_MOST_NAMES = 8
# A bound that holds back less than this, for a change of the element's own size, is not what places it.
_IDLE_BOUND = 1e-7


def _names(space: Space, chosen: np.ndarray) -> list[str]:
    """Addresses of the elements, or of their whole parameter where more than a few are chosen."""
    indices = np.flatnonzero(chosen)
    counts = Counter(space.owners[i] for i in indices)
    named = (
        space.addresses[i] if counts[space.owners[i]] <= _MOST_NAMES else space.owners[i].address
        for i in indices
    )
    return list(dict.fromkeys(named))


def not_finite_at_start(objective: Objective, theta: np.ndarray, gradient: np.ndarray) -> Problem:
    broken = np.flatnonzero(~np.isfinite(objective.terms(theta)))
    if broken.size:
        return Problem(
            "not-finite-at-start",
            msg(
                "the objective is not a finite number at the starting values, in these terms: {names}",
                names=[objective.names[i] for i in broken],
            ),
            objective.spans[broken[0]],
            msg(
                "look for the logarithm of zero, a division by zero, or a starting stock too small for its "
                "catches; `cbadsl eval` prints each term"
            ),
        )
    steep = ~np.isfinite(gradient)
    return Problem(
        "not-finite-at-start",
        msg(
            "the slope of the objective is not a finite number at the starting values, for: {names}",
            names=_names(objective.space, steep),
        ),
        objective.space.owners[int(steep.argmax())].span,
        msg("look for a square root or a power of zero, and try other starting values"),
    )


def on_bounds(space: Space, point: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Elements on their lower bounds, and on their upper; a logarithm that ran off downward is on zero."""
    lower = (point <= space.lower) & np.isfinite(space.natural_lower)
    return ~held & lower, ~held & (point >= space.upper) & space.has_upper


def bound_warnings(local: Local) -> list[Problem]:
    space, problems = local.space, []
    lower, upper = on_bounds(space, local.point, local.held)
    hint = msg(
        "the bound, not the data, sets this estimate: it has no standard error, and the others take it as "
        "known; widen the bound, add a prior or fix the value"
    )
    for parameter in space.parameters:
        own = np.array([owner is parameter for owner in space.owners])
        if names := [space.addresses[i] for i in np.flatnonzero(own & lower)]:
            message = msg("estimated at the lower bound: {names}", names=names)
            problems.append(Problem("at-bound", message, parameter.span, hint))
        if names := [space.addresses[i] for i in np.flatnonzero(own & upper)]:
            message = msg("estimated at the upper bound: {names}", names=names)
            problems.append(Problem("at-bound", message, parameter.span, hint))
    return problems


def failure(objective: Objective, local: Local) -> Problem | None:
    """Why the end of the search is not a minimum that the data determine, if it is not."""
    if problem := _runs_away(local):
        return problem
    if is_minimum(local):
        return _not_identified(local)
    return _bottomless_term(objective, local) or _not_converged(local)


def running_away(space: Space, point: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Elements with no bound that went as far as the search goes, with the objective still falling."""
    slope = gradient * space.magnitude(point)
    falling = (point <= space.lower) & ~space.has_lower & (slope > 1e-3)
    return np.asarray(falling | (point >= space.upper) & ~space.has_upper & (slope < -1e-3))


def _runs_away(local: Local) -> Problem | None:
    space, gone = local.space, running_away(local.space, local.point, local.gradient)
    if not gone.any():
        return None
    return Problem(
        "unbounded-likelihood",
        msg(
            "the likelihood is unbounded, so the parameters are not identifiable: the objective falls "
            "without limit as these go to zero or to infinity: {names}",
            names=_names(space, gone),
        ),
        space.owners[int(gone.argmax())].span,
        msg("check the sign of each term, and give these parameters bounds, a prior or a fixed value"),
    )


def _bottomless_term(objective: Objective, local: Local) -> Problem | None:
    """Finds a term like n ln(sigma) whose residuals the search has driven towards zero.

    Away from a true minimum a term rises a hundredfold for each tenfold step, and on a slope tenfold. Out
    of such a pit it rises by the same amount, n ln(10), each time.
    """
    space = local.space
    way = np.random.default_rng(0).uniform(-1, 1, space.size) * space.magnitude(local.point)
    probes = (
        space.feasible(local.point + 10.0**power * way * ~local.held, local.held) for power in range(-9, -1)
    )
    with np.errstate(invalid="ignore"):
        rises = np.diff([objective.terms(space.to_natural(probe)) for probe in probes], axis=0)
        steady = (rises[:-1] > 0.5) & (np.abs(rises[1:] - rises[:-1]) < 0.25 * rises[:-1])
    depths = np.where(steady, rises[:-1], 0.0).sum(0)
    pits = np.flatnonzero(depths > depths.max(initial=0) / 2)
    if not pits.size:
        return None
    return Problem(
        "unbounded-likelihood",
        msg(
            "the likelihood is unbounded, so the parameters are not identifiable: the model can match the "
            "data of these terms exactly, which sends their estimated variance to zero: {names}",
            names=[objective.names[i] for i in pits],
        ),
        objective.spans[pits[0]],
        msg("give each such term a fixed standard deviation, and fix or penalise some of the parameters"),
    )


def _not_identified(local: Local) -> Problem | None:
    space = local.space
    size, free = space.magnitude(local.point), space.off_bounds(local.point, local.held)
    # A ridge may lead the search onto a bound that then holds nothing back, and must not hide the ridge.
    idle = (np.abs(space.balanced(local.gradient, free)) * size < _IDLE_BOUND) & ~local.held
    vanished = (
        space.faded(local.point) & (local.point <= space.lower) & (np.abs(np.diag(local.hessian)) < 1e-6)
    )
    spectrum = local.spectrum((free | idle) & ~vanished)
    if not spectrum.flat.any():
        return None
    flat_space = np.linalg.qr(spectrum.directions[:, spectrum.flat] / size[:, None])[0]
    share = (flat_space**2).sum(1)
    return Problem(
        "not-identified",
        msg(
            "these parameters are not identifiable, since other values fit the data equally well: {names}",
            names=_names(space, share > 0.01 * share.max()),
        ),
        space.owners[int(share.argmax())].span,
        msg("fix one or more of them, give them a prior, or add data that tell them apart"),
    )


def _not_converged(local: Local) -> Problem:
    slopes = np.abs(unresolved_gradient(local)) * local.space.magnitude(local.point)
    steepest = int(slopes.argmax())
    return Problem(
        "not-converged",
        msg(
            "the search stopped short of a minimum: the gradient is still {gradient:.3g} for `{name}`",
            gradient=slopes[steepest],
            name=local.space.addresses[steepest],
        ),
        local.space.owners[steepest].span,
        msg(
            "try other starting values, a later phase for this parameter, or bounds that keep the model "
            "defined; a formula with a jump or a corner can also stop the search"
        ),
    )
