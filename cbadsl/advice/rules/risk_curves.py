"""Risk and catch from no fishing to well past the advice, for the results."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cbadsl.advice.projection.risk_search import scaled
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.decision import Decision
from cbadsl.management.rule_settings import Risk
from cbadsl.results.advice import RiskCurve

_POINTS = 25
# Each point is a pass over the replicates, so there are fewer where `precision` has added many.
_POINTS_IF_GROWN = 7


def describe_risk_curves(decisions: Sequence[Decision], reference_fs: Sequence[float]) -> list[RiskCurve]:
    """A curve for each `require` of each rule. Those of the rules that set an F reach past `reference_fs` too."""
    curves = []
    for decision in decisions:
        if not decision.rule.risks:
            continue
        grid = _grid(decision, _highest_level(decision, decisions, reference_fs))
        decision.risks.run_together(decision.rule, grid)
        curves += [_curve(decision, risk, grid) for risk in decision.rule.risks]
    return curves


def _highest_level(decision: Decision, decisions: Sequence[Decision], reference_fs: Sequence[float]) -> float:
    """Where a rule's curves end. The rules that set an F share it, and so do those that set a catch."""
    alike = [other for other in decisions if other.sets_catch == decision.sets_catch]
    highest = 2 * max(other.levels[0] for other in alike)
    if decision.sets_catch:
        return highest
    for f in reference_fs:
        highest = max(highest, 1.15 * f)
    return min(highest or 1.0, decision.max_f)


def _grid(decision: Decision, highest: float) -> list[Levels]:
    if not highest:
        count = 1
    elif decision.simulation.replicates > decision.rule.projection.block.replicates:
        count = _POINTS_IF_GROWN
    else:
        count = _POINTS
    return [_levels_from(decision, first) for first in np.linspace(0, highest, count).tolist()]


def _levels_from(decision: Decision, first: float) -> Levels:
    """The first year at this level, and any later ones in proportion to the advice."""
    if len(decision.levels) == 1 or not decision.levels[0]:
        return decision.levels_with(first)
    levels = scaled(decision.levels, first / decision.levels[0])
    if decision.sets_catch:
        return levels
    return tuple(min(f, decision.max_f) for f in levels)


def _curve(decision: Decision, risk: Risk, grid: Sequence[Levels]) -> RiskCurve:
    rule = decision.rule
    risks = decision.risks
    return RiskCurve(
        name=rule.name,
        condition=risk.text,
        allowed=risk.allowed,
        f=[risks.f(rule, levels) if decision.sets_catch else levels[0] for levels in grid],
        risk=[risks.risk(rule, risk, levels) for levels in grid],
        catch=[risks.catch(rule, levels) for levels in grid],
    )
