"""Starting values other than the file's. All are on the natural scale."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

# These load CasADi, which a run with no fit does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.space import Space

# Bounds that are absent or very wide say nothing of where to look: a range counts as at most this many
# times the starting value's size, or this many units of its logarithm.
_WIDEST_RANGE = 10.0
# An element hardly changes the objective if its curvature, for a change of its own size, is under this.
_FLAT_CURVATURE = 1e-3
# An element is beside a bound when no more than this share of the way from its start is left.
_BESIDE_A_BOUND = 0.01


def scattered_start(space: Space, spread: float, random: np.random.Generator) -> np.ndarray:
    """The file's start, moved by normal errors of `spread` times each range and reflected from the bounds."""
    start = space.to_search(space.start)
    width = np.minimum(space.upper - space.lower, _WIDEST_RANGE * space.magnitude(start))
    point = start + spread * width * random.standard_normal(space.size)
    point = np.where(point < space.lower, 2 * space.lower - point, point)
    point = np.where(point > space.upper, 2 * space.upper - point, point)
    return space.within_bounds(np.clip(point, space.lower, space.upper))


def stuck_elements(fit: Fit) -> np.ndarray:
    """A mask of the elements that ended on or beside a bound, or on a plateau where no slope leads back."""
    space = fit.space
    local = fit.local
    on_plateau = local.own_curvature * local.magnitude**2 < _FLAT_CURVATURE
    start = space.to_search(space.start)
    beside_lower = local.point - space.lower < _BESIDE_A_BOUND * (start - space.lower)
    beside_upper = space.upper - local.point < _BESIDE_A_BOUND * (space.upper - start)
    stuck = fit.at_bound | beside_lower | beside_upper | on_plateau
    return np.asarray(stuck & ~local.held)
