"""The advised catch by age and by fleet, so that a reviewer can add it up again."""

from __future__ import annotations

from typing import Any

from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.projection.simulation import CentralSimulation, Simulation
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.shaping import broadcast, others, pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
from cbadsl.recording.encoding import shown

_SHARE_TOLERANCE = 1e-3
_MOST_YEARS_AT_AGE = 100
# At so light an F, any fleet that lands fish at all can take its share.
_LIGHT_F = 0.001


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
        _check_shares(rule.projection, catches, rule.year)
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


def check_allocation(fitted: Fitted, projection: Projection, draws: Draws) -> None:
    """A fleet that can land nothing in some year would stop all the others, who must keep in step with it."""
    if not projection.allocation:
        return
    course, fleets = projection.course(), projection.dynamics.named_fleets
    outputs = {name: course.series(fleets[name]["yield"]) for name in projection.allocation}
    trial = CentralSimulation(fitted, projection, draws).trial(outputs | {"#least": course.fishing.least})
    found = trial.unchecked(float(trial.unchecked(0.0)["#least"].max()) + _LIGHT_F)
    for index, year in list(enumerate(course.years.labels))[1:]:
        _check_shares(projection, {name: float(found[name][index]) for name in outputs}, year)


def _check_shares(projection: Projection, catches: dict[str, float], year: int) -> None:
    allocation = projection.allocation
    total = sum(catches[name] for name in allocation)
    for name in sorted(allocation, key=lambda name: catches[name] - allocation[name] * total):
        if abs(catches[name] - allocation[name] * total) > _SHARE_TOLERANCE * total:
            cause = msg(
                "the fleet `{name}` takes {taken:.1%} of the catch, and no F was found that gives it its {share:.1%}",
                name=name,
                taken=catches[name] / total,
                share=allocation[name],
            )
            cause = msg("in {year}, {cause}", year=year, cause=cause)
            hint = msg("the ages that it selects may not hold that much fish")
            raise RunFailure(Problem("allocation-not-met", cause, projection.block.origin.span, hint))
