"""What can go wrong with the inner problem, in plain words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.estimation.laplace.joint import Derivatives
from cbadsl.estimation.laplace.marginal import MarginalKernel
from cbadsl.estimation.laplace.mode import Mode
from cbadsl.estimation.space import Space
from cbadsl.estimation.verdict import names_of
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# Two inner solves that end this close to each other found the same mode.
_SAME_MODE = 1e-4
# A second mode whose marginal is no more than this above the fit's leaves the states in doubt.
RIVAL_WITHIN = 2.0
# The scattered start of the look for another mode lies this many conditional standard errors away.
_SCATTER = 5.0


def other_mode(
    kernel: MarginalKernel, theta: np.ndarray, data: np.ndarray, mode: Mode, starts: Sequence[np.ndarray]
) -> Mode | None:
    """The best other mode at the same fixed effects: from `starts`, their mirror, and a scattered start."""
    # The file's seed has no say: the verdict must not depend on it.
    noise = np.random.default_rng(0).standard_normal(mode.u.size)
    scattered = mode.u + _SCATTER * mode.factor.correlated(noise)
    others = []
    for start in (*starts, 2 * starts[0] - mode.u, scattered):
        found = kernel.mode(theta, data, start)
        if isinstance(found, Mode) and np.abs(found.u - mode.u).max() > _SAME_MODE:
            others.append(found)
    return min(others, key=lambda other: other.marginal, default=None)


def second_mode(random: Space, mode: Mode, other: Mode) -> Problem:
    """Says how the other mode compares with the fit's, and which random effects differ most."""
    gaps = np.abs(other.u - mode.u)
    names = names_of(random, gaps > gaps.max() / 2)
    rise = other.marginal - mode.marginal
    if rise < RIVAL_WITHIN:
        cause = msg(
            "the random effects have a second mode that fits about as well or better, so the Laplace "
            "approximation does not hold; the two differ most in: {names}",
            names=names,
        )
    else:
        cause = msg(
            "the random effects have a second mode, where the objective is {rise:.4g} higher; the two differ "
            "most in: {names}",
            rise=rise,
            names=names,
        )
    hint = msg(
        "a distribution with heavy tails, or a variance that follows the prediction, can do this; the fit rests "
        "on one mode alone, so compare it with a simpler model"
    )
    return Problem("second-mode", cause, random.owners[int(gaps.argmax())].span, hint)


def no_mode(random: Space, where_it_stopped: Derivatives, rank: np.ndarray) -> Problem:
    """Names the random effects along which the joint does not curve upward, or else still falls most steeply."""
    with np.errstate(all="ignore"):
        curvatures = where_it_stopped.hessian[0][rank]
        scores = np.abs(where_it_stopped.gradient) / np.sqrt(curvatures)
    scores = np.where(np.isfinite(scores), scores, np.inf)
    cause = msg(
        "the most likely values of the random effects could not be found, so they cannot be integrated out; "
        "look first at: {names}",
        names=names_of(random, scores >= scores.max() / 2),
    )
    hint = msg(
        "each random effect needs a `prior` or data that determine it, and smooth formulas; "
        "or try starting values nearer to the data"
    )
    return Problem("inner-solve-failed", cause, random.owners[int(scores.argmax())].span, hint)


def outside_bounds(random: Space, values: np.ndarray) -> Problem | None:
    """The integral heeds no bounds, so it means nothing if the mode lies beyond one."""
    outside = (values < random.natural_lower) | (values > random.natural_upper)
    if not outside.any():
        return None
    cause = msg("these random effects lie outside their bounds: {names}", names=names_of(random, outside))
    hint = msg("bounds cannot hold a random effect: widen them, or estimate its logarithm or its logit")
    return Problem("random-effect-out-of-bounds", cause, random.owners[int(outside.argmax())].span, hint)
