"""A model's estimates in tonnes and single fish, and the values that a case gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from cbadsl.families.catch_msy.equations import CatchMsy
from cbadsl.graph.node import Node
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.units import UNITS
from cbadsl.model.model import Model

# Where a bound is absent, cases reach this multiple of the start, or this many times its size beyond it.
_FACTOR, _SIZES = 100.0, 5.0
_SUM_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """The arrays are flat. `factor` takes the parameter from the unit in which it is shown to base units."""

    node: Node
    factor: float
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    total: float | None

    @property
    def parameter(self) -> Parameter:
        return self.node.attrs["parameter"]

    @property
    def address(self) -> str:
        return self.parameter.address

    @property
    def free(self) -> int:
        return self.start.size - (self.total is not None)

    def at(self, positions: np.ndarray) -> np.ndarray:
        """Elements by cases. A position of 0 is the start, and -1 and 1 are the bounds."""
        start, lower, upper = (values[:, None] for values in (self.start, self.lower, self.upper))
        bound, share = np.where(positions < 0, lower, upper), np.abs(positions)
        with np.errstate(all="ignore"):
            if self.parameter.logarithmic:
                is_open = np.isinf(bound) | (bound == 0)
                values = start * np.where(is_open, _FACTOR**positions, (bound / start) ** share)
            else:
                beyond = positions * _SIZES * np.where(start == 0, self.factor, np.abs(start))
                values = start + np.where(np.isinf(bound), beyond, (bound - start) * share)
        values = np.clip(values, lower, upper)
        for _ in range(_SUM_ROUNDS if self.total is not None else 0):
            gap = self.total - values.sum(axis=0)
            if np.all(np.abs(gap) <= 1e-15 * np.abs(values).sum(axis=0)):
                break
            room = np.where(gap > 0, values < upper, values > lower)
            values = np.clip(values + room * gap / np.maximum(room.sum(axis=0), 1), lower, upper)
        return values


def estimates_of(model: Model) -> list[Estimate]:
    found = []
    for node in model.parameter_nodes:
        own: Parameter = node.attrs["parameter"]
        factor, (lower, upper) = _factor(own.display_unit, model.context.axes.numbers), _bounds(model, own)
        arrays = (np.broadcast_to(x, node.shape).ravel() * factor for x in (own.start, lower, upper))
        start, lower, upper = arrays
        found.append(Estimate(node, factor, start, lower, upper, own.total and own.total * factor))
    return found


def _factor(unit: str, numbers: str) -> float:
    found = re.search(rf"(per )?{numbers}(?:\^(\S+))?", unit)
    return UNITS[numbers][1] ** (float(found[2] or 1) * (-1 if found[1] else 1)) if found else 1.0


def _bounds(model: Model, parameter: Parameter) -> tuple[np.ndarray, np.ndarray]:
    """Catch-MSY draws its parameters from ranges, and bounds none."""
    stock = model.population.private
    if not isinstance(stock, CatchMsy):
        return parameter.lower, parameter.upper
    if ends := stock.ranges.get(parameter.address.removeprefix("trial.")):
        return np.array(ends.lower), np.array(ends.upper)
    return np.array(-3 * stock.block.process_sd), np.array(3 * stock.block.process_sd)
