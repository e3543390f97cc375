"""The stock's future under each option: constant values of F or of the catch, and each rule year by year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbadsl.advice.projection.parameter_sets import standard_error_nodes
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.advice_results import binding_cap
from cbadsl.advice.rules.catch_limits import catch_before, f_yielding
from cbadsl.advice.rules.decision import Decision
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.course import CONSTANT_CATCH, CONSTANT_F, Plan
from cbadsl.management.projection import Projection
from cbadsl.spec.addresses import spell_address

_MANY_REDRAWN = 0.01
_SHOWN_KEYS = ("start", "last_f", "last_catch", "interim_catch", "interim_f", "interim_years", "recruits")


@dataclass(frozen=True)
class Option:
    """`kind` is "f", "catch", "rule", "years" or "quota". `cap_of` is the rule whose declared cap it is."""

    kind: str
    plan: Plan
    levels: Levels
    cap_of: ControlRule | None = None


def catch_options(
    simulation: Simulation, points: Mapping[str, float], decisions: Sequence[Decision]
) -> dict[str, Option]:
    projection = simulation.projection
    options = {"F = 0": _constant(CONSTANT_F, 0.0)}
    options |= {name: _constant(CONSTANT_F, f) for name, f in points.items() if f}
    for name, value in simulation.fitted.evaluate(projection.options).items():
        if not value >= 0:
            cause = msg(
                "the option `{name}` is {value}, which is not possible", name=name, value=float(value)
            )
            raise RunFailure(Problem("bad-rule", cause, projection.block.span_of("options")))
        is_catch = projection.options[name].unit == MASS
        options[name] = _constant(CONSTANT_CATCH if is_catch else CONSTANT_F, float(value))
    for decision in decisions:
        if decision.rule.projection is projection:
            for name, option in _options_of_rule(decision).items():
                options[name + "'" * (name in options)] = option
    return options


def _constant(plan: Plan, level: float, cap_of: ControlRule | None = None) -> Option:
    return Option("f" if plan is CONSTANT_F else "catch", plan, (level,), cap_of)


def _options_of_rule(decision: Decision) -> dict[str, Option]:
    rule, levels = decision.rule, decision.levels
    plans = rule.plans
    prefix = f"{rule.name}." if rule.block.origin.label else ""
    if plans.advised is plans.constant:
        options = {rule.name: _constant(plans.constant, levels[0])}
    else:
        options = {rule.name: Option("years", plans.advised, levels)}
    if plans.yearly:
        options[plans.yearly.name] = Option("rule", plans.yearly, levels)
    if rule.as_quota and plans.quota and not decision.sets_catch:
        options[f"{prefix}quota"] = Option("quota", plans.quota, decision.risks.quota_levels(rule, levels))
    if (cap := binding_cap(decision)) is not None:
        options[f"{prefix}cap"] = _cap(decision, cap)
    return options


def _cap(decision: Decision, cap: float) -> Option:
    rule, levels = decision.rule, decision.levels
    plan = rule.plans.capped
    if plan is None:
        # This projection cannot be run at a catch, so the row is that of the F whose mean yield is the cap.
        return _constant(CONSTANT_F, f_yielding(decision, min(cap, decision.catch()), rule.year), rule)
    if plan is CONSTANT_CATCH:
        return _constant(plan, cap, rule)
    kind = "years" if decision.sets_catch else "quota"
    return Option(kind, plan, decision.risks.under_cap(rule, levels, cap), rule)


def describe_projection(
    simulation: Simulation, options: Mapping[str, Option], risks: Risks, rules: Sequence[ControlRule]
) -> dict[str, Any]:
    """`risks` may have more replicates than `simulation`, and then gives the figures of the decision table."""
    projection, fitted = simulation.projection, simulation.fitted
    origin, described = projection.block.origin, []
    max_f = float(fitted.value(projection.max_f))
    for name, option in options.items():
        fitted.settings.progress(msg("Projecting the option {name}", name=name))
        described.append({"name": name, **_option(simulation, option, max_f)})
        if risks.simulations[projection] is not simulation:
            _take_precise_figures(described[-1], option, risks, projection)
        if as_quota := _requirements_as_quota(option, risks, rules, projection):
            described[-1]["requirements_as_quota"] = as_quota
    described.sort(key=lambda option: option["f"])
    _warn(simulation, described, options)
    written = {key: own.value for key, own in origin.assignments.items() if key in _SHOWN_KEYS}
    if projection.interim is None:
        del written["interim_years"]
    if "last_catch" in written:
        del written["last_f"]
    written |= {spell_address(own.target): own.value for own in origin.assumptions}
    inputs = [node.attrs["key"] for node in standard_error_nodes(fitted.model)]
    return {
        "name": projection.label,
        "years": list(projection.years.labels[1:]),
        "first_free_year": projection.first_free_year,
        "replicates": simulation.replicates,
        "seed": simulation.seed,
        "redrawn": simulation.redrawn,
        "previous_catch": catch_before(simulation, projection.first_free_year).value,
        **_precision(risks.simulations[projection]),
        "averaged_years": list(projection.conditions.averaged.labels),
        "assumptions": {key: spell(value) for key, value in written.items()},
        **({"parameters": simulation.sets.described()} if simulation.sets else {}),
        "inputs": {key: fitted.values[key][..., 0] for key in inputs},
        "requirements": [own for text in projection.required for own in _limits_on(text, rules, projection)],
        "options": described,
    }


def _limits_on(condition: str, rules: Sequence[ControlRule], projection: Projection) -> list[dict[str, Any]]:
    limits = dict.fromkeys(
        (risk.allowed, rule.as_quota and rule.catch is None)
        for rule in rules
        for risk in rule.risks
        if risk.projection is projection and risk.text == condition
    )
    return [
        {"condition": condition, "allowed": allowed, "as_quota": as_quota}
        for allowed, as_quota in limits or [(None, False)]
    ]


def _requirements_as_quota(
    option: Option, risks: Risks, rules: Sequence[ControlRule], projection: Projection
) -> dict[str, float | None]:
    """An F's risks as a rule with `risk_as = quota` counts them, so that its row can be set beside the CBA's."""
    found: dict[str, float | None] = {}
    for rule in rules:
        if not rule.as_quota or rule.catch is not None:
            continue
        if option.plan is CONSTANT_F:
            levels = option.levels * len(rule.plans.advised.keys)
        elif option.plan is rule.plans.advised:
            levels = option.levels
        else:
            continue
        own = [risk for risk in rule.risks if risk.projection is projection]
        found |= {risk.text: risks.risk_as_quota(rule, risk, levels) for risk in own}
    return found


def _precision(simulation: Simulation) -> dict[str, Any]:
    asked = simulation.projection.precision
    return {"precision": {"asked": asked, "replicates": simulation.replicates}} if asked else {}


def _take_precise_figures(
    entry: dict[str, Any], option: Option, risks: Risks, projection: Projection
) -> None:
    means = risks.trial(projection, option.plan)(*option.levels).means
    entry["requirements"] = {text: means[text] for text in entry["requirements"]}
    for index, year in enumerate(projection.years.labels[1:]):
        if f"#yield {year}" in means:
            entry["catch"]["mean"][index] = means[f"#yield {year}"]


def _option(simulation: Simulation, option: Option, max_f: float) -> dict[str, Any]:
    projection, plan = simulation.projection, option.plan
    free = projection.first_free_year - projection.years.labels[0]

    def derived(found: Values) -> Values:
        ever = {f"ever {key}": x[free:].max(axis=0) for key, x in found.items() if key.startswith("risk ")}
        return ever | {"short": np.abs(found["f"] - max_f) < 1e-9 * max_f}

    outcome = simulation.whole(plan, derived)(*option.levels)
    means, spreads = outcome.means, {}
    for key, sample in outcome.samples.items():
        lower, median, upper = _percentiles(sample[1:])
        spreads[key] = {"mean": means[key][1:], "median": median, "lower": lower, "upper": upper}
    fishing = spreads.pop("f")
    # A constant F may be the highest one by choice; any other is so because a catch could not be taken.
    short = means["short"][1:]
    is_at_f = plan.sets_f and option.kind != "quota"
    if is_at_f and option.kind != "rule":
        short[free - 1 :] = 0
    return {
        "kind": option.kind,
        **({"cap_of": option.cap_of.name} if option.cap_of else {}),
        "f": _first_f(option.levels[0], float(fishing["median"][free - 1]), is_at_f),
        **spreads,
        "fishing": fishing,
        "short": short,
        "risks": {
            key.removeprefix("risk "): {"by_year": mean[1:], "ever": means[f"ever {key}"]}
            for key, mean in means.items()
            if key.startswith("risk ")
        },
        "requirements": {
            key.removeprefix("require "): mean for key, mean in means.items() if key.startswith("require ")
        },
    }


def _first_f(level: float, median: float, is_at_f: bool) -> float:
    """The F that was set, unless it is whatever takes a catch, or fleets with a fixed F exceed it."""
    return level if is_at_f and median <= level * (1 + 1e-9) else median


def _percentiles(sample: np.ndarray) -> np.ndarray:
    """The 5th, 50th and 95th of each row, as `np.quantile` gives them but several times sooner."""
    ordered, positions = np.sort(sample, axis=-1), np.array([0.05, 0.5, 0.95]) * (sample.shape[-1] - 1)
    below, above = (ordered[:, rounded(positions).astype(int)] for rounded in (np.floor, np.ceil))
    return (below + (above - below) * (positions % 1)).T


def _warn(simulation: Simulation, described: list[dict[str, Any]], options: Mapping[str, Option]) -> None:
    projection, warnings = simulation.projection, simulation.fitted.warnings
    block, interim = projection.block, projection.first_free_year - projection.years.labels[1]
    if simulation.redrawn > _MANY_REDRAWN * simulation.replicates:
        cause = msg(
            "{count:,} drawn starts ({share:.1%}) were negative or could not yield the last year's catch, and were drawn again",
            count=simulation.redrawn,
            share=simulation.redrawn / (simulation.redrawn + simulation.replicates),
        )
        hint = msg(
            "the starts that were left out are the lowest, so risks are lower than they would be with them"
        )
        warnings.append(Problem("starts-redrawn", cause, block.span_of("start"), hint))
    hint = msg("those replicates are fished at `reference_points.max_f`, and count in every mean and risk")
    if block.interim_catch and (share := float(described[0]["short"][:interim].max())):
        cause = msg("in {share:.2%} of the replicates the stock cannot yield the interim catch", share=share)
        warnings.append(Problem("catch-short", cause, block.span_of("interim_catch"), hint))
    for option in described:
        # A cap is declared for the years of its advice alone.
        capped = options[option["name"]].cap_of
        until = capped.years[-1] if capped else projection.years.labels[-1]
        if (short := option["short"][interim : until - projection.years.labels[0]]).any():
            cause = msg(
                "under `{name}` the stock cannot yield the catch in up to {share:.2%} of the replicates, first in {year}",
                name=option["name"],
                share=float(short.max()),
                year=projection.first_free_year + int(np.argmax(short > 0)),
            )
            warnings.append(Problem("catch-short", cause, block.origin.span, hint))
