"""Checks that the fleets with a fixed F leave room for what the rule advises and the projection assumes."""

from __future__ import annotations

import math
from collections.abc import Iterator

from cbadsl.checks.advice.review import Review
from cbadsl.dimensions import Role
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def fixed_fleets_fit(review: Review) -> Iterator[Problem]:
    """Warns of the first year in which the fixed fleets alone fish more than the advice or the cap."""
    decision = review.decision
    rule = review.rule
    if not rule.projection.dynamics.fixed_efforts:
        return
    cap = decision.read(rule.cap) if rule.cap else math.inf
    for year in rule.years:
        others_closed = decision.levels_with(0.0, year)
        landed = decision.risks.catch(rule, others_closed, year)
        f = decision.risks.f(rule, others_closed, year)
        lowest_level = landed if decision.sets_catch else f
        if decision.level(year) < lowest_level * (1 - 1e-9) or cap < landed:
            cause = msg(
                "in {year}, the fleets with a `fixed_f` alone fish more than the rule allows: "
                "they have F = {f:.4f} and land {landed:,.0f} t",
                year=year,
                f=f,
                landed=landed,
            )
            hint = msg("the other fleets are closed, and every risk counts that fishing")
            yield review.warning("fixed-f-over-advice", cause, hint)
            return


def interim_is_kept(review: Review) -> Iterator[Problem]:
    """Warns of the first interim year in which the fixed fleets alone fish more than is assumed."""
    projection = review.rule.projection
    if not projection.dynamics.fixed_efforts or projection.interim is None:
        return
    trajectory = projection.trajectory(end=projection.first_free_year)
    outputs = {
        "assumed f": projection.interim,
        "fixed f": broadcast(trajectory.fishing.least, [trajectory.years]),
        "landed": trajectory.series(review.model.get("yield")),
    }
    found = review.central.trial(outputs).unchecked(0.0)
    # The terminal year comes first, and is no interim year.
    years = projection.interim.required_dim(Role.YEAR).whole_numbers
    for index, year in enumerate(years[1:], start=1):
        fixed_f = float(found["fixed f"][index])
        if found["assumed f"][index] < fixed_f * (1 - 1e-9):
            cause = msg(
                "in the interim year {year}, the fleets with a `fixed_f` alone fish more than is assumed: "
                "they have F = {f:.4f} and land {landed:,.0f} t",
                year=year,
                f=fixed_f,
                landed=float(found["landed"][index]),
            )
            hint = msg("the other fleets are closed, and every risk counts that fishing")
            yield review.warning("fixed-f-over-advice", cause, hint, projection.block.origin.span)
            return
