"""Whether each fleet has the F that the file seems to give it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from cbadsl.advice.rules.decision import Decision
from cbadsl.checks.advice.review import Review
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import InputError, Problem
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.population.assumptions import steady_conditions
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future_fishing import Fishing
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block

_RESCALED = 0.01


def fixed_fleets_fit(review: Review) -> Iterator[Problem]:
    decision, rule = review.decision, review.rule
    if not rule.projection.dynamics.fixed_efforts:
        return
    cap = decision.read(rule.cap) if rule.cap else np.inf
    for year in rule.years:
        closed = decision.levels_with(0.0, year)
        landed, f = decision.risks.catch(rule, closed, year), decision.risks.f(rule, closed, year)
        if decision.level(year) < (landed if decision.sets_catch else f) * (1 - 1e-9) or cap < landed:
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
    projection = review.rule.projection
    if not projection.dynamics.fixed_efforts or projection.interim is None:
        return
    course = projection.course(end=projection.first_free_year)
    outputs = {
        "asked": projection.interim,
        "least": broadcast(course.fishing.least, [course.years]),
        "landed": course.series(projection.context.get("yield")),
    }
    found = review.central.trial(outputs).unchecked(0.0)
    for index, year in list(enumerate(projection.interim.dims[0].labels))[1:]:
        if found["asked"][index] < found["least"][index] * (1 - 1e-9):
            cause = msg(
                "in the interim year {year}, the fleets with a `fixed_f` alone fish more than is assumed: "
                "they have F = {f:.4f} and land {landed:,.0f} t",
                year=year,
                f=float(found["least"][index]),
                landed=float(found["landed"][index]),
            )
            hint = msg("the other fleets are closed, and every risk counts that fishing")
            yield review.warning("fixed-f-over-advice", cause, hint, projection.block.origin.span)
            return


def shares_are_as_meant(fitted: Fitted, decisions: Sequence[Decision]) -> Iterator[Problem]:
    model = fitted.model
    if model.dynamics is None or len(model.dynamics.efforts) == 1:
        return
    current = float(np.ravel(fitted.value(model.context.get("summary.f")))[-1])
    points = [point for point in model.reference_points.values() if "f" in point.values]
    if model.equilibria and points:
        block = model.context.spec.one(ReferencePointsBlock)
        target = next((point for point in points if point.name == "target"), points[0])
        yield from _shares(
            fitted, block, model.equilibria.conditions, float(fitted.value(target.values["f"]))
        )
    for projection in model.projections.values():
        if not projection.allocation:
            advised = [decision.f() for decision in decisions if decision.rule.projection is projection]
            yield from _shares(
                fitted, projection.block, projection.conditions, next(filter(None, advised), current)
            )


def _shares(fitted: Fitted, block: Block, conditions: Conditions, f: float) -> Iterator[Problem]:
    dynamics = fitted.model.dynamics
    assert dynamics is not None
    fishing = Fishing(dynamics, conditions)
    if len(fishing.scaled) == 1:
        return
    spans = dict(zip(conditions.assumed, (own.target.span for own in block.origin.assumptions), strict=True))
    together = fitted.value(broadcast(fishing.together, [conditions.averaged]))
    if not together.any() and not set(fishing.scaled) <= set(conditions.assumed):
        cause = msg(
            "no fleet that is scaled fished in the averaged years, so those years cannot say how they share F"
        )
        hint = msg(
            "they share it as in the last year with fishing, or evenly if there is none; name other years in `average_over`"
        )
        yield Problem("no-fishing-averaged", cause, block.origin.span, hint)
    for effort in fishing.scaled:
        with suppress(InputError):
            yield from _never_opened(fitted, conditions, effort)
        if year := _first_year_as_number(conditions, effort):
            with suppress(InputError):  # It is random, and so is no one number.
                yield from _rescaled(
                    fitted, conditions, effort, year, f, spans.get(effort) or effort.attrs.get("span")
                )


def _never_opened(fitted: Fitted, conditions: Conditions, effort: Node) -> Iterator[Problem]:
    """A fleet that only its selectivity kept closed has a mean F of 0, which a new selectivity does not change."""
    dynamics = fitted.model.dynamics
    assert dynamics is not None and conditions.year is not None
    year = conditions.calendar.first_change(dynamics.selects_any_age(effort)) or conditions.year
    fishing = Fishing(dynamics, steady_conditions(conditions, year))
    selectivity = fishing.changed_selectivity(effort)
    if selectivity is None or effort in conditions.assumed or conditions.calendar.first_change(effort):
        return
    written = broadcast(effort, [conditions.averaged])
    found = fitted.evaluate(
        {"written": written, "selectivity": selectivity, "future": fishing.unscaled[effort]}
    )
    if found["written"].any() and found["selectivity"].any() and not found["future"].any():
        name = effort.attrs["name"].removeprefix("fleet.")
        cause = msg(
            "`{name}` stays at 0 in the future, since the fleet selected no age in the averaged years",
            name=name,
        )
        hint = msg("to open the fleet, give that F in `assume` or as a dated change")
        yield Problem("fleet-stays-closed", cause, effort.attrs.get("span"), hint)


def _first_year_as_number(conditions: Conditions, effort: Node) -> int | None:
    """When an F is assumed or dated as it stands. One in terms of a fleet's F plainly sets a share."""
    assert conditions.year is not None
    if effort not in conditions.assumed:
        return conditions.calendar.first_change(effort)
    value = conditions.assumed[effort]
    if set(postorder([value])) & set(conditions.equations.efforts):
        return None
    return conditions.calendar.first_change(value) or conditions.year


def _rescaled(
    fitted: Fitted, conditions: Conditions, effort: Node, year: int, f: float, span: Span | None
) -> Iterator[Problem]:
    dynamics = fitted.model.dynamics
    assert dynamics is not None
    fishing = Fishing(dynamics, steady_conditions(conditions, year))
    found = fitted.evaluate({"written": fishing.unscaled[effort], "applied": fishing.at(constant(f))[effort]})
    written, applied = float(found["written"]), float(found["applied"])
    if abs(applied - written) > _RESCALED * written:
        cause = msg(
            "`{name}` is given as {written:.4g} in {year}, but that sets only its share: at F = {f:.4g} it is {applied:.4g}",
            name=effort.attrs["name"].removeprefix("fleet."),
            written=written,
            year=year,
            f=f,
            applied=applied,
        )
        hint = msg("to hold a fleet at an F, give it `fixed_f`")
        yield Problem("assumed-f-rescaled", cause, span, hint)
