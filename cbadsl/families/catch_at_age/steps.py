"""A fit in which a fleet did not take the catch that it was given is a failure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.units import FISH
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.population.fleets import Fleets
from cbadsl.recording.catchability import describe_catchability

_TOLERANCE = 1e-6


def sections(fitted: Fitted, supplied: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield describe_catchability(fitted)


def check_stock(fitted: Fitted) -> None:
    fleets: Fleets = fitted.model.population.private
    for address, fleet in fleets.solved.items():
        nodes = {"target": fleet["takes"], "taken": fleets.taken(fleet), "max_f": fleets.max_f(address)}
        found = fitted.evaluate({name: broadcast(node, [fleets.years]) for name, node in nodes.items()})
        missed = ~(np.abs(found["taken"] - found["target"]) <= _TOLERANCE * found["target"])
        if missed.any():
            first = int(np.argmax(missed))
            cause = msg(
                "`{name}` cannot take its catch in {year}: an F of up to {max_f:g} takes {taken:,.6g} "
                "of {target:,.6g} {unit}",
                name=address,
                year=fleets.years.labels[first],
                unit=msg("fish") if fleet["takes"].unit == FISH else "t",
                **{name: float(values[first]) for name, values in found.items()},
            )
            hint = msg(
                "the stock is too small for this catch: check the catch, its unit and the stock's size"
            )
            raise RunFailure(Problem("catch-not-taken", cause, fleet["takes"].attrs["span"], hint))
