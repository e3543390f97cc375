"""Which components of the likelihood observe the catch, rather than the stock."""

from __future__ import annotations

from cbadsl.graph.node import Node, postorder
from cbadsl.population.likelihood import Term

_CATCHES = frozenset({"catch", "landed", "discarded", "yield", "discards"})


def catches_expected_by(term: Term) -> list[Node]:
    """The catches of which the term's expected value is a sum or a multiple. An index has none."""
    expected = term.fields.get("expected")
    if not isinstance(expected, Node):
        return []
    return [
        part
        for part in postorder([expected], _summands_and_factors)
        if part.op == "name" and part.attrs["name"].rpartition(".")[2] in _CATCHES
    ]


def _summands_and_factors(node: Node) -> list[Node]:
    of_the_stock = [arg for arg in node.args if "forward" in arg.varies_with]
    is_ratio = node.op == "divide" and len(of_the_stock) > 1
    return [] if node.op == "subtract" or is_ratio else of_the_stock
