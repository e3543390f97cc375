"""The inputs that a case sets: the first model's estimates, and what a run would supply to either model."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.backends.numpy.runtime import Values
from cbadsl.equivalence.advice_outline import STOCK_SIZE
from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.verdict import InputValue
from cbadsl.graph.node import Draw, Given, Node, Varying
from cbadsl.graph.units import MASS
from cbadsl.language.messages import Message, msg, verbatim

# The input that multiplies the stock from which a projection starts.
START_SIZE = "start size"
_USUAL_F = 0.3
# In tonnes, for a model that gives no sign of its stock's size.
_USUAL_MASS = 1000.0

# Takes positions from -1 to 1 to an input's values.
_Scale = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Input:
    """One input of the models."""

    # The rows of a case that hold its positions, and a name for each.
    rows: slice
    names: Sequence[Message]
    scale: _Scale
    unit: str
    is_estimate: bool


class Inputs:
    """What each row of a case stands for. The estimates come first."""

    def __init__(self, first: Side, second: Side) -> None:
        self._by_key: dict[str, _Input] = {}
        # The number of rows in a case.
        self.size = 0
        for estimate in first.estimates:
            self._add_estimate(estimate)
        self.estimated_rows = self.size

        usual_mass = _usual_mass(first)
        for side in (first, second):
            for node in side.nodes:
                if isinstance(node.operation, Given) and node.operation.request is None and not node.dims:
                    self._add_given(node.operation.key, node, usual_mass)
            if side.model.projections:
                name = msg("the projection's start, multiplied by")
                self._add(START_SIZE, [name], lambda position: 10**position)
            for node, key in side.draw_keys.items():
                self._add_draw(key, node)

    def values(self, cases: np.ndarray) -> Values:
        """Each input's values in these cases, by its key."""
        return {key: each.scale(cases[each.rows]) for key, each in self._by_key.items()}

    def each_alone(self, positions: Sequence[float]) -> np.ndarray:
        """Cases at the start, with each single value that is no estimate moved in turn to each position."""
        singles = [each for each in self._by_key.values() if not each.is_estimate and len(each.names) == 1]
        cases = np.zeros((self.size, len(singles), len(positions)))
        for number, each in enumerate(singles):
            cases[each.rows.start, number] = positions
        return cases.reshape(self.size, len(singles) * len(positions))

    def described(self, case: np.ndarray, read: Collection[str] = ()) -> tuple[InputValue, ...]:
        """The inputs that a case moves, and those among the keys `read` that have no starting value."""
        found = []
        for key, each in self._by_key.items():
            positions = case[each.rows, None]
            values = each.scale(positions)[:, 0]
            starts = each.scale(np.zeros_like(positions))[:, 0]
            is_always_shown = key in read and not each.is_estimate and key != STOCK_SIZE
            for name, value, start in zip(each.names, values, starts, strict=True):
                if value != start or is_always_shown:
                    found.append(InputValue(name, float(value), each.unit))
        return tuple(found)

    def _add(
        self, key: str, names: Sequence[Message], scale: _Scale, unit: str = "", *, is_estimate: bool = False
    ) -> None:
        """Gives an input its rows, unless the other model has already brought it."""
        if key not in self._by_key:
            rows = slice(self.size, self.size + len(names))
            self._by_key[key] = _Input(rows, names, scale, unit, is_estimate)
            self.size = rows.stop

    def _add_estimate(self, estimate: ScaledEstimate) -> None:
        def in_its_own_unit(positions: np.ndarray) -> np.ndarray:
            return np.asarray(estimate.at(positions) / estimate.factor)

        parameter = estimate.parameter
        names = [verbatim(address) for address in parameter.element_addresses]
        self._add(estimate.address, names, in_its_own_unit, parameter.display_unit, is_estimate=True)

    def _add_given(self, key: str, node: Node, usual_mass: float) -> None:
        """Adds the size of the stock, a mass such as a trial catch, or a rate such as a trial F."""
        if key == STOCK_SIZE:
            name = msg("the stock that the rule reads, multiplied by")
            self._add(key, [name], lambda position: 1000**position)
        elif node.unit == MASS:
            self._add(key, [verbatim(key)], lambda position: usual_mass * 30**position, "t")
        else:
            self._add(key, [verbatim(key)], _rate)

    def _add_draw(self, key: str, node: Node) -> None:
        """Adds random numbers: up to three standard deviations from 0, or between 0 and 1."""
        assert isinstance(node.operation, Draw)
        names = [verbatim(f"{key} [{cell + 1}]") for cell in range(math.prod(node.shape))]
        if node.operation.distribution == "normal":
            self._add(key, names, lambda position: 3 * position)
        else:
            self._add(key, names, lambda position: 0.5 + 0.499 * position)


def _rate(position: np.ndarray) -> np.ndarray:
    """From 0 to ten times the usual F."""
    return np.asarray(_USUAL_F * 10**position * np.minimum(1 + position, 1))


def _usual_mass(side: Side) -> float:
    """A catch or a biomass of this stock's order of size, to two digits."""
    for section in side.outline.walk():
        mass = section.typical_mass
        if mass is not None and Varying.GIVEN not in mass.varies_with:
            break
    else:
        return _USUAL_MASS
    starts = {estimate.address: estimate.parameter.start for estimate in side.estimates}
    values = side.stage({"mass": mass})(starts)["mass"]
    positive = values[np.isfinite(values) & (values > 0)]
    if not positive.size:
        return _USUAL_MASS
    return float(f"{positive.mean():.2g}")
