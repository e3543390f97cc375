"""Whether a fit can be trusted; if not, which parameters are to blame and what to try."""

from __future__ import annotations

from collections import Counter

import numpy as np

from cbadsl.estimation.curvature import Local
from cbadsl.estimation.objective import Objective
from cbadsl.estimation.search import is_minimum, relative_slopes
from cbadsl.estimation.space import Space
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# A message names a whole parameter in place of more than this many of its elements.
_MOST_NAMES = 8
# These slopes are for a change of the element's own size. A bound that holds back less than the first is
# not what places the element. With more than the second, the objective is still falling.
_IDLE_BOUND = 1e-7
_STILL_FALLING = 1e-3
# An element is named as part of a ridge if it has this share of the leading element's weight in it.
_SHARE_OF_A_RIDGE = 0.01


def failure(objective: Objective, local: Local) -> Problem | None:
    """Why the end of the search is not a minimum that the data determine, if it is not."""
    unbounded = _unbounded_elements(local)
    if unbounded:
        return unbounded
    if is_minimum(local):
        return _not_identified(local)
    return _unbounded_terms(objective, local) or _not_converged(local)


def not_finite_at_start(objective: Objective, theta: np.ndarray, gradient: np.ndarray) -> Problem:
    """Names the terms that are not finite at the starting values, or else the elements whose slopes are not."""
    bad_terms = np.flatnonzero(~np.isfinite(objective.terms(theta)))
    if bad_terms.size:
        cause = msg(
            "the objective is not a finite number at the starting values, in these terms: {names}",
            names=[objective.names[term] for term in bad_terms],
        )
        hint = msg(
            "look for the logarithm of zero, a division by zero, or a starting stock too small for its "
            "catches; `cbadsl eval` prints each term"
        )
        return Problem("not-finite-at-start", cause, objective.spans[bad_terms[0]], hint)

    bad_slopes = ~np.isfinite(gradient)
    cause = msg(
        "the slope of the objective is not a finite number at the starting values, for: {names}",
        names=names_of(objective.space, bad_slopes),
    )
    hint = msg("look for a square root or a power of zero, and try other starting values")
    span = objective.space.owners[int(bad_slopes.argmax())].span if bad_slopes.any() else None
    return Problem("not-finite-at-start", cause, span, hint)


def on_a_bound(space: Space, point: np.ndarray, held: np.ndarray) -> np.ndarray:
    """A mask of the estimated elements that rest on either bound."""
    return np.asarray(_on_lower_bound(space, point, held) | _on_upper_bound(space, point, held))


def _on_lower_bound(space: Space, point: np.ndarray, held: np.ndarray) -> np.ndarray:
    # The natural bound is tested, because a logarithm that went as low as the search goes is on zero.
    return np.asarray(~held & (point <= space.lower) & np.isfinite(space.natural_lower))


def _on_upper_bound(space: Space, point: np.ndarray, held: np.ndarray) -> np.ndarray:
    return np.asarray(~held & (point >= space.upper) & space.has_upper)


def bound_warnings(local: Local) -> list[Problem]:
    """A warning for each bound of each parameter that an estimate rests on."""
    space = local.space
    on_lower = _on_lower_bound(space, local.point, local.held)
    on_upper = _on_upper_bound(space, local.point, local.held)
    hint = msg(
        "the bound, not the data, sets this estimate: it has no standard error, and the others take it as "
        "known; widen the bound, add a prior or fix the value"
    )
    warnings = []
    for parameter in space.parameters:
        is_own = np.array([owner is parameter for owner in space.owners])
        at_lower = _addresses(space, is_own & on_lower)
        if at_lower:
            cause = msg("estimated at the lower bound: {names}", names=at_lower)
            warnings.append(Problem("at-bound", cause, parameter.span, hint))
        at_upper = _addresses(space, is_own & on_upper)
        if at_upper:
            cause = msg("estimated at the upper bound: {names}", names=at_upper)
            warnings.append(Problem("at-bound", cause, parameter.span, hint))
    return warnings


def running_away(space: Space, point: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """A mask of the elements with no bound that went as far as the search goes, with the objective still falling."""
    slope = gradient * space.magnitude(point)
    downward = (point <= space.lower) & ~space.has_lower & (slope > _STILL_FALLING)
    upward = (point >= space.upper) & ~space.has_upper & (slope < -_STILL_FALLING)
    return np.asarray(downward | upward)


def _unbounded_elements(local: Local) -> Problem | None:
    """Finds elements that lower the objective without limit as they go to zero or to infinity."""
    space = local.space
    runaways = running_away(space, local.point, local.gradient)
    if not runaways.any():
        return None
    cause = msg(
        "the likelihood is unbounded, so the parameters are not identifiable: the objective falls "
        "without limit as these go to zero or to infinity: {names}",
        names=names_of(space, runaways),
    )
    hint = msg("check the sign of each term, and give these parameters bounds, a prior or a fixed value")
    return Problem("unbounded-likelihood", cause, space.owners[int(runaways.argmax())].span, hint)


def _unbounded_terms(objective: Objective, local: Local) -> Problem | None:
    """Finds terms like n ln(sigma) whose residuals the search has driven towards zero.

    It steps away from the point, ten times as far each time. From a true minimum each rise of a term is
    a hundred times the last, and on a slope ten times. Such a term rises by the same amount, n ln(10).
    """
    space = local.space
    direction = np.random.default_rng(0).uniform(-1, 1, space.size) * local.magnitude
    terms_at_probes = []
    with np.errstate(invalid="ignore"):
        for power in range(-9, -1):
            probe = space.feasible(local.point + 10.0**power * direction * ~local.held, local.held)
            terms_at_probes.append(objective.terms(space.to_natural(probe)))
        all_rises = np.diff(terms_at_probes, axis=0)
        rises = all_rises[:-1]
        next_rises = all_rises[1:]
        is_steady = (rises > 0.5) & (np.abs(next_rises - rises) < 0.25 * rises)
    steady_rise = np.where(is_steady, rises, 0.0).sum(0)
    unbounded = np.flatnonzero(steady_rise > steady_rise.max(initial=0) / 2)
    if not unbounded.size:
        return None
    cause = msg(
        "the likelihood is unbounded, so the parameters are not identifiable: the model can match the "
        "data of these terms exactly, which sends their estimated variance to zero: {names}",
        names=[objective.names[term] for term in unbounded],
    )
    hint = msg("give each such term a fixed standard deviation, and fix or penalise some of the parameters")
    return Problem("unbounded-likelihood", cause, objective.spans[unbounded[0]], hint)


def _not_identified(local: Local) -> Problem | None:
    """Finds a ridge: elements that can change, alone or together, with no change in the objective."""
    space = local.space
    size = local.magnitude
    free = local.free
    # A ridge may lead the search onto a bound that then holds nothing back, and must not hide the ridge.
    slopes = np.abs(space.net_gradient(local.gradient, free)) * size
    on_idle_bound = (slopes < _IDLE_BOUND) & ~local.held
    # A logarithm is always flat at zero, though the data may well put the value there.
    at_zero = local.vanished & (local.point <= space.lower)
    spectrum = local.spectrum((free | on_idle_bound) & ~at_zero)
    if not spectrum.flat.any():
        return None

    flat_basis = np.linalg.qr(spectrum.directions[:, spectrum.flat] / size[:, None]).Q
    weight = (flat_basis**2).sum(1)
    cause = msg(
        "these parameters are not identifiable, since other values fit the data equally well: {names}",
        names=names_of(space, weight > _SHARE_OF_A_RIDGE * weight.max()),
    )
    hint = msg("fix one or more of them, give them a prior, or add data that tell them apart")
    return Problem("not-identified", cause, space.owners[int(weight.argmax())].span, hint)


def _not_converged(local: Local) -> Problem:
    """Names the element with the steepest slope where the search stopped."""
    slopes = relative_slopes(local)
    steepest = int(slopes.argmax())
    cause = msg(
        "the search stopped short of a minimum: the gradient is still {gradient:.3g} for `{name}`",
        gradient=slopes[steepest],
        name=local.space.addresses[steepest],
    )
    hint = msg(
        "try other starting values, a later phase for this parameter, or bounds that keep the model "
        "defined; a formula with a jump or a corner can also stop the search"
    )
    return Problem("not-converged", cause, local.space.owners[steepest].span, hint)


def _addresses(space: Space, chosen: np.ndarray) -> list[str]:
    return [space.addresses[element] for element in np.flatnonzero(chosen)]


def names_of(space: Space, chosen: np.ndarray) -> list[str]:
    """The addresses of the chosen elements, or of their whole parameter where more than a few are chosen."""
    elements = np.flatnonzero(chosen)
    counts = Counter(space.owners[element] for element in elements)
    names = []
    for element in elements:
        owner = space.owners[element]
        name = space.addresses[element] if counts[owner] <= _MOST_NAMES else owner.address
        if name not in names:
            names.append(name)
    return names
