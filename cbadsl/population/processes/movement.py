"""Fish move between areas."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import AREA, DESTINATION, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.population.processes import Process

# Keeps a divisor from being 0.
_TINY = 1e-100


@dataclass(frozen=True)
class Movement(Process):
    """Sends the fish of each `area` to each `destination`. The shares of an area add up to 1, so none are lost."""

    shares: Node

    @staticmethod
    def of(leaving: Node, to: Node) -> Movement:
        """The share `leaving` goes to the other areas in the proportions `to`, which runs over both dimensions."""
        areas, destinations = to.required_dim(AREA), to.required_dim(DESTINATION)
        stays = constant(np.eye(len(areas)), (areas, destinations), hint="same_area")
        elsewhere = to * (1 - stays)
        total = shaping.total(elsewhere, destinations)
        moving = leaving * elsewhere / apply(Operator.MAX, total, _TINY)
        # Fish with nowhere to go stay.
        staying = where(apply(Operator.GREATER, total, 0), 1 - leaving, 1)
        return Movement(named("movement.shares", moving + stays * staying))

    def in_season(self, season: int) -> Movement:
        return Movement(shaping.pick(self.shares, Role.SEASON, season))

    def apply(self, stock: Node) -> Node:
        areas = self.shares.required_dim(AREA)
        arrived = shaping.total(stock * self.shares, areas)
        return named("moved", shaping.take(arrived, self.shares.required_dim(DESTINATION), areas))
