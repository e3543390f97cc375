"""A surplus production model: one biomass that gains its surplus and loses its catch, fitted to indices."""

from __future__ import annotations

from cbadsl.elaboration.context import Context
from cbadsl.families.production.annual import AnnualProduction
from cbadsl.families.production.blocks import BiomassReferencePointsBlock, ProductionBlock
from cbadsl.families.production.continuous import ContinuousProduction
from cbadsl.families.production.stock import Production
from cbadsl.population.family import Family
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS, ReferencePointsBlock
from cbadsl.spec.blocks.population import SummaryBlock
from cbadsl.spec.blocks.stock import LikelihoodBlock

# The usual blocks of the advice, with this family's own reference points.
_ADVICE_BLOCKS = [
    BiomassReferencePointsBlock if block is ReferencePointsBlock else block for block in ADVICE_BLOCKS
]
BLOCKS = (ProductionBlock, SummaryBlock, LikelihoodBlock, *_ADVICE_BLOCKS)


def _production(context: Context) -> Production:
    """The stock in yearly steps if the file gives its catch, and in continuous time if it gives F."""
    if context.spec.one(ProductionBlock).f is None:
        return AnnualProduction(context)
    return ContinuousProduction(context)


FAMILY = Family(BLOCKS, _production)
