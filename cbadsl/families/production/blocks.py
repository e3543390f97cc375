"""The blocks that only a production model has."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import NOT_NEGATIVE, YEAR, YEAR_SEASON, Block, Formula, key
from cbadsl.spec.meanings import Meaning


class ProductionBlock(Block):
    """The catches and the production curve."""

    kind = "production"
    summary = msg("A stock as one biomass, which gains its surplus production and loses its catch.")
    required = True

    catch: Formula | None = key(
        msg("The catch of each year, all fleets together."),
        optional=True,
        or_else="f",
        unit="mass",
        over=YEAR,
        within=NOT_NEGATIVE,
        meaning=Meaning.EXACT_CATCH,
    )
    f: Formula | None = key(
        msg(
            "In place of `catch`: the instantaneous F of a model in continuous time, with a step in each season."
        ),
        optional=True,
        over=YEAR_SEASON,
        any_seasons=True,
        within=NOT_NEGATIVE,
        meaning=Meaning.FISHING_MORTALITY,
    )
    curve: Formula = key(
        msg("The year's surplus production, such as `schaefer(r, k)`."), unit="mass", over=YEAR
    )
    initial_depletion: Formula = key(
        msg("Biomass at the start of the first year, as a share of k."),
        default="1",
        within=(1e-6, None),
        is_percentage=True,
    )
    deviations: Formula = key(
        msg(
            "Process error: logarithmic departures of each year's biomass. Years left out have none. "
            "In continuous time it is a rate per year, as F is."
        ),
        default="0",
        over=YEAR_SEASON,
        any_seasons=True,
        partial=True,
    )
    floor: Formula = key(
        msg("The share of k that a catch must leave. A catch that would leave less cannot be taken."),
        default="0.1%",
        within=(1e-9, 0.5),
        unless="f",
    )


class BiomassReferencePointsBlock(ReferencePointsBlock):
    """Reference points that speak of the whole biomass, since the model has no spawners."""

    measure: Formula = key(
        msg("The biomass that the reference points speak of."), default="biomass", unit="mass", over=YEAR
    )
