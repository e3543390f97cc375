"""Which components of the likelihood observe the catch, rather than the stock."""

from __future__ import annotations

from cbadsl.graph.node import Node, Varying, postorder
from cbadsl.graph.operators import Operator
from cbadsl.population.term import Term
from cbadsl.spec.meanings import Meaning


def catches_expected_by(term: Term) -> list[Node]:
    """The catches of which the term's expected value is a sum or a multiple. An index has none."""
    expected = term.fields.node_or_none("expected")
    if expected is None:
        return []
    return [part for part in postorder([expected], _summands_and_factors) if part.meaning is Meaning.CATCH]


def _summands_and_factors(node: Node) -> list[Node]:
    """The arguments that depend on the stock. A difference or a ratio of them, such as catch per F, is no catch."""
    of_the_stock = [arg for arg in node.args if Varying.STATE in arg.varies_with]
    is_ratio = node.operator is Operator.DIVIDE and len(of_the_stock) > 1
    if is_ratio or node.operator is Operator.SUBTRACT:
        return []
    return of_the_stock
