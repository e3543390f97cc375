"""Checks that a rule's limits on risk and on change do what they seem to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbadsl.checks.advice.review import Review, with_both_catches
from cbadsl.graph.leaves import constant
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def quota_meets_limit(review: Review) -> Iterator[Problem]:
    """Warns if the CBA, taken in full, breaks a limit that the advised F meets, and the rule does not say which counts."""
    decision = review.decision
    rule = review.rule
    if decision.sets_catch or "risk_as" not in rule.block.origin.defaulted:
        return
    for risk in rule.risks:
        as_quota = decision.risks.risk_as_quota(rule, risk, decision.levels)
        if as_quota is None or as_quota <= risk.allowed or not decision.catch():
            continue
        other_catch = review.catch_under(replace(rule, as_quota=True))
        if review.is_far_from(other_catch):
            cause = msg(
                "if the CBA is taken in full, the risk of `{condition}` is {risk:.1%}, over the {allowed:.1%} "
                "allowed; with `risk_as = quota`",
                condition=risk.text,
                risk=as_quota,
                allowed=risk.allowed,
            )
            hint = msg(
                "write `risk_as = quota` in the rule, or `risk_as = f` to keep the risk at a constant F"
            )
            yield review.warning("quota-risk", with_both_catches(cause, decision.catch(), other_catch), hint)
        # The other CBA answers for every limit at once.
        return


def no_advised_catch_is_zero(review: Review) -> Iterator[Problem]:
    """Warns of a year of the advice that follows a closure, so that `max_increase` does not hold its catch."""
    decision = review.decision
    if review.rule.max_increase is None:
        return
    for year in review.rule.years[1:]:
        if decision.catch(year - 1) == 0 and decision.catch(year) > 0:
            cause = msg("the previous catch is 0, so no limit on change applies")
            cause = msg("for {year}, {cause}", year=year, cause=cause)
            hint = msg("give the advice for the years after the closure on its own, with a `previous_catch`")
            yield review.warning("no-previous-catch", cause, hint)


def previous_catch_is_not_zero(review: Review) -> Iterator[Problem]:
    """Warns if a previous catch of 0 lifts the limit on change, and the last catch that was taken gives another CBA."""
    decision = review.decision
    if decision.previous_catch != 0:
        return
    years = review.model.axes.year
    hint = msg("if that 0 stands for a missing figure, correct it; or give the rule a `previous_catch`")
    yields = np.broadcast_to(review.fitted.value(review.model.get("yield")), len(years))
    fished = np.flatnonzero(yields > 0)
    if not len(fished):
        cause = msg("the previous catch is 0, so no limit on change applies")
        yield review.warning("no-previous-catch", cause, hint)
        return

    last_catch = float(yields[fished[-1]])
    other_catch = review.catch_under(replace(review.rule, previous_catch=constant(last_catch, (), MASS)))
    if review.is_far_from(other_catch, 1e-6):
        cause = msg(
            "the previous catch is 0, so no limit on change applies; measured from the {last:,.0f} t of {year}",
            last=last_catch,
            year=years.labels[fished[-1]],
        )
        cause = with_both_catches(cause, decision.catch(), other_catch)
        yield review.warning("no-previous-catch", cause, hint)
