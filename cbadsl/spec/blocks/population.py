"""The biology and the fishery of an age-structured stock."""

from __future__ import annotations

from cbadsl.dimensions import Role
from cbadsl.language.messages import msg
from cbadsl.spec.keys import (
    NOT_NEGATIVE,
    SHARE,
    YEAR,
    YEAR_GROUP_AGE,
    YEAR_SEASON,
    YEAR_SEASON_GROUP_AGE,
    Block,
    Flag,
    Formula,
    Prose,
    Words,
    key,
)
from cbadsl.spec.meanings import Meaning

_BY_LENGTH = (*YEAR_GROUP_AGE, Role.SIZE)
_BY_SEASON_AND_LENGTH = (*YEAR_SEASON_GROUP_AGE, Role.SIZE)


class GrowthBlock(Block):
    kind = "growth"
    summary = msg("The mean weight of a fish at each age, or its length and its weight at length.")
    required = True

    stock: Formula | None = key(
        msg("Weight on 1 January."),
        optional=True,
        or_else="weight",
        unit="mass",
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    spawning: Formula = key(
        msg("Weight at spawning."),
        default="growth.stock",
        unit="mass",
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    catch: Formula = key(
        msg("Weight in the catch."),
        default="growth.stock",
        unit="mass",
        over=YEAR_SEASON_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    length: Formula | None = key(
        msg("Mean length on 1 January, as a formula of `age`. Later in the year it is read at a later age."),
        optional=True,
        unit="length",
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    cv: Formula | None = key(
        msg("The coefficient of variation of length at age."),
        optional=True,
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    sd: Formula | None = key(
        msg("In place of `cv`: the standard deviation of length at age."),
        optional=True,
        unit="length",
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    weight: Formula | None = key(
        msg("Weight at length. The weights at age that are left out follow from it."),
        optional=True,
        unit="mass",
        over=_BY_LENGTH,
        within=NOT_NEGATIVE,
    )


class MaturityBlock(Block):
    kind = "maturity"
    summary = msg("Which fish spawn.")
    required = True

    at_age: Formula | None = key(
        msg("The share of fish that are mature."),
        optional=True,
        or_else="at_length",
        over=YEAR_GROUP_AGE,
        within=SHARE,
    )
    at_length: Formula | None = key(
        msg("In place of `at_age`: the share of the fish of each length that are mature."),
        optional=True,
        over=_BY_LENGTH,
        within=SHARE,
    )


class MortalityBlock(Block):
    kind = "mortality"
    summary = msg("Natural mortality, and how it combines with fishing.")
    required = True

    natural: Formula = key(
        msg("Natural mortality, M, per year."), over=YEAR_SEASON_GROUP_AGE, within=NOT_NEGATIVE
    )
    catch_equation: Formula = key(
        msg("How F and M give the catch and the survivors."), default="baranov", over=YEAR_SEASON_GROUP_AGE
    )
    solve_f: Formula | None = key(
        msg("Another program's way to find F from `takes`, in place of the exact solution."),
        optional=True,
        unit=None,
    )
    survival_deviations: Formula | None = key(
        msg(
            "Process error: logarithmic departures of the numbers on 1 January from the survivors of the year "
            "before. Years and ages left out have none."
        ),
        optional=True,
        over=YEAR_GROUP_AGE,
        partial=True,
    )


class SpawningBlock(Block):
    kind = "spawning"
    summary = msg("When spawning biomass is counted.")
    is_implied = True

    time: Formula = key(
        msg("The share of the year that has passed at spawning."),
        default="0",
        over=YEAR_GROUP_AGE,
        within=SHARE,
    )
    numbers: Formula = key(
        msg("The fish alive at spawning."),
        default="numbers_at(spawning.time)",
        unit="fish",
        over=YEAR_GROUP_AGE,
    )
    female: Formula = key(
        msg("The share of mature fish that counts as spawning biomass."),
        default="1",
        over=YEAR_GROUP_AGE,
        within=SHARE,
    )
    fecundity: Formula | None = key(
        msg("What a mature fish spawns, in `unit`. `ssb` is then the spawning output, in that unit."),
        optional=True,
        over=_BY_LENGTH,
        within=NOT_NEGATIVE,
    )
    unit: Prose | None = key(msg("The unit of `fecundity`, such as billions of eggs."), optional=True)


class MovementBlock(Block):
    kind = "movement"
    summary = msg("How fish move between areas, at the end of each year or season.")

    leaving: Formula = key(
        msg("The share of the fish that leave their area."), over=YEAR_SEASON_GROUP_AGE, within=SHARE
    )
    to: Formula = key(
        msg("By `destination`, the proportions in which they go to the other areas."),
        default="1",
        over=(*YEAR_SEASON_GROUP_AGE, Role.AUXILIARY),
        within=NOT_NEGATIVE,
    )


class InitialStateBlock(Block):
    kind = "initial_state"
    summary = msg("The stock at the start of the first year.")
    required = True

    numbers: Formula = key(
        msg("Numbers at age. If the first age is left out, it comes from the `recruitment` block."),
        unit="fish",
        over=(Role.GROUP, Role.AGE),
        partial=True,
    )


class RecruitmentBlock(Block):
    kind = "recruitment"
    summary = msg("The fish that enter at the first age each year.")
    required = True

    curve: Formula = key(
        msg("Expected recruits: a number of fish, or a curve of `spawners`."),
        unit="fish",
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    deviations: Formula | None = key(
        msg("Logarithmic departures from the curve. Years left out lie on the curve."),
        optional=True,
        over=YEAR,
        partial=True,
    )
    sigma: Formula | None = key(
        msg("The standard deviation of the deviations. It adds no penalty by itself."),
        optional=True,
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    bias_correction: Flag = key(msg("Whether sigma²/2 is taken from each deviation."), default="false")
    bias_adjustment: Formula | None = key(
        msg("In place of `bias_correction`: the share of sigma²/2 that is taken in each year."),
        optional=True,
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    shares: Formula | None = key(
        msg(
            "The proportions in which recruits are shared among sexes, areas, growth patterns and seasons. "
            "Left out, they are shared evenly, and settle on 1 January."
        ),
        optional=True,
        over=(Role.YEAR, Role.SEASON, Role.GROUP),
        within=NOT_NEGATIVE,
    )
    lag: Formula = key(
        msg("The years from spawning to recruitment."), default="first_age", within=NOT_NEGATIVE
    )
    reference_years: Formula = key(
        msg("The years whose biology defines the unfished stock."), default="first_year", unit=None
    )


class FleetBlock(Block):
    kind = "fleet"
    summary = msg("A fleet: how hard it fishes, and which ages.")
    labelled = "name"
    required = True

    f: Formula | None = key(
        msg("Fishing mortality where selectivity is 1."),
        optional=True,
        over=YEAR_SEASON,
        within=NOT_NEGATIVE,
        meaning=Meaning.FISHING_MORTALITY,
    )
    takes: Formula | None = key(
        msg("In place of `f`: the landings, in weight or in numbers. F is solved to take them exactly."),
        optional=True,
        unit=None,
        over=YEAR_SEASON,
        within=NOT_NEGATIVE,
        meaning=Meaning.EXACT_CATCH,
    )
    max_f: Formula | None = key(
        msg("The highest F with which the fleet may take its landings: 5, or 0.95 for a harvest rate."),
        optional=True,
        within=(0.001, 10),
    )
    fixed_f: Formula | None = key(
        msg(
            "The F that the fleet keeps in reference points and projections, while the others are scaled, as for bycatch."
        ),
        optional=True,
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    directed: Flag | None = key(
        msg(
            "`false` for a fleet that no quota covers. It keeps its mean F, or its `fixed_f`, and its landings "
            "are left out of `yield`, and so of MSY, projections and the CBA."
        ),
        optional=True,
    )
    initial_f: Formula | None = key(
        msg("The F of the many years before the first, for `fished(…)`."),
        optional=True,
        over=(Role.SEASON,),
        within=NOT_NEGATIVE,
    )
    area: Words | None = key(msg("The areas in which it fishes. Left out, it fishes in all."), optional=True)
    selectivity: Formula = key(
        msg("Selectivity at age, at length, or at both."), over=_BY_SEASON_AND_LENGTH, within=NOT_NEGATIVE
    )
    weight: Formula = key(
        msg("Weight in this fleet's catch."),
        default="growth.catch",
        unit="mass",
        over=YEAR_SEASON_GROUP_AGE,
        within=NOT_NEGATIVE,
    )
    retained: Formula | None = key(
        msg("The share of the fish caught that is landed. If it is left out, nothing is discarded."),
        optional=True,
        over=_BY_SEASON_AND_LENGTH,
        within=SHARE,
    )
    discard_mortality: Formula | None = key(
        msg("The share of the discarded fish that dies."),
        optional=True,
        over=_BY_SEASON_AND_LENGTH,
        within=SHARE,
    )
    discard_weight: Formula | None = key(
        msg("Weight in this fleet's discards, if it differs from `weight`."),
        optional=True,
        unit="mass",
        over=YEAR_SEASON_GROUP_AGE,
        within=NOT_NEGATIVE,
    )


class SurveyBlock(Block):
    kind = "survey"
    summary = msg("A survey: when it samples, and which ages.")
    labelled = "name"

    # ASAP files can put a survey in "month 0", just before the year.
    time: Formula = key(
        msg("The share of the year that has passed at the survey."), over=YEAR_SEASON, within=(-0.1, 1)
    )
    until: Formula | None = key(
        msg("When the survey ends, if it sees the mean stock from `time` until then."),
        optional=True,
        over=YEAR_SEASON,
        within=SHARE,
    )
    area: Words | None = key(msg("The areas that it covers. Left out, it covers all."), optional=True)
    selectivity: Formula = key(
        msg("Selectivity at age, at length, or at both."), default="1", over=_BY_LENGTH, within=NOT_NEGATIVE
    )
    weight: Formula = key(
        msg("Weight at the time of the survey."),
        default="growth.stock",
        unit="mass",
        over=YEAR_GROUP_AGE,
        within=NOT_NEGATIVE,
    )


class SummaryBlock(Block):
    kind = "summary"
    summary = msg("What the report means by biomass and by F.")

    biomass: Formula = key(msg("The biomass that is reported."), default="biomass", unit="mass", over=YEAR)
    f: Formula = key(
        msg("The F that is reported, and in which reference points and advice are given."),
        default="total_f",
        over=YEAR,
        meaning=Meaning.FISHING_MORTALITY,
    )
