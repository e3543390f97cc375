"""Checks that the mean over the replicates is near the value at the estimates."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.checks.advice.review import Review, differs
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg

# The two catches are far apart if they differ by more than this share.
_FAR = 0.1


def mean_is_near_estimate(review: Review) -> Iterator[Problem]:
    """Warns of a CBA that is a mean yield, and is far from what the same F yields at the estimates."""
    decision = review.decision
    rule = review.rule
    if not decision.is_mean_yield or not rule.projection.is_random:
        return
    try:
        central = Risks([rule], {rule.projection: review.central}).catch(rule, decision.levels)
    except RunFailure:
        return
    catch = decision.catch()
    is_simulation_error = abs(catch - central) <= decision.catch_margin()
    if differs(catch, central, _FAR) and not is_simulation_error:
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
