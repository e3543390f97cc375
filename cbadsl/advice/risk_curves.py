"""Risk and catch from no fishing to well past the advice, and how far another seed could move that advice."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.risk_search import Risks
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.models.control_rule import ControlRule, Risk

_POINTS = 25
_Z = 1.96
# A range of chance wider than this share of the catch is warned of.
_WIDE = 0.2
_FEWEST_EVENTS = 5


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
    fitted: Fitted, risks: Risks, rule: ControlRule, binding: Risk | None, advice: dict[str, Any]
) -> dict[str, Any]:
    """A 95% range for the catch: the error of the level at which a risk binds, plus that of the mean yield."""
    fitted.warnings += _too_few(rule)
    catch, sets_catch = advice["catch"], rule.catch is not None
    lower, upper = catch, catch
    if binding and (ends := _levels_of_equal_risk(risks, binding)):
        lower, upper = ends if sets_catch else [risks.catch(rule, f) for f in ends]
    # A catch that a limit on change has set is that figure under any seed.
    if not sets_catch and (binding or "solver" not in advice):
        error = _Z * risks.catch_error(rule, advice["f"])
        lower, upper = max(lower - error, 0), upper + error
    if not catch or upper - lower < 1e-6 * catch:
        return {}
    sentence = msg(
        "With {count:,} replicates, chance alone could put this catch anywhere from about {lower:,.0f} to "
        "{upper:,.0f} t (95%). More replicates narrow that range.",
        count=rule.projection.block.replicates,
        lower=lower,
        upper=upper,
    )
    if upper - lower > _WIDE * catch:
        fitted.warnings.append(
            Problem("imprecise-catch", sentence, rule.projection.block.span_of("replicates"))
        )
    return {"simulation_error": {"lower": lower, "upper": upper}, "steps": [*advice["steps"], sentence]}


def _too_few(rule: ControlRule) -> Iterator[Problem]:
    for risk in rule.risks:
        block = risk.projection.block
        is_random = block.parameters != "estimates" or bool(risk.projection.written_draws)
        if is_random and 0 < min(risk.allowed, 1 - risk.allowed) * block.replicates < _FEWEST_EVENTS:
            cause = msg(
                "a risk of {allowed:.1%} cannot be measured with so few replicates: {count:,}",
                allowed=risk.allowed,
                count=block.replicates,
            )
            yield Problem("few-replicates", cause, block.span_of("replicates"))


def _levels_of_equal_risk(risks: Risks, binding: Risk) -> list[float]:
    """Where the risk is as far under and over its limit as binomial error could take it."""
    allowed = binding.allowed
    margin = _Z * np.sqrt(allowed * (1 - allowed) / risks.independent(binding))
    levels, found = np.transpose(sorted(risks.found[binding].items()))
    risk = np.maximum.accumulate(found)
    # Where every replicate is alike the risk jumps from 0 to 1, and the seed changes nothing.
    if not margin or not ((risk > 0) & (risk < 1)).any():
        return []
    return np.interp([allowed - margin, allowed + margin], risk, levels, left=0).tolist()
