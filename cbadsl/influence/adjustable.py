"""The fitted model with a factor on each fixed value, so that one model gives the derivatives by all of them."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from cbadsl.analyses.measures import addresses_of
from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.backends.numpy.runtime import Values
from cbadsl.estimation.fitted import Fitted
from cbadsl.graph.node import Constant, Node, postorder, through_forwards
from cbadsl.influence.changes import recipe_of
from cbadsl.influence.fixed_values import FixedValue, fixed_values, multiplied
from cbadsl.language.errors import InputError
from cbadsl.model.model import Model

# Each factor is built as 1 less a multiple of this. That changes no result, passes every upper limit, and lets the
# factor be found again in the graph.
_MARK = 2.0**-50


class AdjustableModel(NumpyModel):
    """A numpy model that takes `factors`: a row for each of `values`, and a column for each replicate."""

    def __init__(self, model: Model, values: Sequence[FixedValue], nodes: Mapping[Node, FixedValue]) -> None:
        self.values = values
        self.factors = np.ones((len(values), 1))
        super().__init__(model, {node: _key(value) for node, value in nodes.items()})

    def at(self, factors: np.ndarray) -> AdjustableModel:
        """The same model at other factors."""
        moved = copy.copy(self)
        moved.factors = factors
        return moved

    def inputs(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        factors = dict(zip(map(_key, self.values), self.factors, strict=True))
        return super().inputs(theta, observations) | factors


def _key(value: FixedValue) -> str:
    return f"factor on {value.address}"


def adjustable_model(fitted: Fitted) -> AdjustableModel:
    """The model with a factor on every fixed value that can take one."""
    values = list({value.address: value for value in fixed_values(fitted.model)}.values())
    return _with_factors(fitted, values) or _without_the_rigid(fitted, values)


def _without_the_rigid(fitted: Fitted, values: Sequence[FixedValue]) -> AdjustableModel:
    """Leaves out the values that must be whole numbers, or that choose between cases."""

    def adjustable_among(some: Sequence[FixedValue]) -> list[FixedValue]:
        if len(some) < 2:
            return []
        halves = (some[: len(some) // 2], some[len(some) // 2 :])
        return [
            value
            for half in halves
            for value in (half if _with_factors(fitted, half) else adjustable_among(half))
        ]

    model = _with_factors(fitted, adjustable_among(values))
    return model or AdjustableModel(fitted.model, [], {})


def _with_factors(fitted: Fitted, values: Sequence[FixedValue]) -> AdjustableModel | None:
    """None if the factors make another model of it, or none."""
    marked = {1 - number * _MARK: value for number, value in enumerate(values, start=1)}
    recipe = recipe_of(fitted.model)
    spec = multiplied(recipe.spec, {value.formula: mark for mark, value in marked.items()})
    try:
        model = recipe.rebuilt(spec)
    except InputError:
        return None
    if addresses_of(model) != addresses_of(fitted.model):
        return None

    observed = [term.data for term in model.terms.values() if term.observed]
    # A value from which observations are worked out is data, and a factor would reach only its other uses.
    are_data = set(_factors_beneath(observed, marked).values())
    results = [*(term.value for term in model.terms.values()), *model.shown]
    results += [node for rule in model.rules for node in rule.formulas_and_events]
    nodes = {
        node: value for node, value in _factors_beneath(results, marked).items() if value not in are_data
    }
    in_use = [value for value in values if value in nodes.values()]
    adjustable = AdjustableModel(model, in_use, nodes)

    terms = adjustable.terms(adjustable.history(fitted.theta))
    original = fitted.numpy.terms(fitted.history)
    is_the_same = all(np.allclose(terms[name], original[name], rtol=1e-9, atol=1e-9) for name in original)
    return adjustable if is_the_same else None


def _factors_beneath(roots: Sequence[Node], marked: Mapping[float, FixedValue]) -> dict[Node, FixedValue]:
    found = {}
    for node in postorder(roots, through_forwards):
        if isinstance(node.operation, Constant) and not node.dims and float(node.operation.value) in marked:
            found[node] = marked[float(node.operation.value)]
    return found
