"""Checks that the decision can change the risk that is being limited."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.checks.advice.review import Review, with_both_catches
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.management.events import compared, later
from cbadsl.management.rule_settings import Risk


def decision_moves_risk(review: Review) -> Iterator[Problem]:
    """Warns of a risk that is counted before the advised fishing can change it."""
    rule = review.rule
    for risk in rule.risks:
        if _depends_on_fishing(review, risk):
            continue
        cause = msg(
            "no catch in {year} can change the risk of `{condition}`", year=rule.year, condition=risk.text
        )
        hint = msg(
            "a biomass of 1 January is counted before that year's catch: name the year after the advice"
        )
        years = _years_to_put_off(review, risk)
        if years is not None:
            cause = _with_later_risk(review, cause, risk, years)
        yield review.warning("risk-before-fishing", cause, hint)


def _depends_on_fishing(review: Review, risk: Risk) -> bool:
    """Whether anything that the event compares differs between no fishing and the most."""
    projection = risk.projection
    end = projection.horizon(risk.event)
    sides = {str(index): projection.resolve(side, end=end) for index, side in enumerate(compared(risk.event))}
    trial = CentralSimulation(review.fitted, projection).trial(sides)
    unfished = trial.unchecked(0.0)
    max_f = review.decision.max_f
    # A later catch is 0 both with no fishing and after a collapse, so a light F is tried too.
    for f in (max_f, max_f / 50):
        fished = trial.unchecked(f)
        if not all(np.allclose(unfished[key], fished[key], rtol=1e-12, atol=0) for key in sides):
            return True
    return False


def _put_off(risk: Risk, years: int) -> Risk:
    """The same risk, some years later."""
    return replace(risk, text=f"{risk.text}, later", event=later(risk.event, years))


def _years_to_put_off(review: Review, risk: Risk) -> int | None:
    """The fewest years by which a risk must be put off for the decision to change it; None if none will do."""
    projection = risk.projection
    room = projection.years.last - projection.horizon(risk.event)
    needed = projection.first_free_year + 1 - projection.years.first
    for years in range(1, min(room, needed) + 1):
        if _depends_on_fishing(review, _put_off(risk, years)):
            return years
    return None


def _with_later_risk(review: Review, cause: Message, risk: Risk, years: int) -> Message:
    """Adds to the warning the risk of this advice some years later, and the CBA if that one were limited."""
    decision = review.decision
    later_risk = _put_off(risk, years)
    risks = tuple(later_risk if each is risk else each for each in review.rule.risks)
    other_rule = replace(review.rule, risks=risks)
    try:
        value = review.risks_of(other_rule).risk(other_rule, later_risk, decision.levels)
    except RunFailure:
        value = math.nan
    cause = msg(
        "{cause}; with its years put off by {years}, the risk of this advice is {risk:.1%}, and with that limited",
        cause=cause,
        years=years,
        risk=value,
    )
    return with_both_catches(cause, decision.catch(), review.catch_under(other_rule))
