"""The catches of a file: those that it takes as exact, and those that it fits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Call, Forward, Node, Take, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import InputError
from cbadsl.language.source import Span
from cbadsl.model.model import Model
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.term import Term
from cbadsl.spec.meanings import Meaning

# A formula is tried on a stock so large that a constant added under a logarithm does not count.
_TRIAL_STOCK = 1e12
_TRIAL_F = 0.2
# A share of the trial's catch.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class ExactCatch:
    """The value of a key, such as a fleet's `takes`, that the model removes from the stock as it is given."""

    address: str
    node: Node
    # The key holds the catch at each age, and not only its total.
    is_by_age: bool


@dataclass(frozen=True)
class FittedCatch:
    """A component of the likelihood that observes a catch by year, and perhaps by season, age and so on."""

    name: str
    # The data, with NaN where nothing was observed.
    given: Node
    # The model's own value. It covers at least the labels of `given`.
    fitted: Node
    span: Span


def exact_catches(model: Model) -> Iterator[ExactCatch]:
    """The catches that the file's blocks take as exact."""
    for block in model.spec.blocks:
        for name, key in block.declared_keys().items():
            if key.meaning is Meaning.EXACT_CATCH and name in block.origin.assignments:
                node = model.formulas.block(block).node(name)
                yield ExactCatch(f"{block.origin.address}.{name}", node, is_by_age=Role.AGE in key.over)


def fitted_catches(model: Model) -> Iterator[FittedCatch]:
    """The components of the likelihood that observe a catch."""
    if model.dynamics is None:
        return
    for term in model.terms.values():
        catch = _catch_observed_by(term, model.dynamics)
        if catch is not None:
            yield catch


def _catch_observed_by(term: Term, dynamics: Dynamics) -> FittedCatch | None:
    if term.observed is None or not term.observed.dim(Role.YEAR) or term.is_composition:
        return None
    for prediction in _possible_predictions(term, term.observed):
        given, fitted = _untransformed(term.data, _at_all_labels(prediction))
        if given.unit.agrees(fitted.unit) and _is_catch(fitted, dynamics):
            return FittedCatch(term.name, given, fitted, term.span)
    return None


def _possible_predictions(term: Term, observed: Node) -> Iterator[Node]:
    """The arguments of a distribution that may be the model's value of the observations."""
    # The library's distributions call it `expected`. The analyst's own may call it anything.
    arguments = ("expected",) if "expected" in term.fields else _arguments_passed(term)
    dimensions = {dim.name for dim in observed.dims}
    for name in arguments:
        try:
            value = term.fields.node_or_none(name)
        except InputError:
            # An argument that the distribution never reads need not have a value.
            continue
        if value is not None and {dim.name for dim in value.dims} == dimensions:
            yield value


def _arguments_passed(term: Term) -> tuple[str, ...]:
    """The names of the arguments that the call of a term's distribution gave."""
    for node in postorder([term.cells]):
        if isinstance(node.operation, Call) and node.fields is term.fields:
            return node.operation.passed
    return ()


def _at_all_labels(node: Node) -> Node:
    """A node as it was before it was cut to the years and ages that have observations."""
    while _only_leaves_labels_out(node):
        node = node.args[0]
    return node


def _only_leaves_labels_out(node: Node) -> bool:
    """Whether it takes some cells of its argument, each under the label that it had."""
    take = node.operation
    if not isinstance(take, Take):
        return False
    source = node.args[0].required_dim(take.along)
    return take.into == source.only(source.labels[position] for position in take.positions)


def _untransformed(given: Node, fitted: Node) -> tuple[Node, Node]:
    """Both sides without the logarithm or the square root that was taken of each."""
    bare_given = unwrapped(_at_all_labels(given))
    bare_fitted = unwrapped(fitted)
    if bare_given.operator is bare_fitted.operator and bare_given.operator in (Operator.LN, Operator.SQRT):
        return bare_given.args[0], bare_fitted.args[0]
    return given, fitted


def _is_catch(formula: Node, dynamics: Dynamics) -> bool:
    """Whether a formula needs both fish and fishing, as a catch does however it is written."""
    parts = set(postorder([formula]))
    # A formula may read an estimated F under a name of the analyst's, and not through its fleet.
    efforts = [*dynamics.efforts, *(unwrapped(f) for f in dynamics.efforts if not f.is_constant)]
    if dynamics.state not in parts or parts.isdisjoint(efforts):
        return False
    states = [part for part in parts if isinstance(part.operation, Forward)]
    # A selectivity that is F at age over its mean would be 0 / 0 with no fishing, and hide a survey's fish.
    shares = [
        part for part in parts if part.operator is Operator.DIVIDE and unwrapped(part.args[1]) in efforts
    ]

    def total_at(stock: float, f: float) -> float:
        levels = dict.fromkeys(states, stock) | dict.fromkeys(efforts, f) | dict.fromkeys(shares, 1.0)
        trial = substitute(formula, {part: _filled(part, level) for part, level in levels.items()})
        return float(np.nansum(start_value(trial))) if has_start_value(trial) else 0.0

    fished = total_at(_TRIAL_STOCK, _TRIAL_F)
    unfished = total_at(_TRIAL_STOCK, 0)
    without_fish = total_at(1, _TRIAL_F)
    return max(abs(unfished), abs(without_fish)) < _NEGLIGIBLE * fished


def _filled(node: Node, level: float) -> Node:
    """A constant with a node's dimensions and unit, and the same value in every cell."""
    return constant(np.full(node.shape, level), node.dims, node.unit)
