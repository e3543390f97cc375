"""ASAP's parameters, with their bounds, phases and penalties, as `estimate`s."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import Penalty
from cbadsl.importers.asap.objective import HALF_LN_TWO_PI, Objective, cv_of, log_sd_formula, unless_one
from cbadsl.importers.builder import (
    FIRST_YEAR,
    LAST_YEAR,
    YEARS,
    Formula,
    between,
    by_year,
    call,
    number,
    on_new_line,
    runs,
)
from cbadsl.importers.fields import Flags, Numbers


@dataclass(frozen=True)
class Bounds:
    """The limits that ASAP sets on a parameter, as numbers and as the range that the new file shows."""

    least: float
    most: float
    formula: Formula

    @staticmethod
    def of(least: float, most: float) -> Bounds:
        return Bounds(least, most, between(least, most))


@dataclass(frozen=True)
class Parameter:
    """A value that is fixed, if its phase is 0, or else estimated."""

    start: Formula
    phase: int = 0
    within: Formula | None = None
    prior: Formula | None = None

    def formula(self, over: Formula | None = None, total: float | None = None) -> Formula:
        """With `over`, there is an estimate for each of those labels. They may be held to a `total`."""
        if not self.phase:
            return self.start
        prior = None if self.prior is None else on_new_line(self.prior)
        phase = unless_one(self.phase)
        return call(
            "estimate", self.start, over=over, within=self.within, sum=total, phase=phase, prior=prior
        )


def log_deviations(phase: int, prior: Formula | None = None) -> Parameter:
    """Deviations on the log scale, with the start and the bounds that ASAP gives them all."""
    return Parameter(number(0), phase, between(-15, 15), prior)


def parameter(
    objective: Objective,
    guess: Numbers,
    phase: int,
    penalty: Penalty,
    bounds: Bounds,
    unit: str | None = None,
    per: str | None = None,
) -> Parameter:
    """One of ASAP's parameters. Its penalty becomes a lognormal prior about its guess."""
    if not phase:
        return Parameter(number(float(guess.within(0)), unit, per=per))
    start = number(float(guess.within(bounds.least, bounds.most)), unit, per=per)
    weight = float(penalty.weight.within(0))
    prior = None
    if weight:
        prior = call("lognormal", start, cv=cv_of(penalty), log_sd=True, weight=unless_one(weight))
        objective.add_likelihood_constant(weight * (HALF_LN_TWO_PI + math.log(float(guess.positive()))))
    return Parameter(start, phase, bounds.formula, prior)


def leave_out_parameter(objective: Objective, guess: Numbers, phase: int, penalty: Penalty) -> None:
    """Counts the penalty of a parameter that nothing else depends on. It stays at its guess, so that is a constant."""
    if phase and float(penalty.weight.within(0)):
        objective.add_penalty_constants(penalty)
        objective.add_likelihood_constant(float(penalty.weight) * math.log(float(guess.positive())))


def with_random_walk(
    conversion: Conversion, first: Formula, wanted: str, in_use: Flags, phase: int, penalty: Penalty
) -> Formula:
    """A value that starts at `first`, and takes a step in each later year in which it is `in_use`.

    The steps get the name `wanted`, or one like it.
    """
    if not phase:
        return first
    conversion.objective.add_penalty_constants(penalty)
    takes_step = (in_use & (np.cumsum(in_use) > 1))[1:]
    if not takes_step.any():
        return first
    steps = conversion.draft.let(wanted, _steps(conversion.dat.years[1:], takes_step, phase))
    weight = float(penalty.weight)
    if weight:
        sd = log_sd_formula(number(cv_of(penalty)))
        distribution = call("normal", 0, sd=sd, weight=unless_one(weight))
        conversion.objective.penalise(f"{steps.name}_penalty", steps, distribution)
    return first * on_new_line(call("exp", call("random_walk", steps)))


def _steps(years: range, takes_step: Flags, phase: int) -> Formula:
    """The steps of a random walk, in the years after the first."""
    if takes_step.all():
        return log_deviations(phase).formula(over=between(FIRST_YEAR + 1, LAST_YEAR))
    estimated = log_deviations(phase).formula(over=YEARS)
    return by_year((run, estimated if is_step else 0) for run, is_step in runs(years, takes_step))
