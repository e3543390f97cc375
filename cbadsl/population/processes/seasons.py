"""A year that passes a season at a time."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import labels
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.population.processes import Process
from cbadsl.population.processes.movement import Movement


@dataclass(frozen=True)
class Seasons(Process):
    """In each season recruits settle, fish die, and the survivors move.

    The first age of the stock on 1 January holds all of that year's recruits, though some may settle later.
    """

    seasons: Dimension
    ages: Dimension
    survival: Node
    # The share of the recruits that settle at the start of each season; None if all do in the first.
    settling: Node | None
    movement: Movement | None
    _starts: dict[Node, list[Node]] = field(default_factory=dict)

    def apply(self, stock: Node) -> Node:
        return self.starts(stock)[-1]

    def starts(self, stock: Node) -> list[Node]:
        """The fish at the start of each season, and last those at the end of the year."""
        if stock not in self._starts:
            found = [self.first_start(stock)]
            for season in self.seasons.whole_numbers:
                survivors = found[-1] * shaping.pick(self.survival, Role.SEASON, season)
                found.append(self.next_start(stock, survivors, season))
            self._starts[stock] = found
        return self._starts[stock]

    def first_start(self, stock: Node) -> Node:
        """The stock of 1 January, less the recruits that settle later."""
        if self.settling is None:
            return stock
        return stock * where(self._is_recruit, shaping.pick(self.settling, Role.SEASON, 1), 1)

    def next_start(self, stock: Node, survivors: Node, season: int) -> Node:
        """The fish at the start of the season after `season`, in a year that began with `stock`."""
        if self.movement:
            survivors = self.movement.in_season(season).apply(survivors)
        if self.settling is None or season == self.seasons.last:
            return survivors
        return survivors + stock * (self._is_recruit * shaping.pick(self.settling, Role.SEASON, season + 1))

    @property
    def _is_recruit(self) -> Node:
        return apply(Operator.EQUAL, labels(self.ages), self.ages.first)
