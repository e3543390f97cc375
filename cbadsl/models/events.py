"""Conditions on the projected stock, whose share of the replicates is a risk."""

from __future__ import annotations

from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import in_unit
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import PLAIN


def is_condition(node: Node) -> bool:
    operation = ELEMENTWISE.get(unwrapped(node).op)
    return operation is not None and operation.is_condition


def guarded(event: Node) -> Node:
    """A comparison with NaN is merely false. This is NaN wherever anything compared is not finite."""
    for part in postorder([event], lambda node: node.args if is_condition(node) else ()):
        if not is_condition(part) and not part.is_constant:
            event = event + 0 * in_unit(part, PLAIN)
    return event


def every_year(event: Node) -> Node | None:
    """The same event for each year, if it speaks of just one projected year."""
    parts = postorder([event])
    ahead = [part for part in parts if part.op == "ahead"]
    picks = [part for part in parts if part.op == "take" and part.args[0] in ahead and not part.dims]
    years = {year for part in ahead for year in part.dims[0].labels}
    if len(years) != 1 or len(picks) != len(ahead) or any(len(part.dims) != 1 for part in ahead):
        return None
    return substitute(event, {part: part.args[0].args[0] for part in picks})
