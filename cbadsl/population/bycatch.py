"""Fleets that are not directed at the stock. They fish on at their own F, and no quota covers their landings."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import added
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import depends_on
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.population import FleetBlock
from cbadsl.spec.meanings import Meaning

# The name that marks the scope of such a fleet.
_MARK = "_is_bycatch"


def is_directed(fleet: Scope) -> bool:
    return _MARK not in fleet


def directed_among(fleets: Iterable[Scope]) -> list[Scope]:
    return [fleet for fleet in fleets if is_directed(fleet)]


def define_bycatch(context: Context, fleets: dict[str, Scope]) -> None:
    """Leaves the fleets with `directed = false` out of `yield`, and fixes their F. `total_yield` is that of all."""
    blocks = [block for block in context.spec.all(FleetBlock) if block.directed is False]
    if not blocks:
        context.model.define("total_yield", partial(context.get, "yield"))
        return
    if len(blocks) == len(fleets):
        raise error("bad-value", msg("at least one fleet must be directed"), blocks[-1].span_of("directed"))
    for block in blocks:
        address = block.origin.address
        fleet = fleets[address]
        fleet.entries[_MARK] = constant(1.0)
        if "fixed_f" not in fleet:
            context.define("fixed_f", partial(fleet.node, "f"), fleet, f"{address}.")
    context.define("yield", partial(_yield_of, directed_among(fleets.values())), meaning=Meaning.CATCH)
    context.define("total_yield", partial(_yield_of, fleets.values()), meaning=Meaning.CATCH)


def _yield_of(fleets: Iterable[Scope]) -> Node:
    return added([fleet.node("yield") for fleet in fleets])


def refuse_fitting_directed_yield(context: Context, fleets: Iterable[Scope]) -> None:
    """Refuses a likelihood of `yield` where it leaves a fleet out, for `directed` must not change the fit."""
    if all(is_directed(fleet) for fleet in fleets):
        return
    components = context.model.block("likelihood")
    for name in components.entries:
        component = components.node(name)
        if depends_on(component, context.get("yield")):
            cause = msg("`{name}` fits `yield`, which leaves out the fleets that are not directed", name=name)
            hint = msg("write `total_yield` for all the fleets, or name those that were observed")
            raise error("bad-value", cause, component.span, hint)
