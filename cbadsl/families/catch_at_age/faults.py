"""The fault of a fit in which a fleet did not take the catch that it was given."""

from __future__ import annotations

import numpy as np

from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import FISH
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.population.catch_to_f import other_method
from cbadsl.population.family import Estimates
from cbadsl.population.fleets import Fleets

# The share by which the catch that is taken may differ from the one that was given.
_TOLERANCE = 1e-6
_TOLERANCE_OF_OTHER_METHODS = 0.05


def catch_not_taken(fleets: Fleets, address: str, estimates: Estimates) -> Problem | None:
    """The first year in which a fleet whose F is solved for missed its catch, if there is one."""
    fleet = fleets.solved[address]
    takes = fleet.node("takes")
    nodes = {"target": takes, "taken": fleets.taken(fleet), "max_f": fleets.max_f(address)}
    steps = [fleets.years, *fleets.context.axes.steps]
    by_step = estimates.evaluate({name: broadcast(node, steps) for name, node in nodes.items()})
    yearly = {name: values.ravel() for name, values in by_step.items()}
    tolerance = _TOLERANCE_OF_OTHER_METHODS if other_method(fleets.context) else _TOLERANCE
    # Written so that a catch that is not a number counts as missed.
    is_taken = np.abs(yearly["taken"] - yearly["target"]) <= tolerance * yearly["target"]
    if is_taken.all():
        return None

    first_missed = int(np.argmin(is_taken))
    cause = msg(
        "`{name}` cannot take its catch in {year}: an F of up to {max_f:g} takes {taken:,.6g} "
        "of {target:,.6g} {unit}",
        name=address,
        year=fleets.years.labels[first_missed * len(fleets.years) // is_taken.size],
        unit=msg("fish") if takes.unit == FISH else "t",
        target=float(yearly["target"][first_missed]),
        taken=float(yearly["taken"][first_missed]),
        max_f=float(yearly["max_f"][first_missed]),
    )
    hint = msg("the stock is too small for this catch: check the catch, its unit and the stock's size")
    return Problem("catch-not-taken", cause, takes.span, hint)
