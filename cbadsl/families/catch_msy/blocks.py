"""The `catch_msy` block."""

from __future__ import annotations

from typing import Annotated, Literal

from cbadsl.language.messages import msg
from cbadsl.spec.keys import NOT_NEGATIVE, YEAR, AsWord, Block, Formula, Real, Whole, key
from cbadsl.spec.meanings import Meaning

MAX_PAIRS = 10_000_000


class CatchMsyBlock(Block):
    """The catches, the ranges that r, k and depletion are drawn from, and how they are drawn."""

    kind = "catch_msy"
    summary = msg("MSY from catches alone, by keeping the pairs of r and k that could have yielded them.")
    required = True

    catch: Formula = key(
        msg("The catch of each year, all fleets together."),
        unit="mass",
        over=YEAR,
        within=NOT_NEGATIVE,
        meaning=Meaning.EXACT_CATCH,
    )
    resilience: Annotated[Literal["very_low", "low", "medium", "high"], AsWord] | None = key(
        msg("The species' resilience, which sets the range of r: very_low, low, medium or high."),
        optional=True,
    )
    r: Formula | None = key(
        msg("The range of the intrinsic rate of growth, in place of `resilience`."), optional=True, unit=None
    )
    k: Formula = key(
        msg("The range of the unfished biomass."),
        default="max(catch_msy.catch)..50 * max(catch_msy.catch)",
        unit=None,
    )
    initial_depletion: Formula = key(
        msg("The range of biomass at the start of the first year, as a share of k."),
        default="when catch_msy.catch[first_year] < 0.5 * max(catch_msy.catch) then 0.5..0.9 else 0.3..0.6",
        unit=None,
    )
    final_depletion: Formula = key(
        msg("The range of biomass after the last year's catch, as a share of k."),
        default="when catch_msy.catch[last_year] > 0.5 * max(catch_msy.catch) then 0.3..0.7 else 0.01..0.4",
        unit=None,
    )
    keep_if: Formula | None = key(
        msg("A further condition that a pair must meet, such as `trial.depletion[1995] < 0.6`."),
        optional=True,
        over=YEAR,
        partial=True,
    )
    draws: Annotated[Literal["log", "uniform"], AsWord] = key(
        msg("Whether r and k are drawn `uniform`, or uniform in the logarithm (`log`)."), default="log"
    )
    starts: Annotated[Literal["any", "drawn"], AsWord] = key(
        msg("Whether a pair is kept if `any` initial depletion on a grid works, or is given one `drawn`."),
        default="any",
    )
    start_step: Real = key(msg("The step of the grid of initial depletions."), default="0.05", ge=0.001, le=1)
    passes: Whole = key(
        msg("With 2, pairs are drawn again within ranges set by those that the first pass kept."),
        default="2",
        ge=1,
        le=2,
    )
    process_sd: Real = key(
        msg("The standard deviation of the yearly process error, in the logarithm."), default="0", ge=0, le=1
    )
    pairs: Whole = key(msg("The number of pairs drawn in each pass."), default="100_000", ge=1, le=MAX_PAIRS)
    seed: Whole = key(msg("The seed of the random numbers."), default="1", ge=0, le=2**32 - 1)
    advised_catch: Formula = key(
        msg("The acceptable catch, as a formula of the results `msy`, `b_msy`, `f_msy`, `r` and `k`."),
        default="msy.lower",
        unit="mass",
    )
