"""Estimated standard deviations, which may run to zero.

H then grows without limit, and rounding takes over the marginal. So the search stops each at a floor.
A correlation that runs to 1 does the same, and is stopped just short of it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cbadsl.backends.casadi.tape import sx_function
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Estimate, Node, postorder
from cbadsl.graph.parameters import Parameter
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model

# The floor is this, as long as it lies between these shares of the starting value.
_FLOOR = 1e-4
_FLOOR_SHARES = (1e-5, 1e-2)
# A spread has vanished on its floor, or at this share of its start if it has none.
_VANISHED = 1e-3
_HIGHEST_CORRELATION = 1 - 1e-6


class Spreads:
    """The `sd` or `scale` of each term that estimates one.

    `parameters` are the fixed effects with their floors, and `floored` marks the elements that were given one.
    """

    def __init__(self, model: Model) -> None:
        spreads = _estimated_spreads(model)
        self._terms = [
            (name, model.terms[name].span, start_value(node).ravel()) for name, node in spreads.items()
        ]
        self._function = sx_function(list(spreads.values()), [*model.fixed_nodes, *model.observed_nodes])

        self.parameters: list[Parameter] = []
        floored = [np.zeros(0, dtype=bool)]
        for node in model.fixed_nodes:
            parameter = node.parameter
            lower = parameter.lower
            if (parameter.start > 0).all() and any(
                _vanishes_with(node, spread) for spread in spreads.values()
            ):
                least, most = (share * parameter.start for share in _FLOOR_SHARES)
                lower = np.maximum(lower, np.clip(_FLOOR, least, most))
            self.parameters.append(replace(parameter, lower=np.asarray(lower)))
            floored.append(np.ravel(lower > parameter.lower))
        self.floored = np.concatenate(floored)

    def warnings(self, theta: np.ndarray, observations: np.ndarray) -> list[Problem]:
        """A warning for each term whose standard deviation has vanished. `theta` has 0 for what is on its floor."""
        values = np.asarray(self._function(np.concatenate([theta, observations]))).ravel()
        hint = msg(
            "the data show no such variation, or cannot tell it from another, and the standard errors take it "
            "to be zero; fix it, give it a prior, share it with another, or take these errors out of the model"
        )
        warnings = []
        for name, span, at_start in self._terms:
            own, values = np.split(values, [at_start.size])
            if (own < _VANISHED * at_start).any():
                cause = msg("the variance of `{name}` runs to zero", name=name)
                warnings.append(Problem("variance-at-zero", cause, span, hint))
        return warnings


def short_of_one(parameters: Sequence[Parameter], joint_at: Callable[[np.ndarray], float]) -> list[Parameter]:
    """The fixed effects, with each bound of 1 or -1 at which the joint is not finite moved a little inward."""

    def is_finite_with(parameter: Parameter, values: np.ndarray) -> bool:
        theta = [np.ravel(values if own is parameter else own.start) for own in parameters]
        return bool(np.isfinite(joint_at(np.concatenate(theta))))

    def moved(parameter: Parameter, bound: np.ndarray, one: float) -> np.ndarray:
        is_one = (bound == one) & (np.abs(parameter.start) < _HIGHEST_CORRELATION)
        if not is_one.any() or is_finite_with(parameter, np.where(is_one, one, parameter.start)):
            return bound
        return np.where(is_one, one * _HIGHEST_CORRELATION, bound)

    return [
        replace(own, lower=moved(own, own.lower, -1), upper=moved(own, own.upper, 1)) for own in parameters
    ]


def _estimated_spreads(model: Model) -> dict[str, Node]:
    """By term, each standard deviation that rests on fixed effects and on nothing but data beside."""
    spreads = {}
    for name, term in model.terms.items():
        spread = term.fields.node_or_none("sd") or term.fields.node_or_none("scale")
        if spread is None or not has_start_value(spread):
            continue
        estimates = {node for node in postorder([spread]) if isinstance(node.operation, Estimate)}
        if estimates and estimates.isdisjoint(model.random_nodes):
            spreads[name] = spread
    return spreads


def _vanishes_with(estimate: Node, spread: Node) -> bool:
    """Whether a standard deviation is zero somewhere when the estimate is."""
    if not depends_on(spread, estimate):
        return False
    zero = constant(np.zeros(estimate.shape), estimate.dims)
    return bool((start_value(substitute(spread, {estimate: zero})) == 0).any())
