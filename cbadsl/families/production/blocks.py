"""The blocks that only a production model has."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import NOT_NEGATIVE, YEAR, Block, Formula, key
from cbadsl.spec.meanings import Meaning


class ProductionBlock(Block):
    """The catches and the production curve."""

    kind = "production"
    summary = msg("A stock as one biomass, which gains its surplus production and loses its catch.")
    required = True

    catch: Formula = key(
        msg("The catch of each year, all fleets together."),
        unit="mass",
        over=YEAR,
        within=NOT_NEGATIVE,
        meaning=Meaning.EXACT_CATCH,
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
        msg("Process error: logarithmic departures of each year's biomass. Years left out have none."),
        default="0",
        over=YEAR,
        partial=True,
    )
    floor: Formula = key(
        msg("The share of k that a catch must leave. A catch that would leave less cannot be taken."),
        default="0.1%",
        within=(1e-9, 0.5),
    )


class BiomassReferencePointsBlock(ReferencePointsBlock):
    """Reference points that speak of the whole biomass, since the model has no spawners."""

    measure: Formula = key(
        msg("The biomass that the reference points speak of."), default="biomass", unit="mass", over=YEAR
    )
