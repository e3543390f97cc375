"""The blocks that only a cohort analysis has."""

from __future__ import annotations

from cbadsl.language.messages import msg
from cbadsl.spec.keys import AGE, NOT_NEGATIVE, YEAR, YEAR_AGE, Block, Formula, key
from cbadsl.spec.meanings import Meaning


class CohortsBlock(Block):
    """The catches at age, and F where the cohorts end."""

    kind = "cohorts"
    summary = msg("The catches at age, and the F from which each cohort is worked backward.")
    required = True

    catch: Formula = key(
        msg("The catch in numbers at age, taken as exact."),
        unit="fish",
        over=YEAR_AGE,
        within=NOT_NEGATIVE,
        meaning=Meaning.EXACT_CATCH,
    )
    terminal_f: Formula = key(
        msg("F at age in the last year. It may leave out the oldest age and the plus group."),
        over=AGE,
        within=NOT_NEGATIVE,
        partial=True,
    )
    oldest_f: Formula = key(msg("F at `oldest_age` in each year."), over=YEAR, within=NOT_NEGATIVE)
    oldest_age: Formula = key(
        msg("The age at which cohorts end: the one before the plus group, or the last."),
        default="when plus_group then last_age - 1 else last_age",
    )
    plus_f: Formula = key(
        msg("F in a plus group that lies beyond `oldest_age`."),
        default="fishing_mortality[age = cohorts.oldest_age]",
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    zero_catch: Formula | None = key(
        msg("The number of fish that stands in for a catch of zero where a cohort ends."),
        optional=True,
        unit="fish",
        over=YEAR_AGE,
        within=NOT_NEGATIVE,
    )
    selectivity: Formula = key(
        msg("Selectivity in reference points and projections, which begin by running the last year again."),
        default="relative_f",
        over=YEAR_AGE,
        within=NOT_NEGATIVE,
    )


class ExpectedRecruitsBlock(Block):
    """A `recruitment` block that speaks only of the future."""

    kind = "recruitment"
    summary = msg("The recruits to expect at equilibrium. The past ones come from the catches.")

    curve: Formula = key(
        msg("Expected recruits: a number of fish, or a curve of `spawners`."),
        default="mean(recruits)",
        unit="fish",
        over=YEAR,
        within=NOT_NEGATIVE,
    )
    lag: Formula = key(
        msg("The years from spawning to recruitment."), default="first_age", within=NOT_NEGATIVE
    )
