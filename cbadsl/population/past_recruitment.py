"""The past spawners and recruits of a stock with ages, for the `stock_recruit` section of the results."""

from __future__ import annotations

from functools import partial

from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.stock_recruit import stock_recruit_details


def pairs_with_curve(stock: AgeStructure, curve: Node) -> dict[str, object]:
    """The pairs of spawners and recruits, and the stock-recruit curve as it is in the terminal year."""
    spawners, recruits = _pairs(stock)
    conditions = stock.conditions_of(stock.years.only([stock.years.last]))
    terminal_year = Equilibria(stock, lambda: conditions, lambda: curve, advice=False)
    return stock_recruit_details(spawners, recruits, partial(terminal_year.curve, curve))


def pairs_alone(stock: AgeStructure) -> dict[str, object]:
    """The pairs of spawners and recruits, for a stock with no curve to draw."""
    spawners, recruits = _pairs(stock)
    details = stock_recruit_details(spawners, recruits, lambda grid: grid)
    del details["curve"]
    return details


def _pairs(stock: AgeStructure) -> tuple[Node, Node]:
    """The spawners and their recruits, in the years whose spawners lie within the model."""
    years = stock.years.only(stock.years.labels[stock.lag :])
    spawners = shaping.narrow(stock.context.get("spawners"), years)
    recruits = shaping.narrow(stock.context.get("recruits"), years)
    return spawners, recruits
