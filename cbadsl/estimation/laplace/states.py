"""The model's graph in terms of the variables that are integrated over.

A file writes process error as deviations: state = prediction * exp(deviation). Each deviation then moves every
later state, and H is dense. With ln(state) in its place, each year touches only its neighbours, and H is sparse.
This change of variables is triangular with a known determinant, so it leaves the marginal exactly as it was.
Where it cannot be made, the deviations stay, and the fit is only slower.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cbadsl.backends.numpy.model import compile_stage, layout_of, split_vector
from cbadsl.dimensions import Dimension, Dimensions, Role
from cbadsl.estimation.laplace.shortening import shortened
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, combine
from cbadsl.graph.leaves import constant, forward, given, in_unit
from cbadsl.graph.node import (
    Accumulate,
    Concat,
    Estimate,
    Forward,
    Identity,
    Node,
    Take,
    postorder,
    unwrapped,
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.graph.schedule import Loop, schedule
from cbadsl.graph.units import PLAIN
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError
from cbadsl.model.model import Model


@dataclass(frozen=True, eq=False)
class _State:
    """A node whose cells each rest on their own element of a random `estimate`, within the labels of `region`.

    It is a prediction times exp(`deviations`), or a running total of `deviations` over the years.
    The deviations are the elements times `factor`, plus any shift.
    """

    node: Node
    deviations: Node
    estimate: Node
    region: Dimensions
    factor: float

    @property
    def is_logarithmic(self) -> bool:
        return self.node.operator is Operator.MULTIPLY

    @property
    def elements(self) -> np.ndarray:
        """A mask of the estimate's elements that it takes over."""
        return _mask(self.region, self.estimate.dims)

    def cells(self, values: Node) -> Node:
        """Values that are laid out as the node is, at their elements of the estimate. The others hold 0."""
        return _moved(values, self.region, self.estimate.dims)


class Integrand:
    """The model's graph, with `variables` in place of the random estimates. Call it on a node to get the new one."""

    def __init__(self, model: Model, states: Sequence[_State] = ()) -> None:
        self._model = model
        self._states = {state.node: state for state in states}
        self.variables = {node: given(node.parameter.address, node.dims) for node in model.random_nodes}
        self._new: dict[Node, Node] = {}
        self._predictions: dict[Node, Node] = {}
        self._seen: set[Node] = set()
        # The logarithm of the determinant of the slopes of `u` by the elements that the states take over.
        self.log_jacobian = sum(int(state.elements.sum()) * math.log(abs(state.factor)) for state in states)

    @staticmethod
    def of(model: Model) -> Integrand:
        """The graph in terms of as many states as it allows."""
        terms = [term.cells for term in model.terms.values()]
        integrand = Integrand(model, _positive_at_start(model, _states_under(terms, model.random_nodes)))
        try:
            schedule([integrand(node) for node in (*terms, *model.random_nodes)])
        except InputError:
            # A prediction reads the deviations in a way of its own, so they do not follow from the states.
            return Integrand(model)
        return integrand

    def __call__(self, formula: Node) -> Node:
        def parts(node: Node) -> tuple[Node, ...]:
            return () if node in self._states else node.args

        for node in postorder([formula], parts, self._seen):
            self._new[node] = self._rewritten(node)
        return self._new[formula]

    def variables_at(self, theta: np.ndarray) -> np.ndarray:
        """The `u` that stands for the random elements of a whole vector of parameters."""
        model = self._model
        values = split_vector(theta, layout_of(model.parameter_nodes))
        found = {}
        for node in model.random_nodes:
            elements = values[node.parameter.address][..., 0]
            found[node] = np.log(elements) if node.parameter.logarithmic else elements
        states = list(self._states.values())
        for state, cells in zip(states, _values_of(model, states, theta), strict=True):
            with np.errstate(all="ignore"):
                variables = np.log(cells) if state.is_logarithmic else cells
            found[state.estimate] = np.where(state.elements, variables, found[state.estimate])
        return np.concatenate([np.ravel(array) for array in found.values()])

    def _rewritten(self, node: Node) -> Node:
        # The new nodes are forward ones, since states and deviations are each defined by the other.
        if node in self._states:
            return forward("state", node.dims, node.unit, partial(self._state, self._states[node]))
        if node in self.variables:
            return forward(node.parameter.address, node.dims, node.unit, partial(self._elements, node))
        if isinstance(node.operation, Forward):
            return forward(node.operation.name, node.dims, node.unit, lambda: self(node.definition))
        return shortened(node, self._new)

    def _state(self, state: _State) -> Node:
        """The state's own variable in the cells that have one, and its prediction in the rest."""
        dims = state.node.dims
        value = _moved(self.variables[state.estimate], state.region, dims)
        if state.is_logarithmic:
            value = apply(Operator.EXP, value)
        return _chosen(_mask(state.region, dims), value, self._prediction(state))

    def _prediction(self, state: _State) -> Node:
        """What the state would be if its own deviations were 0."""
        node = state.node
        if node not in self._predictions:
            others = _chosen(state.elements, constant(0.0), self.variables[state.estimate])
            deviations = self(substitute(state.deviations, {state.estimate: others}))
            if state.is_logarithmic:
                expected = next(arg for arg in node.args if _exponent(arg) is not state.deviations)
                prediction = self(expected) * apply(Operator.EXP, deviations)
            else:
                before = shaping.delay(self(node), constant(0.0), node.dims[0])
                prediction = in_unit(self(node.args[0]) * before, deviations.unit) + deviations
            self._predictions[node] = in_unit(prediction, PLAIN)
        return self._predictions[node]

    def _elements(self, estimate: Node) -> Node:
        """A random estimate on its natural scale."""
        variable = self.variables[estimate]
        if estimate.parameter.logarithmic:
            return apply(Operator.EXP, variable)
        elements = variable
        for state in self._states.values():
            if state.estimate is estimate:
                predicted = shaping.narrow(self._prediction(state), *state.region)
                if state.is_logarithmic:
                    predicted = apply(Operator.LN, predicted)
                own = (variable - state.cells(predicted)) / state.factor
                elements = _chosen(state.elements, own, elements)
        return elements


def _states_under(terms: Sequence[Node], random: Sequence[Node]) -> list[_State]:
    """The states that the terms rest on. No two take over the same element."""
    candidates: list[tuple[Node, Node]] = []
    for step in schedule(terms):
        if isinstance(step, Loop):
            for node in step.nodes:
                if node.operator is Operator.MULTIPLY:
                    candidates += [(node, exponent) for exponent in map(_exponent, node.args) if exponent]
        elif isinstance(step.operation, Accumulate) and step.along == Role.YEAR:
            candidates.append((step, step.args[1]))

    taken = {node: np.zeros(node.shape, dtype=bool) for node in random if not node.parameter.logarithmic}
    states: dict[Node, _State] = {}
    for node, deviations in candidates:
        for estimate, region, factor in _placed(deviations, {}):
            if node in states or estimate not in taken or deviations.dims != node.dims:
                continue
            state = _State(node, deviations, estimate, region, factor)
            if not (taken[estimate] & state.elements).any():
                taken[estimate] |= state.elements
                states[node] = state
    return list(states.values())


def _exponent(node: Node) -> Node | None:
    """The x of a node that is exp(x)."""
    node = unwrapped(node)
    return node.args[0] if node.operator is Operator.EXP else None


def _placed(
    node: Node, labels: Mapping[str, Dimension], factor: float = 1.0
) -> Iterator[tuple[Node, Dimensions, float]]:
    """Each estimate whose elements the node holds under their own labels, with those labels and their factor.

    `labels` are those that the nodes above have kept, and `factor` is what those multiply this one by.
    """
    kept = dict(labels)
    for dim in node.dims:
        kept[dim.name] = dim.only(label for label in dim.labels if label in kept.get(dim.name, dim).labels)
    if not all(kept.values()):
        return
    operation = node.operation
    if isinstance(operation, Estimate):
        yield node, tuple(kept[dim.name] for dim in node.dims), factor
    elif isinstance(operation, Identity | Concat):
        for arg in node.args:
            yield from _placed(arg, kept, factor)
    elif isinstance(operation, Take):
        source = node.args[0].required_dim(operation.along)
        taken = source.only(source.labels[position] for position in operation.positions)
        if operation.into in (None, taken):
            yield from _placed(node.args[0], {taken.name: taken} | kept, factor)
    elif len(node.args) == 2:
        for side, other in (node.args, node.args[::-1]):
            slope = _slope(node, side, other)
            if slope and side.dims == node.dims:
                found = _placed(side, kept, factor * slope)
                yield from (placed for placed in found if not depends_on(other, placed[0]))


def _slope(node: Node, side: Node, other: Node) -> float | None:
    """The slope of a node by one of its two arguments, if that is one known number."""
    is_first = side is node.args[0]
    if node.operator is Operator.ADD:
        return 1.0
    if node.operator is Operator.SUBTRACT:
        return 1.0 if is_first else -1.0
    if not other.is_constant or other.dims:
        return None
    if node.operator is Operator.MULTIPLY:
        return float(start_value(other))
    if node.operator is Operator.DIVIDE and is_first:
        return float(1 / start_value(other))
    return None


def _positive_at_start(model: Model, states: Sequence[_State]) -> list[_State]:
    """The states that have a logarithm. An age with no fish at all has none."""
    usable = []
    for state, cells in zip(states, _values_of(model, states, model.start), strict=True):
        if not state.is_logarithmic or (cells[state.elements] > 0).all():
            usable.append(state)
    return usable


def _values_of(model: Model, states: Sequence[_State], theta: np.ndarray) -> list[np.ndarray]:
    """Each state at these parameters, laid out as its estimate is."""
    if not states:
        return []
    nodes = {str(number): state.cells(state.node) for number, state in enumerate(states)}
    stage = compile_stage(nodes, parameters=model.parameter_nodes)
    values = stage(split_vector(theta, layout_of(model.parameter_nodes)))
    return [values[key][..., 0] for key in nodes]


def _moved(values: Node, region: Dimensions, dims: Dimensions) -> Node:
    """The cells of a region, in an array over `dims` that is 0 elsewhere."""
    names = {dim.name for dim in dims}
    values = shaping.broadcast(values, [dim for dim in region if dim.name in names])
    for dim in region:
        if dim.name not in names:
            values = shaping.pick(values, dim.name, dim.labels[0])
    for dim in dims:
        values = shaping.padded(values, dim)
    return values


def _mask(region: Dimensions, dims: Dimensions) -> np.ndarray:
    """Which cells of an array over `dims` lie in the region."""
    within = {dim.name: dim for dim in region}
    mask = np.zeros([len(dim) for dim in dims], dtype=bool)
    mask[np.ix_(*(dim.positions(within[dim.name].labels) for dim in dims))] = True
    return mask


def _chosen(mask: np.ndarray, chosen: Node, otherwise: Node) -> Node:
    """One node in the cells of a mask, and another in the rest."""
    return combine(Operator.WHERE, [constant(mask, otherwise.dims), chosen, otherwise], PLAIN)
