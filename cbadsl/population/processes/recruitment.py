"""Recruits join the stock."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.graph.units import FISH
from cbadsl.population.processes import Process


@dataclass(frozen=True)
class Recruitment(Process):
    """Fills the first age, which ageing left empty."""

    recruits: Node
    ages: Dimension

    def apply(self, stock: Node) -> Node:
        youngest = self.ages.only(self.ages.labels[:1])
        return shaping.concat([shaping.broadcast(self.recruits, [youngest]), stock], self.ages.name, FISH)
