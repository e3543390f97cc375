"""Whether the fleets can have the F that is advised."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.advice.reference_points.points import not_proportional
from cbadsl.checks.advice.review import Review
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.reference_points import highest_rate

# A year's F is compared with the advised one to this share of it.
_ROUNDING = 1e-6


def f_is_reached(review: Review) -> list[Problem]:
    """The fleets are scaled to reach an F, which holds only if `summary.f` scales, and adds up, with theirs."""
    projection = review.rule.projection
    course = projection.course(end=projection.first_free_year)
    outputs = {
        "reported": course.series(projection.context.get("summary.f")),
        "least": broadcast(course.fishing.least, [course.years]),
    }
    trial = review.central.trial(outputs)
    f = float(trial.unchecked(0.0)["least"][-1]) + 0.25
    reported = float(trial.unchecked(f)["reported"][-1])
    if abs(reported - f) > _ROUNDING * f:
        raise not_proportional(review.fitted.model)
    return []


def harvest_rates(review: Review) -> list[Problem]:
    decision, rule = review.decision, review.rule
    context = review.fitted.model.context
    if highest_rate(context) is None:
        return []
    course = rule.projection.course(rule.plans.advised, rule.years[-1])
    rates = broadcast(course.series(context.get("fishing_mortality")), [course.years.only(rule.years)])
    highest = float(
        review.central.trial({"rates": rates}, rule.plans.advised).unchecked(*decision.levels)["rates"].max()
    )
    if highest > 1 + _ROUNDING:
        cause = msg(
            "the advice needs a harvest rate of {rate:.3g} at some age, and none can be over 1", rate=highest
        )
        raise decision.failure("rate-over-one", cause, msg("lower the rule's F, or `reference_points.max_f`"))
    return []


def share_of_biomass(review: Review) -> Iterator[Problem]:
    """In a model of biomass alone, the year's growth can be caught too, so a rate over 1 is not impossible."""
    decision, rule = review.decision, review.rule
    if rule.projection.dynamics.recruited is not None:
        return
    year = max(rule.years, key=decision.f)
    if decision.f(year) > 1:
        cause = msg(
            "the advice for {year} is a harvest rate of {rate:.3g}, which is more than the whole stock on 1 January",
            year=year,
            rate=decision.f(year),
        )
        yield review.warning("rate-over-one", cause, msg("lower the rule's F, or `reference_points.max_f`"))


def harvest_rates_of_points(fitted: Fitted) -> Iterator[Problem]:
    model = fitted.model
    if model.equilibria is None or highest_rate(model.context) is None:
        return
    for name, point in model.reference_points.items():
        if "f" not in point.values:
            continue
        rates = fitted.value(
            model.equilibria.per_recruit(model.context.get("fishing_mortality"), point.values["f"])
        )
        if np.max(rates) > 1 + _ROUNDING:
            cause = msg(
                "`{name}` needs a harvest rate of {rate:.3g} at some age, which is taken as 1",
                name=name,
                rate=float(np.max(rates)),
            )
            yield Problem("rate-over-one", cause, point.written.span)
