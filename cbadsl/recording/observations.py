"""The section of the results that sets each likelihood component's observations beside the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.arithmetic import where
from cbadsl.graph.leaves import constant, in_unit
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.language.errors import InputError
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.population.term import Term
from cbadsl.recording.encoding import labelled, values_of
from cbadsl.results.common import LabelledArray
from cbadsl.results.fit import Observation

# The ends of a 95% error bar, with the observation itself between them.
_DEVIATIONS = (-1.96, 0.0, 1.96)


@dataclass(frozen=True)
class _Comparison:
    """One component's observed and expected values, and its residuals if its distribution defines them."""

    kind: str
    observed: Node
    expected: Node
    residual: Node | None
    # The observations, if they had these many standard deviations more: one for each of `_DEVIATIONS`.
    shifted: tuple[Node, ...] = ()


def describe_observations(fitted: Fitted) -> dict[str, Observation]:
    """Each component that has an array of observations, and an expected value for each of them."""
    comparisons = {}
    nodes = []
    for name, term in fitted.model.terms.items():
        comparison = _comparison(fitted.model, term)
        if comparison is None:
            continue
        comparisons[name] = comparison
        nodes += [comparison.observed, comparison.expected, *comparison.shifted]
        if comparison.residual is not None:
            nodes.append(comparison.residual)

    arrays = {node: labelled(fitted, node, values) for node, values in values_of(fitted, nodes).items()}
    described = {}
    for name, comparison in comparisons.items():
        lower, upper = _error_bars(arrays[comparison.observed], [arrays[node] for node in comparison.shifted])
        described[name] = Observation(
            kind=comparison.kind,
            distribution=spell(fitted.model.terms[name].written),
            observed=arrays[comparison.observed],
            expected=arrays[comparison.expected],
            residual=arrays[comparison.residual] if comparison.residual else None,
            lower=lower,
            upper=upper,
        )
    return described


def _comparison(model: Model, term: Term) -> _Comparison | None:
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
    shown = fields.node_or_none("shown") or observed
    return _Comparison(
        _kind(term, observed), shown, expected, residual, _shifted(model, term, observed, residual)
    )


def _shifted(model: Model, term: Term, observed: Node, residual: Node | None) -> tuple[Node, ...]:
    """The observations at each of `_DEVIATIONS`, if their distribution can say and its residuals are normal."""
    fields = term.fields
    if residual is None or term.is_composition or "from_residual" not in fields or "df" in fields:
        return ()
    try:
        values = [model.formulas.call(fields["from_residual"], residual=residual + z) for z in _DEVIATIONS]
        return tuple(in_unit(broadcast(value, observed.dims), observed.unit) for value in values)
    except InputError:
        # The fit does not need the analyst's `from_residual`, so a mistake in it costs only the bars.
        return ()


def _error_bars(
    observed: LabelledArray, shifted: Sequence[LabelledArray]
) -> tuple[LabelledArray | None, LabelledArray | None]:
    """The ends of the bars. There are none if `from_residual` does not undo `residual`, as the analyst's may not."""
    if not shifted:
        return None, None
    lower, middle, upper = shifted
    if not np.allclose(middle.to_numpy(), observed.to_numpy(), rtol=1e-6, atol=0, equal_nan=True):
        return None, None
    return lower, upper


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
