"""The blocks that only the `yield_curves` family has."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from cbadsl.language.messages import msg
from cbadsl.spec.keys import NOT_NEGATIVE, YEAR, Block, Formula, Real, key


class PerRecruitBlock(Block):
    """Yield and spawning biomass per recruit, which all the cases share."""

    kind = "per_recruit"
    summary = msg("What one recruit gives, as formulas of `trial_f` and of each case's `first_capture`.")
    enters_fit = False

    yield_: Annotated[Formula, Field(alias="yield")] = key(msg("Yield per recruit."), unit="mass")
    ssb: Formula = key(msg("Spawning biomass per recruit."), unit="mass")
    max_f: Formula = key(msg("The highest F that a search tries."), default="5", within=(1e-6, None))
    table_step: Real = key(
        msg("The step in F between the rows of the tables."), default="0.1", ge=0.01, affects_numbers=False
    )
    table_end: Real = key(
        msg("The highest F in the tables and figures."), default="2", ge=0.01, le=20, affects_numbers=False
    )


class CaseBlock(Block):
    """One stock-recruit curve with its data."""

    kind = "case"
    summary = msg(
        "One stock-recruit curve, the pairs that it is fitted to, and the yield curve that follows."
    )
    labelled = "name"
    required = True

    curve: Formula = key(
        msg("Expected recruits: a number of fish, or a curve of `spawners`."), unit="fish", over=YEAR
    )
    spawners: Formula | None = key(
        msg("Spawning biomass, under the same year as the recruits that it produced."),
        optional=True,
        unit="mass",
        over=YEAR,
        within=NOT_NEGATIVE,
        partial=True,
    )
    recruits: Formula | None = key(
        msg("The recruits of each pair."),
        optional=True,
        unit="fish",
        over=YEAR,
        within=NOT_NEGATIVE,
        partial=True,
    )
    exclude: Formula | None = key(
        msg("A year, a range or a list of them, whose pairs are shown but not fitted."),
        optional=True,
        unit=None,
    )
    first_capture: Formula | None = key(
        msg("The age at first capture. Where `per_recruit` uses it, a case without it has no yield curve."),
        optional=True,
        within=NOT_NEGATIVE,
    )
    title: Formula | None = key(msg("Text that describes the case in the report."), optional=True, unit=None)
