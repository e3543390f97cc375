"""What a quantity means to an assessment. Blocks and families mark it, so that nothing goes by its name."""

from __future__ import annotations

from enum import Enum, auto


class Meaning(Enum):
    """The part that a quantity plays, whatever it is called."""

    FISHING_MORTALITY = auto()
    CATCH = auto()
    # A catch that the model removes as it is given, and does not fit.
    EXACT_CATCH = auto()
    # A value at age that the model works out from values at length.
    FROM_LENGTHS = auto()
    # Values at age whose last age also holds all older fish.
    POOLED_AGES = auto()
    # Fish at length, summed into the wider bins of some data.
    WIDER_BINS = auto()
    # The biomass at equilibrium with no fishing, or a share of it.
    UNFISHED_BIOMASS = auto()
    # The F that leaves a share of the unfished spawners per recruit, that leaves a biomass, and that gives MSY.
    F_AT_SPR = auto()
    F_AT_BIOMASS = auto()
    F_AT_MSY = auto()
