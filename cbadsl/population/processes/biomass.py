"""The processes of a stock with no ages."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.population.processes import Process


@dataclass(frozen=True)
class SurplusProduction(Process):
    """Adds what growth and recruitment give beyond natural deaths."""

    surplus: Node

    def apply(self, stock: Node) -> Node:
        return stock + self.surplus


@dataclass(frozen=True)
class Harvest(Process):
    """Takes the catch."""

    catch: Node

    def apply(self, stock: Node) -> Node:
        return stock - self.catch


@dataclass(frozen=True)
class ProcessError(Process):
    """Multiplies the biomass by the exponential of each year's deviation."""

    deviations: Node

    def apply(self, stock: Node) -> Node:
        return stock * apply(Operator.EXP, self.deviations)
