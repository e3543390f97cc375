"""Checks that each fleet can take its allocated share of the catch."""

from __future__ import annotations

from collections.abc import Mapping

from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection

# A fleet may miss its share by this part of the whole catch.
_SHARE_TOLERANCE = 1e-3
# At so light an F, any fleet that lands fish at all can take its share.
_LIGHT_F = 0.001


def check_allocation(fitted: Fitted, projection: Projection) -> None:
    """Fails the run if a fleet can land nothing in some year: the others, who keep in step with it, would stop too."""
    if not projection.allocation:
        return
    trajectory = projection.trajectory()
    fleets = projection.dynamics.named_fleets
    outputs = {
        f"yield of {name}": trajectory.series(fleets[name].node("yield")) for name in projection.allocation
    }
    outputs["f of the fixed fleets"] = trajectory.fishing.least
    trial = CentralSimulation(fitted, projection).trial(outputs)

    fixed_f = float(trial.unchecked(0.0)["f of the fixed fleets"].max())
    found = trial.unchecked(fixed_f + _LIGHT_F)
    for index, year in enumerate(trajectory.years.whole_numbers[1:], start=1):
        catches = {name: float(found[f"yield of {name}"][index]) for name in projection.allocation}
        check_shares(projection, catches, year)


def check_shares(projection: Projection, catches: Mapping[str, float], year: int) -> None:
    """Fails the run if these catches by fleet are not in the allocated shares. It names the fleet most short."""
    allocation = projection.allocation
    total = sum(catches[name] for name in allocation)
    excess = {name: catches[name] - share * total for name, share in allocation.items()}
    for name in sorted(excess, key=excess.__getitem__):
        if abs(excess[name]) > _SHARE_TOLERANCE * total:
            cause = msg(
                "the fleet `{name}` takes {taken:.1%} of the catch, and no F was found that gives it its {share:.1%}",
                name=name,
                taken=catches[name] / total,
                share=allocation[name],
            )
            cause = msg("in {year}, {cause}", year=year, cause=cause)
            hint = msg("the ages that it selects may not hold that much fish")
            raise RunFailure(Problem("allocation-not-met", cause, projection.block.origin.span, hint))
