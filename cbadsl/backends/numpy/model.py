"""Runs a model's generated numpy code."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cbadsl.backends.memory import keep_freed_memory
from cbadsl.backends.numpy import runtime as numpy_runtime
from cbadsl.backends.numpy.module import write_module
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node
from cbadsl.model.model import Model

Stage = Callable[[Mapping[str, Any]], Values]


def compile_stage(outputs: Mapping[str, Node], known: Mapping[Node, str] | None = None) -> Stage:
    """A function for any nodes, written as the module's are. `known` nodes are read from its argument."""
    tables = Tables()
    source = write_stage("stage", "", outputs, known or {}, tables)
    namespace: dict[str, Any] = vars(numpy_runtime) | tables.arrays()
    exec(compile(source, "<model>", "exec"), namespace)
    return namespace["stage"]


def _split(vector: np.ndarray, nodes: Sequence[Node], keys: Sequence[str]) -> Values:
    ends = np.cumsum([0, *(int(np.prod(node.shape)) for node in nodes)])
    assert len(vector) == ends[-1]
    return {key: vector[ends[i] : ends[i + 1]].reshape(*nodes[i].shape, -1) for i, key in enumerate(keys)}


class NumpyModel:
    """Vectors of parameters or observations may have a second axis, of replicates."""

    def __init__(self, model: Model) -> None:
        keep_freed_memory()
        self.model = model
        self.text = write_module(model)
        self.namespace: dict[str, Any] = {}
        exec(compile(self.text.source, "<model>", "exec"), self.namespace)

    def inputs(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        model = self.model
        values = _split(theta, model.parameter_nodes, [parameter.address for parameter in model.parameters])
        if observations is not None:
            values |= _split(
                observations, model.observed_nodes, [n.attrs["key"] for n in model.observed_nodes]
            )
        return values

    def history(self, theta: np.ndarray, observations: np.ndarray | None = None) -> Values:
        values = self.inputs(theta, observations)
        return values | self.namespace["history"](values)

    def terms(self, values: Values) -> Values:
        return self.namespace["likelihood"](values)

    def with_points(self, values: Values) -> Values:
        return values | self.namespace["reference_points"](values)

    def stage(self, outputs: Mapping[str, Node], *, after_points: bool = False) -> Stage:
        """A function of what `history` gives, or of what `with_points` gives."""
        return compile_stage(outputs, self.text.history | (self.text.points if after_points else {}))
