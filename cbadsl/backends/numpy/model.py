"""Runs generated numpy code: a model's whole module, or a stage for any nodes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.backends.memory import keep_freed_memory
from cbadsl.backends.numpy import runtime
from cbadsl.backends.numpy.module import write_module
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node, Observed
from cbadsl.model.model import Model

# A generated function, from inputs by their keys to results by their names.
Stage = Callable[[Mapping[str, ArrayLike]], Values]
# The names that generated code defines. No type checker sees that code.
Namespace = dict[str, Any]
# The key and the shape of each array that a vector holds, in order.
Layout = Sequence[tuple[str, tuple[int, ...]]]


class SendableStage:
    """A stage that can be sent to another process. It holds its source and its tables, and no graph."""

    def __init__(
        self,
        outputs: Mapping[str, Node],
        known: Mapping[Node, str] | None = None,
        *,
        parameters: Collection[Node],
    ) -> None:
        tables = Tables()
        self._source = write_stage("stage", "", outputs, known or {}, tables, parameters)
        self._tables = tables.arrays()

    def function(self) -> Stage:
        """The stage as a plain function, which cannot be pickled."""
        return _defined("stage", self._source, self._tables)

    def __call__(self, values: Mapping[str, ArrayLike]) -> Values:
        return self.function()(values)


def _defined(name: str, source: str, tables: Values) -> Stage:
    """The function that a stage's source defines."""
    namespace: Namespace = vars(runtime) | tables
    exec(_compiled(source), namespace)
    stage: Stage = namespace[name]
    return stage


@functools.lru_cache(maxsize=128)
def _compiled(source: str) -> CodeType:
    """Compiles a stage. A worker is sent the same one with each task, and most stages outlast an edit."""
    return compile(source, "<model>", "exec")


def compile_stage(
    outputs: Mapping[str, Node],
    known: Mapping[Node, str] | None = None,
    *,
    parameters: Collection[Node],
) -> Stage:
    """A function that gives any nodes, written as the module's functions are.

    It reads the `known` nodes from its argument by their keys, and the `parameters` by their addresses.
    Those are usually the model's `parameter_nodes`. Any other estimate keeps its start.
    """
    return SendableStage(outputs, known, parameters=parameters).function()


def layout_of(nodes: Sequence[Node]) -> Layout:
    """How a vector holds these estimates, or these observations."""
    layout = []
    for node in nodes:
        key = node.operation.key if isinstance(node.operation, Observed) else node.parameter.address
        layout.append((key, node.shape))
    return layout


def split_vector(vector: np.ndarray, layout: Layout) -> Values:
    """The arrays that a vector holds, as a stage takes them. The vector may have a second axis, of replicates."""
    arrays = {}
    start = 0
    for key, shape in layout:
        end = start + math.prod(shape)
        arrays[key] = vector[start:end].reshape(*shape, -1)
        start = end
    assert start == len(vector)
    return arrays


class NumpyModel:
    """A model's generated module, ready to run.

    `theta` is every element of every parameter, and `observations` is every observed cell.
    Either vector may have a second axis, of replicates.
    """

    def __init__(self, model: Model, supplied: Mapping[Node, str] | None = None) -> None:
        keep_freed_memory()
        self.model = model
        self.text = write_module(model, supplied)
        self._functions: dict[str, Stage] = {}
        self._parameters = layout_of(model.parameter_nodes)
        self._observations = layout_of(model.observed_nodes)

    @functools.cached_property
    def namespace(self) -> Namespace:
        """All that the whole module defines."""
        namespace: Namespace = {}
        exec(compile(self.text.source, "<model>", "exec"), namespace)
        return namespace

    def function(self, name: str) -> Stage:
        """One of the module's stages."""
        if name not in self._functions:
            source = self.text.stage(name)
            self._functions[name] = _defined(name, source, self.text.tables.arrays())
        return self._functions[name]

    def inputs(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        """The vectors as a stage takes them. Without `observations`, a stage uses the file's own."""
        values = split_vector(theta, self._parameters)
        if observations is not None:
            values |= split_vector(observations, self._observations)
        return values

    def history(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        """The inputs, and every named quantity of the fitted years."""
        values = self.inputs(theta, observations)
        return values | self.function("history")(values)

    def terms(self, values: Values) -> Values:
        """Each component of the objective, from what `history` gives."""
        return self.function("likelihood")(values)

    def with_points(self, values: Values) -> Values:
        """What `history` gives, with the reference points added."""
        return values | self.function("reference_points")(values)

    def stage(self, outputs: Mapping[str, Node], *, after_points: bool = False) -> Stage:
        """A function for any nodes. It takes what `history` gives, or else what `with_points` gives."""
        known = self.text.history
        if after_points:
            known = known | self.text.points
        return compile_stage(outputs, known, parameters=self.model.parameter_nodes)
