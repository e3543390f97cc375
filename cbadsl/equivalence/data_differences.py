"""Differences in the data. Cases could miss them: an index that is twice as large may fit just as well."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.equivalence.pairing import paired
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.statements import unequal_cell
from cbadsl.equivalence.tolerances import DECLARED, same_numbers
from cbadsl.equivalence.verdict import Difference
from cbadsl.graph import shaping
from cbadsl.graph.node import Named, Node, postorder
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message
from cbadsl.population.term import Term


def data_differences(first: Side, second: Side) -> list[Difference]:
    """The differences in data of one name; or, if there are none, in the observations of one distribution."""
    return list(_in_named_data(first, second)) or list(_in_observations(first, second))


def _in_named_data(first: Side, second: Side) -> Iterator[Difference]:
    in_second = _named_data(second)
    for name, node in _named_data(first).items():
        if name in in_second:
            statement = _in_shared_cells(name, node, in_second[name], first)
            if statement:
                yield Difference((statement,), (node.span, in_second[name].span))


def _named_data(side: Side) -> dict[str, Node]:
    """The values of the `data` block that the model uses, by name."""
    observed = postorder(term.data for term in _terms_with_data(side))
    found = {}
    for node in (*side.nodes, *observed):
        operation = node.operation
        if isinstance(operation, Named) and operation.is_data and not operation.is_copy:
            found[operation.name] = node
    return found


def _terms_with_data(side: Side) -> list[Term]:
    return [term for term in side.model.terms.values() if term.observed is not None]


def _in_observations(first: Side, second: Side) -> Iterator[Difference]:
    """Likelihood components are paired by their observations, then by name, and then by distribution."""
    in_first = _terms_with_data(first)
    in_second = _terms_with_data(second)
    if len(in_first) != len(in_second):
        return
    for term_a, term_b in paired(in_first, in_second, _rounded_values, lambda term: term.name, _distribution):
        if _distribution(term_a) != _distribution(term_b):
            continue
        assert term_a.observed is not None and term_b.observed is not None
        name = f"likelihood.{term_a.name}.observed"
        statement = _in_shared_cells(name, term_a.observed, term_b.observed, first)
        if statement:
            yield Difference((statement,), (term_a.span, term_b.span))


def _rounded_values(term: Term) -> bytes:
    return term.values.astype(np.float32).tobytes()


def _distribution(term: Term) -> str:
    assert isinstance(term.written, s.Call)
    return term.written.function.span.text


def _in_shared_cells(name: str, first: Node, second: Node, side: Side) -> Message | None:
    """Says how two tables differ in the cells that both have. Any other difference is left for the cases."""
    if not first.unit.agrees(second.unit):
        return None
    if [dim.name for dim in first.dims] != [dim.name for dim in second.dims]:
        return None
    shared = []
    for dim_a, dim_b in zip(first.dims, second.dims, strict=True):
        labels = [label for label in dim_a.labels if label in dim_b.labels]
        if not labels:
            return None
        shared.append(dim_a.only(labels))

    cells = shaping.narrow(first, *shared)
    values_a = start_value(cells)
    values_b = start_value(shaping.narrow(second, *shared))
    differs = ~same_numbers(values_a, values_b, DECLARED)
    if not differs.any():
        return None
    return unequal_cell(name, cells, side, differs, values_a, values_b)
