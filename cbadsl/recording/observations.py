"""The section of the results that sets each likelihood component's observations beside the fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.arithmetic import where
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.language.spelling import spell
from cbadsl.population.term import Term
from cbadsl.recording.encoding import labelled, values_of
from cbadsl.results.fit import Observation


@dataclass(frozen=True)
class _Comparison:
    """One component's observed and expected values, and its residuals if its distribution defines them."""

    kind: str
    observed: Node
    expected: Node
    residual: Node | None


def describe_observations(fitted: Fitted) -> dict[str, Observation]:
    """Each component that has an array of observations, and an expected value for each of them."""
    comparisons = {}
    nodes = []
    for name, term in fitted.model.terms.items():
        comparison = _comparison(term)
        if comparison is None:
            continue
        comparisons[name] = comparison
        nodes += [comparison.observed, comparison.expected]
        if comparison.residual is not None:
            nodes.append(comparison.residual)

    arrays = {node: labelled(fitted, node, values) for node, values in values_of(fitted, nodes).items()}
    described = {}
    for name, comparison in comparisons.items():
        described[name] = Observation(
            kind=comparison.kind,
            distribution=spell(fitted.model.terms[name].written),
            observed=arrays[comparison.observed],
            expected=arrays[comparison.expected],
            residual=arrays[comparison.residual] if comparison.residual else None,
        )
    return described


def _comparison(term: Term) -> _Comparison | None:
    observed = term.observed
    fields = term.fields
    if observed is None or not observed.dims or "expected" not in fields:
        return None
    # A composition's distribution gives both sides as shares, which are `shown` and `fitted`.
    expected = _in_each_cell(fields.get("fitted") or fields["expected"], observed)
    if expected is None:
        return None
    residual = _in_each_cell(fields.get("residual"), observed)
    if residual is not None:
        present = constant(~np.isnan(term.values), observed.dims)
        residual = where(present, in_unit(residual, present.unit), np.nan)
    return _Comparison(_kind(term, observed), fields.node_or_none("shown") or observed, expected, residual)


def _kind(term: Term, observed: Node) -> str:
    if term.is_composition:
        return "composition"
    return "at_age" if observed.dim(Role.AGE) else "series"


def _in_each_cell(field: object, observed: Node) -> Node | None:
    """A distribution's value for each observation; None if it runs over a dimension that they lack."""
    if not isinstance(field, Node):
        return None
    if any(observed.dim(dim.name) is None for dim in field.dims):
        return None
    return broadcast(field, observed.dims)
