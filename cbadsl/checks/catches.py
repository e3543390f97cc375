"""The catches that a file fits, each beside the model's own value of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import InputError
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.likelihood import Term

# A formula is tried on a stock so large that a constant added under a logarithm does not count.
_TRIAL_STOCK = 1e12
_TRIAL_F = 0.2
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Catch:
    """A catch by year, and perhaps by season and age. `given` is data, with NaN where nothing was observed.

    `fitted` covers at least the labels of `given`.
    """

    name: str
    given: Node
    fitted: Node
    span: Span


def fitted_catches(model: Model) -> Iterator[Catch]:
    """The components of the likelihood that observe a catch."""
    if model.dynamics is None:
        return
    for term in model.terms.values():
        if catch := _observed_catch(term, model.dynamics):
            yield catch


def _observed_catch(term: Term, dynamics: Dynamics) -> Catch | None:
    if term.observed is None or not term.observed.dim("year") or "shown" in term.fields:
        return None
    for prediction in _predictions(term):
        given, fitted = _untransformed(term.observed.attrs["of"], _at_all_labels(prediction))
        if given.unit.agrees(fitted.unit) and _is_catch(fitted, dynamics):
            return Catch(term.name, given, fitted, term.span)
    return None


def _predictions(term: Term) -> Iterator[Node]:
    """The library's distributions have `expected`; the analyst's own may call it anything."""
    assert term.observed is not None
    names = {dim.name for dim in term.observed.dims}
    passed = [node.attrs["passed"] for node in postorder([term.cells]) if node.fields is term.fields]
    for name in ["expected"] if "expected" in term.fields else passed[0]:
        try:
            value = term.fields.get(name)
        except InputError:
            # An argument that the distribution never reads need not have a value.
            continue
        if isinstance(value, Node) and {dim.name for dim in value.dims} == names:
            yield value


def _at_all_labels(node: Node) -> Node:
    """The prediction before it was cut to the years and ages that have observations."""
    while node.op == "take" and _only_narrows(node):
        node = node.args[0]
    return node


def _only_narrows(take: Node) -> bool:
    before, after = take.args[0].dim(take.attrs["along"]), take.attrs["into"]
    assert before is not None
    return after == before.only(before.labels[position] for position in take.attrs["positions"])


def _untransformed(given: Node, fitted: Node) -> tuple[Node, Node]:
    """Both sides without the logarithm or the root that was taken of each."""
    inner_given, inner_fitted = unwrapped(_at_all_labels(given)), unwrapped(fitted)
    if inner_given.op == inner_fitted.op and inner_given.op in ("ln", "sqrt"):
        return inner_given.args[0], inner_fitted.args[0]
    return given, fitted


def _is_catch(node: Node, dynamics: Dynamics) -> bool:
    """A catch, however it is written, is what needs both fish and fishing."""
    parts = set(postorder([node]))
    efforts = [*dynamics.efforts, *(unwrapped(f) for f in dynamics.efforts if not f.is_constant)]
    if dynamics.state not in parts or parts.isdisjoint(efforts):
        return False

    def at(stock: float, f: float) -> float:
        levels = {part: stock for part in parts if part.op == "forward"} | dict.fromkeys(efforts, f)
        filled = {
            part: constant(np.full(part.shape, level), part.dims, part.unit) for part, level in levels.items()
        }
        trial = substitute(node, filled)
        return float(np.nansum(start_value(trial))) if has_start_value(trial) else 0.0

    fished = at(_TRIAL_STOCK, _TRIAL_F)
    unfished, without_fish = at(_TRIAL_STOCK, 0), at(1, _TRIAL_F)
    return max(abs(unfished), abs(without_fish)) < _NEGLIGIBLE * fished
