"""Whether the mean over the replicates is far from the value at the estimates."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.checks.advice.review import Review, differs
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

_FAR = 0.1


def mean_is_near_estimate(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    if not decision.is_mean_yield or not rule.projection.is_random:
        return
    try:
        central = Risks([rule], {rule.projection: review.central}).catch(rule, decision.levels)
    except RunFailure:
        return
    catch = decision.catch()
    is_chance = abs(catch - central) <= decision.risks.catch_margin(rule, decision.levels)
    if differs(catch, central, _FAR) and not is_chance:
        cause = msg(
            "the CBA, {catch:,.0f} t, is a mean over the replicates; at the estimates, and with no random "
            "deviations, the same F yields {central:,.0f} t",
            catch=catch,
            central=central,
        )
        hint = msg(
            "a few large stocks or year classes can raise a mean; `p_star = 50%` takes the median catch"
        )
        yield review.warning("mean-far-from-estimate", cause, hint, rule.projection.block.origin.span)
