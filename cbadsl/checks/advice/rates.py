"""Checks that the fleets can have the F that is advised."""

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
from cbadsl.model.model import Model

# Two values of F count as equal to this share of them.
_ROUNDING = 1e-6


def _f_is_harvest_rate(model: Model) -> bool:
    return model.dynamics is not None and highest_rate(model.dynamics) is not None


def require_f_is_reached(review: Review) -> None:
    """Fails the run unless `summary.f` scales, and adds up, with the fleets' F, which are scaled to reach it."""
    projection = review.rule.projection
    trajectory = projection.trajectory(end=projection.first_free_year)
    outputs = {
        "reported": trajectory.series(review.model.get("summary.f")),
        "of the fixed fleets": broadcast(trajectory.fishing.least, [trajectory.years]),
    }
    trial = review.central.trial(outputs)
    any_f = float(trial.unchecked(0.0)["of the fixed fleets"][-1]) + 0.25
    reported = float(trial.unchecked(any_f)["reported"][-1])
    if abs(reported - any_f) > _ROUNDING * any_f:
        raise not_proportional(review.model)


def require_possible_harvest_rates(review: Review) -> None:
    """Fails the run if the advice takes more than all the fish of some age."""
    decision = review.decision
    rule = review.rule
    if not _f_is_harvest_rate(review.model):
        return
    trajectory = rule.projection.trajectory(rule.plans.advised, rule.years[-1])
    rates = broadcast(
        trajectory.series(review.model.get("fishing_mortality")), [trajectory.years.only(rule.years)]
    )
    trial = review.central.trial({"rates": rates}, rule.plans.advised)
    highest = float(trial.unchecked(*decision.levels)["rates"].max())
    if highest > 1 + _ROUNDING:
        cause = msg(
            "the advice needs a harvest rate of {rate:.3g} at some age, and none can be over 1", rate=highest
        )
        raise decision.failure("rate-over-one", cause, msg("lower the rule's F, or `reference_points.max_f`"))


def share_of_biomass(review: Review) -> Iterator[Problem]:
    """Warns of a harvest rate over 1 in a model of biomass alone. It is possible, since the year's growth is caught too."""
    decision = review.decision
    if review.rule.projection.dynamics.recruited is not None:
        return
    year = max(review.rule.years, key=decision.f)
    if decision.f(year) > 1:
        cause = msg(
            "the advice for {year} is a harvest rate of {rate:.3g}, which is more than the whole stock on 1 January",
            year=year,
            rate=decision.f(year),
        )
        yield review.warning("rate-over-one", cause, msg("lower the rule's F, or `reference_points.max_f`"))


def harvest_rates_of_points(fitted: Fitted) -> Iterator[Problem]:
    """Warns of each reference point that takes more than all the fish of some age."""
    model = fitted.model
    if model.equilibria is None or not _f_is_harvest_rate(model):
        return
    for name, point in model.reference_points.items():
        if "f" not in point.values:
            continue
        rates = model.equilibria.per_recruit(model.get("fishing_mortality"), point.values["f"])
        highest = float(np.max(fitted.value(rates)))
        if highest > 1 + _ROUNDING:
            cause = msg(
                "`{name}` needs a harvest rate of {rate:.3g} at some age, which is taken as 1",
                name=name,
                rate=highest,
            )
            yield Problem("rate-over-one", cause, point.written.span)
