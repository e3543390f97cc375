"""Lists the catch options of a projection: constant values of F or of the catch, and those of each rule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.declared_cap import binding_cap
from cbadsl.advice.rules.f_for_catch import f_yielding
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.trajectory import CONSTANT_CATCH, CONSTANT_F, Plan

# A constant F; a constant catch; the rule applied again each year; a level for each year of the advice;
# or the advised catches taken in full.
OptionKind = Literal["f", "catch", "rule", "years", "quota"]


@dataclass(frozen=True)
class Option:
    """One way of fishing that the decision table shows."""

    kind: OptionKind
    plan: Plan
    levels: Levels
    # The rule whose declared cap this is.
    cap_of: ControlRule | None = None


def catch_options(
    simulation: Simulation, reference_fs: Mapping[str, float], decisions: Sequence[Decision]
) -> dict[str, Option]:
    """By name: no fishing, the F of each reference point, the projection's own `options`, and those of its rules."""
    options = {"F = 0": _constant(CONSTANT_F, 0.0)}
    for name, f in reference_fs.items():
        if f:
            options[name] = _constant(CONSTANT_F, f)
    options |= _written_options(simulation)
    for decision in decisions:
        if decision.rule.projection is not simulation.projection:
            continue
        for name, option in _options_of_rule(decision).items():
            free_name = f"{name}'" if name in options else name
            options[free_name] = option
    return options


def _constant(plan: Plan, level: float, cap_of: ControlRule | None = None) -> Option:
    return Option("f" if plan is CONSTANT_F else "catch", plan, (level,), cap_of)


def _written_options(simulation: Simulation) -> dict[str, Option]:
    """Those of the projection's key `options`. One with a unit of mass is a catch."""
    projection = simulation.projection
    options = {}
    for name, value in simulation.fitted.evaluate(projection.options).items():
        level = float(value)
        if not level >= 0:
            cause = msg("the option `{name}` is {value}, which is not possible", name=name, value=level)
            raise RunFailure(Problem("bad-rule", cause, projection.block.span_of("options")))
        is_catch = projection.options[name].unit == MASS
        options[name] = _constant(CONSTANT_CATCH if is_catch else CONSTANT_F, level)
    return options


def _options_of_rule(decision: Decision) -> dict[str, Option]:
    """The advice itself and, where they apply, the rule year by year, the quota and the cap."""
    rule = decision.rule
    plans = rule.plans
    levels = decision.levels
    prefix = f"{rule.name}." if rule.block.origin.label else ""
    options = {}
    if plans.advised is plans.constant:
        options[rule.name] = _constant(plans.constant, levels[0])
    else:
        options[rule.name] = Option("years", plans.advised, levels)
    if plans.yearly:
        options[plans.yearly.name] = Option("rule", plans.yearly, levels)
    if rule.as_quota and plans.quota and not decision.sets_catch:
        options[f"{prefix}quota"] = Option("quota", plans.quota, decision.risks.quota_levels(rule, levels))
    cap = binding_cap(decision)
    if cap is not None:
        options[f"{prefix}cap"] = _option_of_cap(decision, cap)
    return options


def _option_of_cap(decision: Decision, cap: float) -> Option:
    rule = decision.rule
    plan = rule.plans.capped
    if plan is None:
        # This projection cannot be run at a catch, so the row is that of the F whose mean yield is the cap.
        f = f_yielding(decision, min(cap, decision.catch()), rule.year)
        return _constant(CONSTANT_F, f, rule)
    if plan is CONSTANT_CATCH:
        return _constant(plan, cap, rule)
    levels = decision.risks.under_cap(rule, decision.levels, cap)
    return Option("years" if decision.sets_catch else "quota", plan, levels, rule)
