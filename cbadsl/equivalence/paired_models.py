"""Runs both models on the same cases."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cbadsl.backends.numpy.model import Stage
from cbadsl.backends.numpy.runtime import Values
from cbadsl.equivalence.inputs import START_SIZE, Inputs
from cbadsl.equivalence.pairing import Pairing
from cbadsl.equivalence.side import Side
from cbadsl.graph.node import Given, Node, StandardErrorOf

# Nothing is fitted, so a standard error is stood in for by the change over a step of the estimates, which obeys
# the same algebra. The step is about this long, and each kind of standard error is another multiple of the change.
_STEP = 0.01
_MULTIPLES = {None: 1.0, "bootstrap": 1.1, "posterior": 1.2}

# Takes cases to the values of some nodes of each model. The cases run along the last axis.
Run = Callable[[np.ndarray], tuple[list[np.ndarray], list[np.ndarray]]]


class _Supplier:
    """Works out what a fit would give to one model: its standard errors, and the starts of its projections."""

    def __init__(self, side: Side) -> None:
        self.requests: dict[str, StandardErrorOf] = {}
        for node in side.nodes:
            if isinstance(node.operation, Given) and isinstance(node.operation.request, StandardErrorOf):
                self.requests[node.operation.key] = node.operation.request
        self._requested = side.stage({key: request.of for key, request in self.requests.items()})
        self._starts = side.stage({key: node for node, key in side.start_keys.items()}, side.draw_keys)

    def standard_errors(self, values: Values, after_a_step: Values) -> Values:
        """The stand-in for each standard error."""
        here = self._requested(values)
        there = self._requested(after_a_step)
        errors = {}
        for key, request in self.requests.items():
            errors[key] = _MULTIPLES[request.using] * np.abs(there[key] - here[key])
        return errors

    def starts(self, values: Values) -> Values:
        """The stock from which each projection starts, at the size that the cases give it."""
        return {key: start * values[START_SIZE] for key, start in self._starts(values).items()}


class PairedModels:
    """Two models whose inputs are tied together."""

    def __init__(self, first: Side, second: Side, pairing: Pairing) -> None:
        self.first = first
        self.second = second
        self.pairing = pairing
        self.inputs = Inputs(first, second)
        self._steps = np.random.default_rng(0).uniform(_STEP / 2, _STEP, (self.inputs.estimated_rows, 1))
        self._mapping = first.stage({estimate.address: node for estimate, node in pairing.mapped.items()})
        self._suppliers = (_Supplier(first), _Supplier(second))

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.first, self.second

    def input_values(self, cases: np.ndarray) -> tuple[Values, Values]:
        """The inputs of each model. The second's estimates follow from the first's, in its own units."""
        first = self.inputs.values(cases)
        second = dict(first)
        for estimate, partner in self.pairing.estimates:
            second[partner.address] = first[estimate.address] * estimate.factor / partner.factor
        mapped = self._mapping(first)
        for estimate in self.pairing.mapped:
            second[estimate.address] = mapped[estimate.address] / estimate.factor
        return first, second

    def compiled(self, first: Sequence[Node], second: Sequence[Node]) -> Run:
        """A function that computes these nodes of the first model, and these of the second."""
        stage_a = _stage(self.first, first)
        stage_b = _stage(self.second, second)

        @np.errstate(all="ignore")
        def run(cases: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
            values_a, values_b = self._supplied(cases)
            count = cases.shape[1]
            return _for_each_case(stage_a(values_a), count), _for_each_case(stage_b(values_b), count)

        return run

    def _supplied(self, cases: np.ndarray) -> tuple[Values, Values]:
        """Everything that each model reads: its inputs, and what a fit would give it."""
        both = self.input_values(cases)
        if any(supplier.requests for supplier in self._suppliers):
            both_stepped = self.input_values(self._after_a_step(cases))
            for supplier, values, stepped in zip(self._suppliers, both, both_stepped, strict=True):
                values.update(supplier.standard_errors(values, stepped))
        for supplier, values in zip(self._suppliers, both, strict=True):
            values.update(supplier.starts(values))
        return both

    def _after_a_step(self, cases: np.ndarray) -> np.ndarray:
        """The cases with each estimate moved a little toward the position 1/2, so that it stays in its bounds."""
        rows = self.inputs.estimated_rows
        moved = cases.copy()
        moved[:rows] *= 1 - self._steps
        moved[:rows] += self._steps / 2
        return moved


def _stage(side: Side, nodes: Sequence[Node]) -> Stage:
    outputs = {str(number): node for number, node in enumerate(nodes)}
    return side.stage(outputs, side.draw_keys | side.start_keys)


def _for_each_case(results: Values, count: int) -> list[np.ndarray]:
    """The results as numbers, repeated where they are the same in every case."""
    return [np.broadcast_to(values, (*values.shape[:-1], count)).astype(float) for values in results.values()]
