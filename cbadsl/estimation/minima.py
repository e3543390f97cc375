"""What decides whether the end of one search is better than that of another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# These load CasADi, which a run with no fit does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.fit import Fit
    from cbadsl.estimation.objective import Objective

# Two objectives that differ by less than this are those of one minimum.
LOWER_BY = 1e-3
# A penalty on untaken catch that is under this is only rounding.
_NIL_SHORTFALL = 1e-9
_IMPOSSIBLE_FAULTS = ("catch-not-taken", "impossible-stock", "unstable-step")


def leaves_catch_untaken(objective: Objective, components: np.ndarray) -> bool:
    """Whether these values of the terms show a stock that is too small to yield a catch that is given."""
    return bool((components[objective.shortfalls] > _NIL_SHORTFALL).any())


def collapse(objective: Objective, fit: Fit) -> Problem | None:
    """The fault of a fitted stock that cannot yield its catches. It needs no model, so a worker can ask."""
    if leaves_catch_untaken(objective, fit.components):
        return Problem("catch-not-taken", msg("the fitted stock is too small to yield the catches"), None)
    return None


def is_impossible(fault: Problem | None) -> bool:
    """Whether no real stock could have this fault, so that a low objective there counts for nothing."""
    return fault is not None and fault.code in _IMPOSSIBLE_FAULTS
