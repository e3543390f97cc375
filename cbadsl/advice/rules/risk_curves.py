"""Risk and catch from no fishing to well past the advice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbadsl.advice.projection.risk_search import scaled
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.decision import Decision

_POINTS = 25
# Each point is a pass over the replicates, so there are fewer where `precision` has added many.
_POINTS_IF_GROWN = 7


def describe_risk_curves(decisions: Sequence[Decision], marked: Sequence[float]) -> list[dict[str, Any]]:
    """Rules of the same kind share one grid. One of F also covers the `marked` values."""
    curves = []
    for decision in decisions:
        rule, risks = decision.rule, decision.risks
        if not rule.risks:
            continue
        top = 2 * max(other.levels[0] for other in decisions if other.sets_catch == decision.sets_catch)
        if not decision.sets_catch:
            top = max([top, *(1.15 * f for f in marked)]) or 1.0
            top = min(top, decision.max_f)
        is_grown = decision.simulation.replicates > rule.projection.block.replicates
        count = _POINTS_IF_GROWN if is_grown else _POINTS
        grid = [_levels_from(decision, first) for first in np.linspace(0, top, count if top else 1).tolist()]
        risks.foresee(rule, grid)
        curves += [
            {
                "name": rule.name,
                "condition": risk.text,
                "allowed": risk.allowed,
                "f": [risks.f(rule, levels) if decision.sets_catch else levels[0] for levels in grid],
                "risk": [risks.risk(rule, risk, levels) for levels in grid],
                "catch": [risks.catch(rule, levels) for levels in grid],
            }
            for risk in rule.risks
        ]
    return curves


def _levels_from(decision: Decision, first: float) -> Levels:
    """The first year at this level, and any later ones in proportion to the advice."""
    if len(decision.levels) == 1 or not decision.levels[0]:
        return decision.levels_with(first)
    levels = scaled(decision.levels, first / decision.levels[0])
    return levels if decision.sets_catch else tuple(min(f, decision.max_f) for f in levels)
