"""The false minima in which the fit of a production model can end."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cbadsl.dimensions import Dimension, spell_labels
from cbadsl.families.production.blocks import ProductionBlock
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# A stock that never varies by more than this share of its size has not shown how productive it is.
_LITTLE_CONTRAST = 0.1
# An MSY under this share of k counts as none.
_NO_SURPLUS = 1e-7
_UNSTABLE_R = 2.0


def catch_not_taken(block: ProductionBlock, years: Dimension, shortfall: np.ndarray) -> Problem | None:
    """The stock is too small to give the catch of some year."""
    short_years = [year for year, lacking in zip(years.labels, shortfall, strict=True) if lacking > 0]
    if not short_years:
        return None
    cause = msg(
        "the stock cannot yield the catches of {years}: it collapses, with {total:,.6g} t not taken",
        years=spell_labels(short_years),
        total=float(shortfall.sum()),
    )
    hint = msg("check the catches and their unit, and allow a higher r, k or initial depletion")
    return Problem("catch-not-taken", cause, block.span_of("catch"), hint)


def unsound_curve(block: ProductionBlock, curve: Mapping[str, np.ndarray], steps: int) -> Problem | None:
    """The curve gives no surplus, or makes the biomass swing. A search with no bounds on r can end in either."""
    span = block.span_of("curve")
    hint = msg("keep r between 0.01 and 2, and p over -1, with `within`; or try other starting values")
    if "msy" in curve and not _NO_SURPLUS * curve["k"] < curve["msy"] < np.inf:
        cause = msg("the production curve has no maximum above zero, so there is no MSY")
        return Problem("no-surplus", cause, span, hint)
    if "r" in curve and curve["r"] > steps * _UNSTABLE_R * (1 + 1e-9):
        cause = msg("with r over 2, the yearly step makes the biomass swing by itself, whatever the catch")
        if steps > 1:
            cause = msg(
                "r is so high that {steps} steps in a year make the biomass swing by itself", steps=steps
            )
        return Problem("unstable-step", cause, span, hint)
    return None


def no_contrast(block: ProductionBlock, biomass: np.ndarray) -> Problem | None:
    """For a fit that ended on a bound: the stock is so large that it lies on a plateau of the likelihood."""
    if not is_flat(biomass):
        return None
    cause = msg("the fit ended on a bound, with a stock so large that the catches hardly change it")
    hint = msg("check that the indices fall when catches are high, or give r and k priors")
    return Problem("no-contrast", cause, block.span_of("curve"), hint)


def is_flat(biomass: np.ndarray) -> bool:
    """Whether the biomass hardly changes over the years."""
    return bool(np.ptp(biomass) < _LITTLE_CONTRAST * biomass.max())
