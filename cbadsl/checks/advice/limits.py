"""Whether a rule's limits on risk and on change do what they seem to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.checks.advice.review import Review, beside
from cbadsl.graph.leaves import constant
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def quota_meets_limit(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    if decision.sets_catch or "risk_as" not in rule.block.origin.defaulted:
        return
    for risk in rule.risks:
        as_quota = decision.risks.risk_as_quota(rule, risk, decision.levels)
        if as_quota is None or as_quota <= risk.allowed or not decision.catch():
            continue
        other = review.catch_if(as_quota=True)
        if review.is_far_from(other):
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
            yield review.warning("quota-risk", beside(cause, decision.catch(), other), hint)
        return


def no_advised_catch_is_zero(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    for year in rule.years[1:] if rule.max_increase else ():
        if decision.catch(year - 1) == 0 < decision.catch(year):
            cause = msg("the previous catch is 0, so no limit on change applies")
            hint = msg("give the advice for the years after the closure on its own, with a `previous_catch`")
            yield review.warning(
                "no-previous-catch", msg("for {year}, {cause}", year=year, cause=cause), hint
            )


def previous_catch_is_not_zero(review: Review) -> Iterator[Problem]:
    decision = review.decision
    if decision.previous_catch != 0:
        return
    context = review.fitted.model.context
    hint = msg("if that 0 stands for a missing figure, correct it; or give the rule a `previous_catch`")
    yields = np.broadcast_to(review.fitted.value(context.get("yield")), len(context.axes.year))
    fished = np.flatnonzero(yields > 0)
    if not len(fished):
        cause = msg("the previous catch is 0, so no limit on change applies")
        yield review.warning("no-previous-catch", cause, hint)
        return
    last = float(yields[fished[-1]])
    cause = msg(
        "the previous catch is 0, so no limit on change applies; measured from the {last:,.0f} t of {year}",
        last=last,
        year=context.axes.year.labels[fished[-1]],
    )
    other = review.catch_if(previous_catch=constant(last, (), MASS))
    if review.is_far_from(other, 1e-6):
        yield review.warning("no-previous-catch", beside(cause, decision.catch(), other), hint)
