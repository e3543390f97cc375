"""Reference points that were found, but cannot do what they are for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import postorder
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

Points = Mapping[str, Mapping[str, Any]]
_FAR = 50
# A search for Fcrash stops with this share of the stock left, or less.
_GONE = 1e-6


def doubtful_points(model: Model, points: Points, stock: np.ndarray) -> Iterator[Problem]:
    """`stock` is the fitted series of the points' measure."""
    least, most = float(stock.min()), float(stock.max())
    for name, point in points.items():
        span, biomass = model.reference_points[name].written.span, point["ssb"]
        if biomass is None or not (point["role"] or point["f"] is None or _is_read(model, name)):
            continue
        if point["f"] is not None and biomass <= _GONE * most:
            cause = msg(
                "the stock collapses at the F of `{name}`, so its biomass is 0 and any stock is above it",
                name=name,
            )
            problem = Problem(
                "collapsed-point", cause, span, msg("give that point as a biomass, such as `b0(20%)`")
            )
            if _is_read(model, name):
                raise RunFailure(problem)
            yield problem
        elif biomass and not least / _FAR < biomass < most * _FAR:
            cause = msg(
                "`{name}` is {value:,.4g} t, but the stock was always between {least:,.0f} and {most:,.0f} t",
                name=name,
                value=float(biomass),
                least=least,
                most=most,
            )
            yield Problem(
                "point-out-of-scale", cause, span, msg("check its unit, and that of the recruits behind it")
            )
    target, limit = (points.get(role, {}).get("ssb") for role in ("target", "limit"))
    if target and limit and limit > target * (1 + 1e-9):
        cause = msg(
            "the limit, {limit:,.0f} t, is above the target, {target:,.0f} t",
            limit=float(limit),
            target=float(target),
        )
        yield Problem("limit-above-target", cause, model.reference_points["limit"].written.span)


def _is_read(model: Model, name: str) -> bool:
    """Whether a control rule or one of its risks uses the point's biomass."""
    formulas = [node for rule in model.rules for node in rule.formulas_and_events]
    return model.reference_points[name].values["ssb"] in postorder(formulas)
