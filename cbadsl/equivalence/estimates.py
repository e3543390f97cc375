"""A model's estimates in tonnes and single fish, and the values that a case gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.graph.node import Node
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import UNITS
from cbadsl.model.comparison import FamilyComparison
from cbadsl.model.model import Model

# Where a bound is absent, cases reach this multiple of the start on the logarithmic scale,
_LOGARITHMIC_REACH = 100.0
# or this many times the start's size beyond it on the linear scale.
_LINEAR_REACH = 5.0
_MOST_ROUNDS_FOR_A_SUM = 200


@dataclass(frozen=True, eq=False)
class ScaledEstimate:
    """An estimate in base units, which are the same in both files. Its arrays are flat."""

    node: Node
    # It takes the parameter from the unit in which it is estimated to base units.
    factor: float
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # The sum that its elements must have; NaN if they need have none.
    total: float

    @property
    def parameter(self) -> Parameter:
        return self.node.parameter

    @property
    def address(self) -> str:
        return self.parameter.address

    @property
    def has_total(self) -> bool:
        return self.parameter.total is not None

    @property
    def free_values(self) -> int:
        """The number of its elements that can be chosen freely."""
        return self.start.size - 1 if self.has_total else self.start.size

    def at(self, positions: np.ndarray) -> np.ndarray:
        """Its values, by element and case. A position of 0 is the start, and -1 and 1 are the bounds."""
        start = self.start[:, None]
        lower = self.lower[:, None]
        upper = self.upper[:, None]
        bound = np.where(positions < 0, lower, upper)
        share = np.abs(positions)
        with np.errstate(all="ignore"):
            if self.parameter.logarithmic:
                is_open = np.isinf(bound) | (bound == 0)
                values = start * np.where(is_open, _LOGARITHMIC_REACH**positions, (bound / start) ** share)
            else:
                size = np.where(start == 0, self.factor, np.abs(start))
                unbounded_step = positions * _LINEAR_REACH * size
                values = start + np.where(np.isinf(bound), unbounded_step, (bound - start) * share)
        within_bounds: np.ndarray = np.clip(values, lower, upper)
        if self.has_total:
            return _with_sum(within_bounds, self.total, lower, upper)
        return within_bounds


def _with_sum(values: np.ndarray, total: float, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The values, moved until they add up to `total`. The elements that are off their bounds share the gap."""
    for _ in range(_MOST_ROUNDS_FOR_A_SUM):
        gap = total - values.sum(axis=0)
        if np.all(np.abs(gap) <= 1e-15 * np.abs(values).sum(axis=0)):
            break
        can_move = np.where(gap > 0, values < upper, values > lower)
        step = can_move * gap / np.maximum(can_move.sum(axis=0), 1)
        values = np.clip(values + step, lower, upper)
    return values


def estimates_of(model: Model, family: FamilyComparison) -> list[ScaledEstimate]:
    """The estimates that the objective or a trial uses, in the file's order."""
    return [_scaled(node, model.axes.numbers, family) for node in model.parameter_nodes]


def _scaled(node: Node, numbers: str, family: FamilyComparison) -> ScaledEstimate:
    parameter = node.parameter
    factor = _base_units_in(parameter.display_unit, numbers)

    def in_base_units(values: ArrayLike) -> np.ndarray:
        return np.asarray(np.broadcast_to(values, node.shape).ravel() * factor)

    lower, upper = family.drawn_within.get(parameter.address, (parameter.lower, parameter.upper))
    return ScaledEstimate(
        node=node,
        factor=factor,
        start=in_base_units(parameter.start),
        lower=in_base_units(lower),
        upper=in_base_units(upper),
        total=np.nan if parameter.total is None else parameter.total * factor,
    )


def _base_units_in(unit: str, numbers: str) -> float:
    """The size of a unit such as `thousands per t`. Only its count of fish, `numbers`, is not a base unit."""
    count = re.search(rf"(?P<per>per )?{numbers}(?:\^(?P<power>\S+))?", unit)
    if count is None:
        return 1.0
    power = float(count["power"] or 1)
    _, fish_in_one = UNITS[numbers]
    return float(fish_in_one ** (-power if count["per"] else power))
