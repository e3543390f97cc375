"""The annual step of a stock with no ages. Production models and Catch-MSY both run it."""

from __future__ import annotations

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.processes import after
from cbadsl.population.processes.biomass import Harvest, ProcessError, SurplusProduction


def remaining(biomass: Node, surplus: Node, catch: Node) -> Node:
    """The biomass at the year's end."""
    return after([SurplusProduction(surplus), Harvest(catch)], biomass)


def disturbed(biomass: Node, deviations: Node | None) -> Node:
    """The biomass after the process error of 1 January, if there is any."""
    if deviations is None:
        return biomass
    return after([ProcessError(deviations)], biomass)


def carried(left: Node, first: Node, deviations: Node | None, years: Dimension) -> Node:
    """The biomass on 1 January: `first` in the first year, and then what the year before `left`."""
    return disturbed(shaping.delay(left, first, years), deviations)


def known_value(node: Node) -> float:
    """A single number that the file settles by itself."""
    if not node.is_constant or node.dims:
        raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
    return float(start_value(node))


def refuse_ages(context: Context) -> None:
    """Refuses a `stock` block that declares ages."""
    stock = context.spec.stock
    if stock.ages:
        raise error("misplaced", msg("this model family has no ages"), stock.span_of("ages"))
