"""Fish grow a year older."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.leaves import named
from cbadsl.graph.node import Node
from cbadsl.graph.units import FISH
from cbadsl.population.processes import Process


@dataclass(frozen=True)
class Ageing(Process):
    """Moves each age up by one, which leaves no first age. The oldest fish leave the stock, or stay in a plus group."""

    ages: Dimension
    plus_group: bool

    def apply(self, stock: Node) -> Node:
        ages = self.ages.labels
        moved = shaping.take(stock, self.ages.only(ages[:-1]), self.ages.only(ages[1:]))
        if not self.plus_group:
            return named("aged", moved)
        parts = []
        if len(ages) > 2:
            parts.append(shaping.narrow(moved, self.ages.only(ages[1:-1])))
        oldest = self.ages.only(ages[-1:])
        parts.append(shaping.narrow(moved, oldest) + shaping.narrow(stock, oldest))
        return named("aged", shaping.concat(parts, self.ages.name, FISH))
