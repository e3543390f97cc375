"""The single values whose uncertainty the analyses show."""

from __future__ import annotations

from cbadsl.dimensions import Role
from cbadsl.graph import shaping
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.model.model import Model
from cbadsl.model.quantities_block import Quantity, quantities_of_block

_MOST_PARAMETERS_SHOWN = 8


def declared_quantities(model: Model) -> dict[str, Quantity]:
    """Those of the file's `quantities` block."""
    return quantities_of_block(model.spec, model.formulas)


def is_estimated(model: Model, node: Node) -> bool:
    """Whether the fit can change a node's value."""
    return not set(postorder([node], through_forwards)).isdisjoint(model.parameter_nodes)


def stock_size_name(model: Model) -> str | None:
    """The series that stands for the size of the stock."""
    for name in ("ssb", "biomass"):
        if name in model.series:
            return name
    return None


def quantities(model: Model) -> dict[str, Quantity]:
    """Those declared; or else the terminal year's biomass and F, and the first few parameters that are one value."""
    found = declared_quantities(model)
    if found:
        return found
    year = model.axes.last_year
    for name in (stock_size_name(model), "f"):
        if name and name in model.series and is_estimated(model, model.series[name]):
            formula = f"{name}[{year}]"
            found[formula] = Quantity(shaping.pick(model.series[name], Role.YEAR, year), formula)
    single = [node for node in model.parameter_nodes if not node.dims]
    for node in single[:_MOST_PARAMETERS_SHOWN]:
        address = node.parameter.address
        found[address] = Quantity(node, address, node.parameter.span)
    return found
