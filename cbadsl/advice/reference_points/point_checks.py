"""Finds reference points that have a solution, but cannot do what they are for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.reference_points import status_points
from cbadsl.model.model import Model
from cbadsl.results.reference_points import ReferencePointEntry

# A biomass or a number of recruits is out of scale if it is this many times under or over every fitted one.
FAR = 50
# A search for Fcrash stops with this share of the stock left, or less.
_COLLAPSED = 1e-6


def doubtful_points(
    model: Model, points: Mapping[str, ReferencePointEntry], fitted_biomass: np.ndarray
) -> Iterator[Problem]:
    """Warnings of points at which the stock collapses, that are out of scale, or that are in the wrong order.

    It fails the run if a control rule reads the biomass of a collapsed stock.
    """
    least = float(fitted_biomass.min())
    most = float(fitted_biomass.max())
    for name, point in points.items():
        biomass = point.ssb
        if biomass is None:
            continue
        biomass_matters = point.role or point.f is None or _is_read_by_rule(model, name)
        if not biomass_matters:
            continue
        if point.f is not None and biomass <= _COLLAPSED * most:
            problem = _collapsed(model, name)
            if _is_read_by_rule(model, name):
                raise RunFailure(problem)
            yield problem
        elif biomass and not least / FAR < biomass < most * FAR:
            cause = msg(
                "`{name}` is {value:,.4g} t, but the stock was always between {least:,.0f} and {most:,.0f} t",
                name=name,
                value=biomass,
                least=least,
                most=most,
            )
            hint = msg("check its unit, and that of the recruits behind it")
            yield Problem("point-out-of-scale", cause, model.reference_points[name].written.span, hint)
    yield from _limit_above_target(model, points)


def _collapsed(model: Model, name: str) -> Problem:
    cause = msg(
        "the stock collapses at the F of `{name}`, so its biomass is 0 and any stock is above it", name=name
    )
    hint = msg("give that point as a biomass, such as `b0(20%)`")
    return Problem("collapsed-point", cause, model.reference_points[name].written.span, hint)


def _limit_above_target(model: Model, points: Mapping[str, ReferencePointEntry]) -> Iterator[Problem]:
    names = status_points(points)
    if "target" not in names or "limit" not in names:
        return
    target = points[names["target"]].ssb
    limit = points[names["limit"]].ssb
    if target and limit and limit > target * (1 + 1e-9):
        cause = msg(
            "the limit, {limit:,.0f} t, is above the target, {target:,.0f} t", limit=limit, target=target
        )
        yield Problem("limit-above-target", cause, model.reference_points[names["limit"]].written.span)


def _is_read_by_rule(model: Model, name: str) -> bool:
    """Whether a control rule or one of its risks uses the point's biomass."""
    formulas = [node for rule in model.rules for node in rule.formulas_and_events]
    return model.reference_points[name].values["ssb"] in postorder(formulas)
