"""Every run checks its own advice. Each warning gives the other number beside ours."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.rules.decision import Decision
from cbadsl.checks.advice import (
    averaging,
    centre,
    fleet_shares,
    fleets,
    limits,
    promises,
    rates,
    risk_timing,
    terminal_year,
)
from cbadsl.checks.advice.review import Review
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import Problem

# Each of these fails the run if the advice cannot be carried out.
_REQUIREMENTS: tuple[Callable[[Review], None], ...] = (
    rates.require_f_is_reached,
    rates.require_possible_harvest_rates,
)
# Each of these gives warnings.
_CHECKS: tuple[Callable[[Review], Iterable[Problem]], ...] = (
    rates.share_of_biomass,
    promises.point_is_kept,
    risk_timing.decision_moves_risk,
    limits.quota_meets_limit,
    limits.previous_catch_is_not_zero,
    limits.no_advised_catch_is_zero,
    terminal_year.rule_reads_same_year,
    centre.mean_is_near_estimate,
    fleets.fixed_fleets_fit,
    fleets.interim_is_kept,
)


def check_advice(fitted: Fitted, decisions: Sequence[Decision], draws: Draws) -> list[Problem]:
    """The warnings about each decision, and then those about the future conditions and the reference points."""
    problems: list[Problem] = []
    for decision in decisions:
        review = Review(decision)
        for require in _REQUIREMENTS:
            require(review)
        for check in _CHECKS:
            problems += check(review)
    problems += averaging.other_readings(fitted, decisions, draws)
    problems += fleet_shares.shares_are_as_meant(fitted, decisions)
    problems += rates.harvest_rates_of_points(fitted)
    return problems
