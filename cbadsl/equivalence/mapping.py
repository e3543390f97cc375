"""Reads `--map "ADDRESS = FORMULA"`: an estimate of the second model, as a formula of the first."""

from __future__ import annotations

from collections.abc import Sequence

from cbadsl.equivalence.estimates import ScaledEstimate
from cbadsl.equivalence.side import Side
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import common_unit
from cbadsl.graph.node import Call, InUnit, Node, Varying
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Source, Span

_OPTION = "--map"
_KNOWN_ONLY_AFTER_A_RUN = {Varying.GIVEN, Varying.DRAW, Varying.AHEAD}


def read_mapping(texts: Sequence[str], first: Side, second: Side) -> dict[ScaledEstimate, Node]:
    """Each estimate of the second model that is mapped, with its value in the first."""
    mapped: dict[ScaledEstimate, Node] = {}
    for text in texts:
        target, value = _read_one(text, first, second)
        if mapped.setdefault(target, value) is not value:
            raise error("repeated", msg("`{name}` is given twice", name=target.address))
    return mapped


def _read_one(text: str, first: Side, second: Side) -> tuple[ScaledEstimate, Node]:
    source = Source(_OPTION, text)
    left, equals, right = text.partition("=")
    address = left.strip()
    formula = right.strip()
    if not equals or not formula:
        hint = msg("write `ADDRESS = FORMULA`: an estimate of the second file, and its value in the first")
        raise error("bad-mapping", msg("this is not a mapping"), Span(source, 0, len(text)), hint)

    estimates = {estimate.address: estimate for estimate in second.estimates}
    if address not in estimates:
        cause = msg("the second file has no estimate `{name}`", name=address)
        raise error("bad-mapping", cause, Span(source, 0, len(left.rstrip())), suggest(address, estimates))
    target = estimates[address]

    estimates_before = len(first.model.found.parameters)
    value = first.model.quantity(formula, _OPTION)
    adds_an_estimate = len(first.model.found.parameters) > estimates_before
    with located(Span(source, len(left) + 1, len(text))):
        if adds_an_estimate or value.varies_with & _KNOWN_ONLY_AFTER_A_RUN:
            raise error("bad-mapping", msg("`{formula}` is known only after a run", formula=formula))
        common_unit([value, _with_unit(target, second)])
        for dim in value.dims:
            if target.node.dim(dim.name) is None:
                raise error("dimension-mismatch", msg("this may not run over {name}", name=dim.name))
        return target, shaping.broadcast(value, target.node.dims)


def _with_unit(estimate: ScaledEstimate, side: Side) -> Node:
    """The node that gives an estimate its unit. The estimate's own node is a bare number."""
    for node in side.nodes:
        if isinstance(node.operation, Call | InUnit):
            # A product by the size of the unit may stand between the two.
            inner = node.args[0]
            if inner is estimate.node or inner.args[:1] == (estimate.node,):
                return node
    raise LookupError(f"{estimate.address} has no unit")
