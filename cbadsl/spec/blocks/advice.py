"""From the fitted stock to a catch."""

from __future__ import annotations

from typing import Annotated, Literal

from cbadsl.dimensions import Role
from cbadsl.language.messages import msg
from cbadsl.spec.keys import (
    NOT_NEGATIVE,
    SHARE,
    YEAR,
    AsWord,
    Block,
    Formula,
    Whole,
    Word,
    key,
)

MAX_REPLICATES = 10_000_000
MAX_PROJECTED_YEARS = 1000
MAX_ADVICE_YEARS = 20


class ReferencePointsBlock(Block):
    kind = "reference_points"
    summary = msg("Named reference points, each an F or a biomass. `target` and `limit` set the status.")
    holds = frozenset({"entries", "assume"})
    enters_fit = False

    measure: Formula = key(
        msg("The biomass that the reference points speak of."), default="ssb", unit="mass", over=YEAR
    )
    recruits: Formula = key(
        msg("Recruits at equilibrium: a number of fish, or a curve of `spawners`."),
        default="recruitment.curve",
        unit="fish",
        over=YEAR,
    )
    average_over: Formula = key(
        msg("The years over which biology and selectivity are averaged."), default="years", unit=None
    )
    max_f: Formula = key(msg("The highest F that a search tries."), default="5", within=(1e-6, None))


class ProjectionBlock(Block):
    kind = "projection"
    summary = msg("The stock's future, with its uncertainty.")
    labelled = "optional"
    holds = frozenset({"assume"})
    enters_fit = False

    years: Formula = key(msg("The years to project, from the one after the assessment's last."), unit=None)
    replicates: Whole = key(msg("The number of simulated futures."), default="1000", ge=1, le=MAX_REPLICATES)
    precision: Formula | None = key(
        msg(
            "The share within which the CBA must be known, with 95% confidence. Replicates are added until it is."
        ),
        optional=True,
        within=(0.0001, 0.5),
    )
    max_replicates: Whole = key(
        msg("The most replicates that `precision` may use."), default="1_000_000", ge=1, le=MAX_REPLICATES
    )
    seed: Whole = key(msg("The seed of the random numbers."), default="1", ge=0, le=2**32 - 1)
    recruits: Formula | None = key(
        msg(
            "Recruits in each future year. An age-structured stock needs it, unless its recruitment is a random effect."
        ),
        optional=True,
        unit="fish",
        over=YEAR,
    )
    parameters: Annotated[Literal["estimates", "hessian", "bootstrap", "posterior"], AsWord] = key(
        msg("Where each replicate's parameters come from, and with them its start and its reference points."),
        default="estimates",
    )
    start: Formula = key(
        msg("The stock on 1 January of the assessment's last year."),
        default="fitted_state",
        unit=None,
        over=(Role.GROUP, Role.AGE),
    )
    last_f: Formula = key(
        msg("F in the assessment's last year; `trial_f` is the F being projected."),
        default="summary.f[last_year]",
        unless="last_catch",
        within=NOT_NEGATIVE,
    )
    last_catch: Formula | None = key(
        msg(
            "A catch that sets F in the assessment's last year. A start that cannot yield it is drawn again."
        ),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
    )
    interim_catch: Formula | None = key(
        msg("The catch assumed between the assessment's last year and the year of the advice."),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
    )
    interim_f: Formula | None = key(
        msg("The F assumed between the assessment's last year and the year of the advice."),
        optional=True,
        within=NOT_NEGATIVE,
    )
    interim_years: Formula = key(
        msg("The number of years that `interim_catch` or `interim_f` covers."),
        default="1",
        within=(1, None),
    )
    average_over: Formula = key(
        msg("The years over which biology and selectivity are averaged."),
        default="reference_points.average_over",
        unit=None,
    )
    options: Formula | None = key(
        msg("A list of constant values of F or of the catch to project, beside 0 and the reference points."),
        optional=True,
        unit=None,
    )
    risks: Formula | None = key(
        msg(
            "A list of conditions, such as `ssb < limit.ssb` or `ssb[2030] < limit.ssb`, whose risk is shown for each option."
        ),
        optional=True,
        unit=None,
    )


class ControlRuleBlock(Block):
    kind = "control_rule"
    summary = msg("How the stock's status and the risks allowed give the acceptable catch (CBA).")
    labelled = "optional"
    holds = frozenset({"requirements"})
    takes_reasons = frozenset({"cap"})
    enters_fit = False

    f: Formula | None = key(
        msg("The F that the rule gives. Without it, the highest F that meets every `require`."),
        optional=True,
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    catch: Formula | None = key(
        msg("In place of `f`: the catch that the rule gives."),
        optional=True,
        unit="mass",
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    year: Formula | None = key(
        msg("The year that the advice is for. If it is left out, the first after any interim years."),
        optional=True,
    )
    years: Formula | None = key(
        msg("In place of `year`: a range of years, each of which gets its own CBA."), optional=True, unit=None
    )
    lag: Formula | None = key(
        msg(
            "The years between the stock that the rule reads and the fishing that it sets. "
            "If it is left out, the rule reads the assessment's last year."
        ),
        optional=True,
    )
    p_star: Formula | None = key(
        msg("P*: the catch is this quantile of the replicates' own catches under the rule."),
        optional=True,
        within=(0.001, 0.5),
    )
    buffer: Formula | None = key(
        msg("The share that is taken off the rule's catch."), optional=True, within=SHARE
    )
    max_increase: Formula | None = key(
        msg("The greatest share by which the catch may rise from one year to the next."),
        optional=True,
        over=YEAR,
        within=(0, 10),
        is_percentage=True,
    )
    max_decrease: Formula | None = key(
        msg(
            "The greatest share by which the catch may fall from one year to the next. A `require` overrides it."
        ),
        optional=True,
        over=YEAR,
        within=SHARE,
    )
    previous_catch: Formula | None = key(
        msg(
            "What the first change is measured from, such as the last quota. If it is left out, the year before's yield."
        ),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
    )
    risk_as: Annotated[Literal["f", "quota"], AsWord] = key(
        msg("Whether each `require` limits the risk at a constant F, or with the catch taken in full."),
        default="f",
    )
    projection: Word | None = key(msg("The projection to use, where there are several."), optional=True)
    cap: Formula | None = key(
        msg("A declared ceiling on the catch, shown apart from the CBA."),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
    )


class AllocationBlock(Block):
    kind = "allocation"
    summary = msg("Each fleet's share of the projected catch in weight, under the fleet's name.")
    holds = frozenset({"entries"})
    enters_fit = False


class YieldPerRecruitBlock(Block):
    kind = "yield_per_recruit"
    summary = msg("A yield-per-recruit curve, with its `f0_1`, `f0_2`, `f_max` and `current` points.")
    labelled = "optional"
    enters_fit = False

    curve: Formula = key(
        msg("The name of a function of F that gives the yield of one recruit."),
        default="thompson_bell",
        unit=None,
    )
    recruits: Formula = key(
        msg("The recruits by which yield per recruit is multiplied."), unit="fish", within=NOT_NEGATIVE
    )
    catch: Formula | None = key(
        msg("A catch, such as the mean of past years. The point `current` is the F that yields it."),
        optional=True,
        unit="mass",
        within=NOT_NEGATIVE,
    )


ADVICE_BLOCKS = (
    ReferencePointsBlock,
    YieldPerRecruitBlock,
    ProjectionBlock,
    ControlRuleBlock,
    AllocationBlock,
)
