"""One of the two models under comparison."""

from __future__ import annotations

from functools import cached_property

from cbadsl.backends.numpy.module import write_module
from cbadsl.equivalence.advice_outline import whole_outline
from cbadsl.equivalence.estimates import estimates_of
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.model.model import Model


def beneath(node: Node) -> tuple[Node, ...]:
    """What a node's value rests on. A standard error rests on its quantity."""
    return (node.attrs["of"],) if node.op == "given" and "of" in node.attrs else through_forwards(node)


class Side:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.estimates = estimates_of(model)
        written = write_module(model).projections if model.projections else {}
        self.streams = {
            projection: [node for node in code.known if node.op == "draw"]
            for projection, code in written.items()
        }
        self.outline = whole_outline(model, self.streams)

    @cached_property
    def nodes(self) -> list[Node]:
        return postorder(self.outline.nodes(), beneath)

    @cached_property
    def draws(self) -> dict[Node, str]:
        """Draws of one distribution and shape are numbered, so that both models can be given the same ones."""
        keys: dict[Node, str] = {}
        for stream in self.streams.values():
            kinds = [" ".join([f"random_{n.attrs['distribution']}", *map(str, n.dims)]) for n in stream]
            for index, (node, kind) in enumerate(zip(stream, kinds, strict=True)):
                keys.setdefault(node, f"{kind} #{kinds[: index + 1].count(kind)}")
        return keys
