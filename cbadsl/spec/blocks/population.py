"""The biology and the fishery of an age-structured stock."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.keys import AGE, NOT_NEGATIVE, SHARE, YEAR, YEAR_AGE, Block, Flag, Formula, key
from cbadsl.spec.meanings import Meaning


class GrowthBlock(Block):
    kind = "growth"
    summary = msg("The mean weight of a fish at each age.")
    required = True

    stock: Formula = key(msg("Weight on 1 January."), unit="mass", over=YEAR_AGE, within=NOT_NEGATIVE)
    spawning: Formula = key(
        msg("Weight at spawning."), default="growth.stock", unit="mass", over=YEAR_AGE, within=NOT_NEGATIVE
    )
    catch: Formula = key(
        msg("Weight in the catch."), default="growth.stock", unit="mass", over=YEAR_AGE, within=NOT_NEGATIVE
    )


class MaturityBlock(Block):
    kind = "maturity"
    summary = msg("Which fish spawn.")
    required = True

    at_age: Formula = key(msg("The share of fish that are mature."), over=YEAR_AGE, within=SHARE)


class MortalityBlock(Block):
    kind = "mortality"
    summary = msg("Natural mortality, and how it combines with fishing.")
    required = True

    natural: Formula = key(msg("Natural mortality, M, per year."), over=YEAR_AGE, within=NOT_NEGATIVE)
    catch_equation: Formula = key(
        msg("How F and M give the catch and the survivors."), default="baranov", over=YEAR_AGE
    )
    survival_deviations: Formula | None = key(
        msg(
            "Process error: logarithmic departures of the numbers on 1 January from the survivors of the year "
            "before. Years and ages left out have none."
        ),
        optional=True,
        over=YEAR_AGE,
        partial=True,
    )


class SpawningBlock(Block):
    kind = "spawning"
    summary = msg("When spawning biomass is counted.")

    time: Formula = key(
        msg("The share of the year that has passed at spawning."), default="0", over=YEAR_AGE, within=SHARE
    )
    numbers: Formula = key(
        msg("The fish alive at spawning."), default="numbers_at(spawning.time)", unit="fish", over=YEAR_AGE
    )
    female: Formula = key(
        msg("The share of mature fish that counts as spawning biomass."),
        default="1",
        over=YEAR_AGE,
        within=SHARE,
    )


class InitialStateBlock(Block):
    kind = "initial_state"
    summary = msg("The stock at the start of the first year.")
    required = True

    numbers: Formula = key(
        msg("Numbers at age. If the first age is left out, it comes from the `recruitment` block."),
        unit="fish",
        over=AGE,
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
        over=YEAR,
        within=NOT_NEGATIVE,
        meaning=Meaning.FISHING_MORTALITY,
    )
    takes: Formula | None = key(
        msg("In place of `f`: the landings, in weight or in numbers. F is solved to take them exactly."),
        optional=True,
        unit=None,
        over=YEAR,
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
    selectivity: Formula = key(msg("Selectivity at age."), over=YEAR_AGE, within=NOT_NEGATIVE)
    weight: Formula = key(
        msg("Weight in this fleet's catch."),
        default="growth.catch",
        unit="mass",
        over=YEAR_AGE,
        within=NOT_NEGATIVE,
    )
    retained: Formula | None = key(
        msg("The share of the fish caught that is landed. If it is left out, nothing is discarded."),
        optional=True,
        over=YEAR_AGE,
        within=SHARE,
    )
    discard_mortality: Formula | None = key(
        msg("The share of the discarded fish that dies."), optional=True, over=YEAR_AGE, within=SHARE
    )
    discard_weight: Formula | None = key(
        msg("Weight in this fleet's discards, if it differs from `weight`."),
        optional=True,
        unit="mass",
        over=YEAR_AGE,
        within=NOT_NEGATIVE,
    )


class SurveyBlock(Block):
    kind = "survey"
    summary = msg("A survey: when it samples, and which ages.")
    labelled = "name"

    # ASAP files can put a survey in "month 0", just before the year.
    time: Formula = key(
        msg("The share of the year that has passed at the survey."), over=YEAR, within=(-0.1, 1)
    )
    until: Formula | None = key(
        msg("When the survey ends, if it sees the mean stock from `time` until then."),
        optional=True,
        over=YEAR,
        within=SHARE,
    )
    selectivity: Formula = key(msg("Selectivity at age."), default="1", over=YEAR_AGE, within=NOT_NEGATIVE)
    weight: Formula = key(
        msg("Weight at the time of the survey."),
        default="growth.stock",
        unit="mass",
        over=YEAR_AGE,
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
