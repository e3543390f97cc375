"""Generated numpy code in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from types import CodeType

from cbadsl.backends.numpy import runtime
from cbadsl.backends.numpy.names import Tables
from cbadsl.backends.numpy.runtime import Values
from cbadsl.backends.numpy.stage import write_stage
from cbadsl.graph.node import Node
from cbadsl.model.model import Model


@lru_cache(maxsize=32)
def _compiled(source: str) -> CodeType:
    return compile(source, "<model>", "exec")


class PortableStage:
    """A function that computes some nodes. It is kept as text, since a compiled function cannot be pickled."""

    def __init__(self, model: Model, outputs: Mapping[str, Node], known: Mapping[Node, str]) -> None:
        """`known` gives the key of each node whose value the caller will supply."""
        tables = Tables()
        self._source = write_stage("stage", "", outputs, known, tables)
        self._tables = tables.arrays()

    def __call__(self, values: Values) -> Values:
        namespace = dict(vars(runtime))
        namespace.update(self._tables)
        exec(_compiled(self._source), namespace)
        stage: Callable[[Values], Values] = namespace["stage"]
        return stage(values)
