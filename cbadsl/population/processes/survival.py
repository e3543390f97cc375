"""Fish die."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.graph.leaves import named
from cbadsl.graph.node import Node
from cbadsl.population.processes import Process


@dataclass(frozen=True)
class Survival(Process):
    """Leaves a share of the fish of each age. Those left are given `name` in the equations."""

    share: Node
    name: str = "survivors"

    def apply(self, stock: Node) -> Node:
        return named(self.name, stock * self.share)
