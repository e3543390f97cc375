"""The annual step of a stock with no ages. Production models and Catch-MSY both run it."""

from __future__ import annotations

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


def remaining(biomass: Node, surplus: Node, catch: Node) -> Node:
    """The biomass at the year's end."""
    return biomass + surplus - catch


def disturbed(biomass: Node, deviations: Node | None) -> Node:
    return biomass if deviations is None else biomass * apply("exp", deviations)


def carried(left: Node, first: Node, deviations: Node | None, years: Dimension) -> Node:
    """The biomass on 1 January: `first` in the first year, and then what the year before `left`."""
    return disturbed(shaping.delay(left, first, years), deviations)


def known_value(node: Node) -> float:
    """A single number that the file settles by itself."""
    if not node.is_constant or node.dims:
        raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
    return float(start_value(node))


def refuse_ages(context: Context) -> None:
    stock = context.spec.stock
    if stock.ages:
        raise error("misplaced", msg("this model family has no ages"), stock.span_of("ages"))
