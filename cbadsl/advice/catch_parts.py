"""The advised catch by age and by fleet, so that a reviewer can add it up again."""

from __future__ import annotations

from typing import Any

from cbadsl.advice.encoding import shown
from cbadsl.advice.settings import RunFailure
from cbadsl.advice.simulation import Simulation
from cbadsl.graph.shaping import broadcast, others, pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.models.control_rule import ControlRule

_SHARE_TOLERANCE = 1e-3


def catch_parts(simulation: Simulation, rule: ControlRule, level: float) -> dict[str, Any]:
    """Means over the replicates, in the year of the advice."""
    dynamics, course = rule.projection.dynamics, rule.projection.course(rule.constant_plan, rule.year)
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
    means = simulation.trial(nodes, rule.constant_plan)(level).means
    parts: dict[str, Any] = {}
    if ages:
        columns = {key: shown(simulation.fitted, node, means[f"by age {key}"]) for key, node in ages.items()}
        parts["by_age"] = {"age": list(dynamics.state.dims[-1].labels), **columns}
    if fleets:
        catches = {name: float(means[f"{name}.yield"]) for name in fleets}
        _check_shares(rule, catches)
        allocated = rule.projection.allocation
        parts["by_fleet"] = {
            name: {"f": means[f"{name}.f"], "catch": catch, "allocated": allocated.get(name)}
            for name, catch in catches.items()
        }
    return parts


def _check_shares(rule: ControlRule, catches: dict[str, float]) -> None:
    total = sum(catches.values())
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
