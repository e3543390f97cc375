"""The advised catch by age and by fleet, so that a reviewer can add it up again."""

from __future__ import annotations

from typing import Any

from cbadsl.advice.decision import Decision
from cbadsl.advice.encoding import shown
from cbadsl.advice.settings import RunFailure
from cbadsl.advice.simulation import Simulation
from cbadsl.graph.shaping import broadcast, others, pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.models.control_rule import ControlRule

_SHARE_TOLERANCE = 1e-3
_MOST_YEARS_AT_AGE = 100


def catch_parts(decision: Decision) -> dict[str, Any]:
    """Means over the replicates, in the first year of the advice."""
    rule = decision.rule
    dynamics, course = rule.projection.dynamics, rule.projection.course(rule.plans.advised, rule.year)
    fleets = dynamics.named_fleets if len(dynamics.named_fleets) > 1 else {}
    ages = dynamics.by_age
    wanted = {f"by age {key}": node for key, node in ages.items()}
    wanted |= {f"{name}.{key}": fleet[key] for name, fleet in fleets.items() for key in ("f", "yield")}
    if not wanted:
        return {}
    nodes = {
        key: broadcast(pick(course.series(node), "year", rule.year), others(node, "year"))
        for key, node in wanted.items()
    }
    means = decision.simulation.trial(nodes, rule.plans.advised)(*decision.levels).means
    parts: dict[str, Any] = {}
    if ages:
        columns = {key: shown(decision.fitted, node, means[f"by age {key}"]) for key, node in ages.items()}
        parts["by_age"] = {"age": list(dynamics.state.dims[-1].labels), **columns}
    if fleets:
        catches = {name: float(means[f"{name}.yield"]) for name in fleets}
        _check_shares(rule, catches)
        allocated = rule.projection.allocation
        parts["by_fleet"] = {
            name: {
                "f": means[f"{name}.f"],
                "catch": catch,
                "allocated": allocated.get(name),
                "fixed": "fixed_f" in fleets[name],
            }
            for name, catch in catches.items()
        }
    return parts


def projected_at_age(decision: Decision, simulation: Simulation) -> dict[str, Any] | None:
    """Mean numbers, F and catch at age under the advice, from the terminal year on."""
    rule = decision.rule
    projection, plan = rule.projection, rule.plans.advised
    dynamics = projection.dynamics
    if not dynamics.by_age:
        return None
    course = projection.course(plan, projection.years.labels[: _MOST_YEARS_AT_AGE + 1][-1])
    ages = dynamics.state.dims[-1]
    fleets = dynamics.named_fleets if len(dynamics.named_fleets) > 1 else {}
    wanted = dynamics.by_age | {f"f of {name}": own["f"] * own["selectivity"] for name, own in fleets.items()}
    nodes = {f"#{key}": broadcast(course.series(node), [ages]) for key, node in wanted.items()}
    means = simulation.trial(nodes, plan)(*decision.levels).means
    table: dict[str, Any] = {"year": list(course.years.labels), "age": list(ages.labels)}
    table |= {key: shown(decision.fitted, node, means[f"#{key}"]) for key, node in dynamics.by_age.items()}
    if fleets:
        table["f_by_fleet"] = {name: means[f"#f of {name}"] for name in fleets}
    return table


def _check_shares(rule: ControlRule, catches: dict[str, float]) -> None:
    total = sum(catches[name] for name in rule.projection.allocation)
    for name, share in rule.projection.allocation.items():
        if abs(catches[name] - share * total) > _SHARE_TOLERANCE * total:
            cause = msg(
                "the fleet `{name}` takes {taken:.1%} of the catch, and no F was found that gives it its {share:.1%}",
                name=name,
                taken=catches[name] / total,
                share=share,
            )
            hint = msg("the ages that it selects may not hold that much fish")
            raise RunFailure(Problem("allocation-not-met", cause, rule.block.origin.span, hint))
