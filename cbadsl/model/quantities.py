"""The single values whose uncertainty the analyses show."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.graph import shaping
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import Problems, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.spec.blocks.analyses import QuantitiesBlock

_MOST_PARAMETERS_SHOWN = 8


@dataclass(frozen=True)
class Quantity:
    """`node` is in tonnes and single fish, or for a parameter in the unit in which it is estimated."""

    node: Node
    formula: str
    span: Span | None = None


def declared_quantities(model: Model) -> dict[str, Quantity]:
    context, problems, found = model.context, Problems(), {}
    for name, written in context.spec.one(QuantitiesBlock).origin.entries.items():
        with problems.gather(), located(written.value.span):
            node = context.evaluator.node(written.value, context.user)
            _check(node, name)
            found[name] = Quantity(node, spell(written.value), written.value.span)
    problems.raise_any()
    return found


def _check(node: Node, name: str) -> None:
    if node.dims:
        cause = msg(
            "`{name}` must be one value, but runs over {dimension}", name=name, dimension=node.dims[0].name
        )
        hint = msg(
            "choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=node.dims[0].name
        )
        raise error("dimension-mismatch", cause, None, hint)
    if any(part.op in ("given", "draw", "ahead") for part in postorder([node], through_forwards)):
        cause = msg("`{name}` cannot depend on a projection, a standard error or random numbers", name=name)
        raise error("bad-value", cause)


def is_estimated(model: Model, node: Node) -> bool:
    return not set(postorder([node], through_forwards)).isdisjoint(model.parameter_nodes)


def stock_size_name(model: Model) -> str | None:
    """The series that stands for the size of the stock."""
    return next((name for name in ("ssb", "biomass") if name in model.population.series), None)


def quantities(model: Model) -> dict[str, Quantity]:
    """Those declared; or else the last year's biomass and F, and the first few parameters that are one value."""
    if found := declared_quantities(model):
        return found
    year, series = model.context.axes.last_year, model.population.series
    for name in (stock_size_name(model), "f"):
        if name and name in series and is_estimated(model, series[name]):
            found[f"{name}[{year}]"] = Quantity(shaping.pick(series[name], "year", year), f"{name}[{year}]")
    for node in [node for node in model.parameter_nodes if not node.dims][:_MOST_PARAMETERS_SHOWN]:
        parameter = node.attrs["parameter"]
        found[parameter.address] = Quantity(node, parameter.address, parameter.span)
    return found
