"""One of the two models under comparison."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from cbadsl.backends.numpy.model import Stage, compile_stage
from cbadsl.backends.numpy.module import write_module
from cbadsl.equivalence.estimates import estimates_of
from cbadsl.equivalence.family import family_comparison
from cbadsl.equivalence.outline import outline_of
from cbadsl.graph.node import Draw, Given, Node, ProjectedMeanOf, postorder, through_forwards
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model


def dependencies(node: Node) -> tuple[Node, ...]:
    """The nodes that a node's value rests on directly. A standard error rests on its quantity."""
    operation = node.operation
    if not isinstance(operation, Given) or operation.request is None:
        return through_forwards(node)
    request = operation.request
    if isinstance(request, ProjectedMeanOf) and request.f is not None:
        return (request.of, request.f)
    return (request.of,)


class Side:
    """A model, with its estimates and its outline."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.family = family_comparison(model)
        self.estimates = estimates_of(model, self.family)
        self._draws = _draws_by_projection(model)
        self.outline = outline_of(model, self.family, self._draws)

    def stage(self, outputs: Mapping[str, Node], known: Mapping[Node, str] | None = None) -> Stage:
        """A function that computes some of the model's nodes. It reads the estimates, and the `known` nodes."""
        return compile_stage(outputs, known, parameters=self.model.parameter_nodes)

    @cached_property
    def nodes(self) -> list[Node]:
        """Every node that the outline rests on, each after those that it uses."""
        return postorder(self.outline.nodes(), dependencies)

    @cached_property
    def draw_keys(self) -> dict[Node, str]:
        """A key for each draw. Those of one distribution and shape are numbered, so both models get the same."""
        keys: dict[Node, str] = {}
        for draws in self._draws.values():
            counts: Counter[str] = Counter()
            for node in draws:
                assert isinstance(node.operation, Draw)
                kind = " ".join([f"random_{node.operation.distribution}", *map(str, node.dims)])
                counts[kind] += 1
                keys.setdefault(node, f"{kind} #{counts[kind]}")
        return keys

    @cached_property
    def start_keys(self) -> dict[Node, str]:
        """A key for the stock from which each projection starts."""
        projections = self.model.projections.values()
        return {projection.start: f"start {number}" for number, projection in enumerate(projections)}


def _draws_by_projection(model: Model) -> dict[Projection, list[Node]]:
    """Each projection's draws, in the order in which a run seeds them."""
    if not model.projections:
        return {}
    draws = {}
    for projection, code in write_module(model).projections.items():
        draws[projection] = [node for node in code.known if isinstance(node.operation, Draw)]
    return draws
