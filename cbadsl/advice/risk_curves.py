"""Risk and catch from no fishing to well past the advice, and how far another seed could move that advice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.risk_search import Risks
from cbadsl.language.messages import msg
from cbadsl.models.control_rule import ControlRule, Risk

_POINTS = 25


def describe_risk_curves(
    fitted: Fitted, risks: Risks, levels: Mapping[ControlRule, float], marked: Sequence[float]
) -> list[dict[str, Any]]:
    """Rules of the same kind share one grid. One of F also covers the `marked` values."""
    curves = []
    for rule in levels:
        top = 2 * max(level for other, level in levels.items() if other.constant_plan is rule.constant_plan)
        if rule.catch is None:
            top = max([top, *(1.15 * f for f in marked)]) or 1.0
            top = min(top, float(fitted.value(rule.projection.max_f)))
        grid = np.linspace(0, top, _POINTS if top else 1).tolist()
        risks.foresee(rule, grid if rule.risks else [])
        curves += [
            {
                "name": rule.name,
                "condition": risk.text,
                "allowed": risk.allowed,
                "f": [risks.f(rule, level) for level in grid],
                "risk": [risks.risk(rule, risk, level) for level in grid],
                "catch": [risks.catch(rule, level) for level in grid],
            }
            for risk in rule.risks
        ]
    return curves


def simulation_error(
    risks: Risks, rule: ControlRule, binding: Risk | None, advice: dict[str, Any]
) -> dict[str, Any]:
    """The catches at which the risk is 1.96 binomial standard errors under and over its limit."""
    if binding is None or not advice["catch"]:
        return {}
    allowed, count = binding.allowed, binding.projection.block.replicates
    margin = 1.96 * np.sqrt(allowed * (1 - allowed) / count)
    levels, found = np.transpose(sorted(risks.found[binding].items()))
    risk = np.maximum.accumulate(found)
    # Where every replicate is alike the risk jumps from 0 to 1, and the seed changes nothing.
    if not margin or not ((risk > 0) & (risk < 1)).any() or risk[-1] < allowed + margin:
        return {}
    ends = np.interp([allowed - margin, allowed + margin], risk, levels, left=0).tolist()
    lower, upper = ends if rule.catch is not None else (risks.catch(rule, f) for f in ends)
    sentence = msg(
        "With {count:,} replicates, the catch at which this risk is reached is known to within about "
        "{lower:,.0f} to {upper:,.0f} t (95%); another seed gives another figure, and more replicates a closer one.",
        count=count,
        lower=lower,
        upper=upper,
    )
    return {"simulation_error": {"lower": lower, "upper": upper}, "steps": [*advice["steps"], sentence]}
