"""Observations that two components of the likelihood both fit, so that they count double."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.values import REARRANGING, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.population.likelihood import Term

# Two series with fewer different values than this can be equal by chance.
_FEWEST_DISTINCT = 3


@dataclass(frozen=True)
class _Component:
    """`values` has each observation under its labels. `sources` has the cells of the data that they copy."""

    term: Term
    values: dict[tuple[tuple[str, int], ...], float]
    sources: dict[Node, np.ndarray]
    estimates: set[Node]


def audit(model: Model) -> Iterator[Problem]:
    components = [_component(term) for term in model.terms.values() if term.observed is not None]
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


def _component(term: Term) -> _Component:
    observed = term.observed
    assert observed is not None
    counted = ~np.isnan(observed.attrs["value"])
    if term.weight is not None and term.weight.is_constant:
        counted = counted & (start_value(broadcast(term.weight, observed.dims)) > 0)
    cells = itertools.product(*([(dim.name, label) for label in dim.labels] for dim in observed.dims))
    values = zip(cells, observed.attrs["value"].ravel().tolist(), strict=True)
    data = observed.attrs["of"]
    used = needed_cells([data], {data: np.asarray(counted)})
    sources = {node: used[node] for node in postorder([data], _copied) if _is_a_series(node)}
    estimates = {node for node in postorder([term.value], through_forwards) if node.op == "parameter"}
    return _Component(term, dict(itertools.compress(values, counted.ravel())), sources, estimates)


def _are_rivals(first: _Component, second: _Component) -> bool:
    """Curves with no estimate in common are separate fits, each of which sees the data once."""
    return bool(first.estimates or second.estimates) and first.estimates.isdisjoint(second.estimates)


def _copied(node: Node) -> tuple[Node, ...]:
    """The arrays of which `node` is a part, a multiple or a function cell by cell. A sum is a new observation."""
    if node.op in ("name", "call", *REARRANGING):
        return node.args
    if node.op == "where":
        return node.args[1:]
    arrays = tuple(arg for arg in node.args if arg.dims)
    return arrays if len(arrays) == 1 and arrays[0].dims == node.dims else ()


def _is_a_series(node: Node) -> bool:
    """A row of zeros or of ones, as a penalty has on its left, is no observation."""
    if not (node.attrs.get("data") or "table" in node.attrs):
        return False
    values = start_value(node)
    return len(np.unique(values[~np.isnan(values)])) > 1


def _share_a_source(first: _Component, second: _Component) -> bool:
    shared = first.sources.keys() & second.sources.keys()
    return any((first.sources[node] & second.sources[node]).any() for node in shared)


def _hold_equal_values(first: _Component, second: _Component) -> bool:
    """As when one column is read twice under two names."""
    shared = first.values.keys() & second.values.keys()
    if any(first.values[cell] != second.values[cell] for cell in shared):
        return False
    return len({first.values[cell] for cell in shared}) >= _FEWEST_DISTINCT


def _are_alike(first: _Component, second: _Component) -> bool:
    return first.values == second.values and spell(first.term.written) == spell(second.term.written)
