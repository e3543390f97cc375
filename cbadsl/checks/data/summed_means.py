"""Weights, maturity, M or a selectivity that `sum_over` added, as if they were catches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.data.summed_means import CODE, how_to_combine_means
from cbadsl.graph.node import Elementwise, InUnit, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.pooling import is_key_for_each_fish


def audit(model: Model) -> Iterator[Problem]:
    """Warns of each sum that a key for each fish takes as it stands, unless its headings were warned of."""
    sums = {
        node: table
        for _, table, node in model.tables
        if table.first_added and not any(doubt.code == CODE for doubt in table.doubts)
    }
    if not sums:
        return
    roots = [*model.series.values(), *model.shown, *(term.value for term in model.terms.values())]
    given_a_unit = {node for node, _ in model.found.with_units}
    for key in filter(is_key_for_each_fish, postorder(roots)):
        for node in postorder([key], lambda node: _taken_as_they_stand(node, given_a_unit)):
            table = sums.pop(node, None)
            if table is not None and table.first_added is not None:
                cause = msg(
                    "`{name}` is a value for each fish, but `sum_over` added its parts", name=key.name
                )
                yield table.origin.problem(CODE, table.first_added, cause, how_to_combine_means())


def _taken_as_they_stand(node: Node, given_a_unit: set[Node]) -> Sequence[Node]:
    """The arguments whose values a node passes on. Arithmetic may make a mean of sums, as `mature / sampled` does."""
    if isinstance(node.operation, InUnit) and node.args[0] not in given_a_unit:
        # This product is only the change to the base unit.
        return node.args[0].args
    if node.operator is Operator.WHERE:
        return node.args[1:]
    return () if isinstance(node.operation, Elementwise) else node.args
