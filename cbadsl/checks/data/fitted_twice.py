"""Observations that two components of the likelihood both fit, so that they count double."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.checks.order import distinct
from cbadsl.dimensions import Label
from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import Estimate, Identity, Named, Node, postorder, through_forwards
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.values import Rearranging, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.population.term import Term

# Two series with fewer different values than this can be equal by chance.
_FEWEST_DISTINCT = 3

# The name of each dimension, with a label of it.
_Cell = tuple[tuple[str, Label], ...]


@dataclass(frozen=True)
class _Component:
    """What one component of the likelihood fits."""

    term: Term
    # The observations that count in the fit.
    values: dict[_Cell, float]
    # Each series of the data that they copy, with a mask of the cells that are copied.
    sources: dict[Node, np.ndarray]
    # The estimates that the component depends on.
    estimates: set[Node]


def audit(model: Model) -> Iterator[Problem]:
    """Warns of each pair of components that fit the same observations."""
    components = [_component(term, term.observed) for term in model.terms.values() if term.observed]
    in_use = [component for component in components if component.values]
    for first, second in itertools.combinations(in_use, 2):
        if _are_rivals(first, second):
            continue
        if _share_a_source(first, second) or _hold_equal_values(first, second) or _are_alike(first, second):
            cause = msg(
                "`{first}` and `{second}` fit the same observations, which therefore count twice",
                first=first.term.name,
                second=second.term.name,
            )
            hint = msg("give each observation to one component; to give it more weight, use `weight`")
            yield Problem("fitted-twice", cause, second.term.span, hint)


def _component(term: Term, observed: Node) -> _Component:
    is_counted = ~np.isnan(term.values)
    if term.weight is not None and term.weight.is_constant:
        is_counted = is_counted & (start_value(broadcast(term.weight, observed.dims)) > 0)

    labels = [[(dim.name, label) for label in dim.labels] for dim in observed.dims]
    every_value = zip(itertools.product(*labels), term.values.ravel().tolist(), strict=True)
    values = dict(itertools.compress(every_value, is_counted.ravel()))

    used = needed_cells([term.data], {term.data: np.asarray(is_counted)})
    sources = {node: used[node] for node in postorder([term.data], _copied_from) if _is_a_series(node)}

    parts = postorder([term.value], through_forwards)
    estimates = {part for part in parts if isinstance(part.operation, Estimate)}
    return _Component(term, values, sources, estimates)


def _copied_from(node: Node) -> tuple[Node, ...]:
    """The arrays of which `node` is a part, a multiple or a function cell by cell. A sum is a new observation."""
    if isinstance(node.operation, Identity | Rearranging):
        return node.args
    if node.operator is Operator.WHERE:
        _test, chosen, otherwise = node.args
        return chosen, otherwise
    arrays = tuple(arg for arg in node.args if arg.dims)
    if len(arrays) == 1 and arrays[0].dims == node.dims:
        return arrays
    return ()


def _is_a_series(node: Node) -> bool:
    """Whether it is data with several values. A row of zeros, as a penalty has on its left, is no observation."""
    is_data = isinstance(node.operation, Named) and node.operation.is_data
    if not is_data and node.table is None:
        return False
    values = start_value(node)
    return len(distinct(values)) > 1


def _are_rivals(first: _Component, second: _Component) -> bool:
    """Whether they are curves with no estimate in common: separate fits, each of which sees the data once."""
    return bool(first.estimates or second.estimates) and first.estimates.isdisjoint(second.estimates)


def _share_a_source(first: _Component, second: _Component) -> bool:
    """Whether both copy some cell of the data."""
    shared = first.sources.keys() & second.sources.keys()
    return any((first.sources[node] & second.sources[node]).any() for node in shared)


def _hold_equal_values(first: _Component, second: _Component) -> bool:
    """Whether they agree in every cell that both have, as when one column is read twice under two names."""
    shared = first.values.keys() & second.values.keys()
    if any(first.values[cell] != second.values[cell] for cell in shared):
        return False
    return len({first.values[cell] for cell in shared}) >= _FEWEST_DISTINCT


def _are_alike(first: _Component, second: _Component) -> bool:
    """Whether one is a copy of the other, however few its observations."""
    return first.values == second.values and spell(first.term.written) == spell(second.term.written)
