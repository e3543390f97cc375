"""The advised catch by age and by fleet, so that a reviewer can add it up again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from cbadsl.advice.projection.allocation_check import check_shares
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.rules.decision import Decision
from cbadsl.backends.numpy.runtime import Values
from cbadsl.dimensions import Role
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast, others, pick
from cbadsl.population.bycatch import is_directed
from cbadsl.population.dynamics import Dynamics
from cbadsl.recording.encoding import shown
from cbadsl.results.advice import CatchByAge, FleetCatch, ProjectedAtAge

# The tables by year and age show at most this many projected years.
_MOST_YEARS_AT_AGE = 100


@dataclass(frozen=True)
class CatchParts:
    """The first year of the advice by age, if the model has ages, and by fleet, if it has several."""

    by_age: CatchByAge | None
    by_fleet: Mapping[str, FleetCatch]


def catch_parts(decision: Decision) -> CatchParts:
    """The parts of the first year's catch, as means over the replicates. It fails the run if they break an allocation."""
    rule = decision.rule
    dynamics = rule.projection.dynamics
    trajectory = rule.projection.trajectory(rule.plans.advised, rule.year)
    fleets = _several_fleets(dynamics)
    wanted = _outputs_by_age(dynamics)
    for name, fleet in fleets.items():
        wanted[f"f of {name}"] = fleet.node("f")
        wanted[f"yield of {name}"] = fleet.node("yield")
    if not wanted:
        return CatchParts(by_age=None, by_fleet={})

    outputs = {}
    for key, node in wanted.items():
        in_first_year = pick(trajectory.series(node), Role.YEAR, rule.year)
        outputs[key] = broadcast(in_first_year, others(node, Role.YEAR))
    means = decision.simulation.trial(outputs, rule.plans.advised)(*decision.levels).means

    by_age = None
    if dynamics.by_age:
        ages = dynamics.state.required_dim(Role.AGE)
        by_age = CatchByAge.model_validate({"age": ages.whole_numbers, **_columns_by_age(decision, means)})
    return CatchParts(by_age, _by_fleet(decision, fleets, means) if fleets else {})


def _by_fleet(decision: Decision, fleets: Mapping[str, Scope], means: Values) -> dict[str, FleetCatch]:
    projection = decision.rule.projection
    catches = {name: float(means[f"yield of {name}"]) for name in fleets}
    check_shares(projection, catches, decision.rule.year)
    by_fleet = {}
    for name, fleet in fleets.items():
        by_fleet[name] = FleetCatch(
            f=float(means[f"f of {name}"]),
            catch=catches[name],
            allocated=projection.allocation.get(name),
            fixed="fixed_f" in fleet,
            directed=is_directed(fleet),
        )
    return by_fleet


def projected_at_age(decision: Decision, simulation: Simulation) -> ProjectedAtAge | None:
    """Mean numbers, F and catch at age under the advice, from the terminal year on."""
    projection = decision.rule.projection
    plan = decision.rule.plans.advised
    dynamics = projection.dynamics
    if not dynamics.by_age:
        return None
    trajectory = projection.trajectory(
        plan, min(projection.years.last, projection.years.first + _MOST_YEARS_AT_AGE)
    )
    ages = dynamics.state.required_dim(Role.AGE)
    fleets = _several_fleets(dynamics)
    wanted = _outputs_by_age(dynamics)
    for name, fleet in fleets.items():
        wanted[f"f of {name}"] = dynamics.f_at_age(fleet)
    outputs = {key: broadcast(trajectory.series(node), [ages]) for key, node in wanted.items()}
    means = simulation.trial(outputs, plan)(*decision.levels).means
    table = {
        "year": trajectory.years.whole_numbers,
        "age": ages.whole_numbers,
        **_columns_by_age(decision, means),
        "f_by_fleet": {name: means[f"f of {name}"] for name in fleets},
    }
    return ProjectedAtAge.model_validate(table)


def _several_fleets(dynamics: Dynamics) -> Mapping[str, Scope]:
    """The fleets by name, unless there is only one, whose catch is the whole."""
    fleets = dynamics.named_fleets
    return fleets if len(fleets) > 1 else {}


def _outputs_by_age(dynamics: Dynamics) -> dict[str, Node]:
    """The family's own columns by age, as outputs of a trial."""
    return {f"by age {key}": node for key, node in dynamics.by_age.items()}


def _columns_by_age(decision: Decision, means: Values) -> Values:
    """The means of `_outputs_by_age`, under the family's keys and in the units that are shown."""
    by_age = decision.rule.projection.dynamics.by_age
    return {key: shown(decision.fitted, node, means[f"by age {key}"]) for key, node in by_age.items()}
