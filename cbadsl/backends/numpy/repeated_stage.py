"""A stage that is run at many values of one input, arranged so that each run does the least work."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

from cbadsl.backends.numpy.model import Stage, compile_stage
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import forward
from cbadsl.graph.node import Node, WeightedSum, postorder
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.schedule import Loop, operands, schedule


@dataclass(frozen=True)
class RepeatedStage:
    """`prepare` gives all that does not depend on the input. `finish` takes that, and the input."""

    prepare: Stage
    finish: Stage


def compile_repeated(
    outputs: Mapping[str, Node], known: Mapping[Node, str], inputs: Collection[str]
) -> RepeatedStage:
    """`inputs` are the keys of the `given` nodes that change from run to run."""
    regrouped = _Regrouped(known)
    outputs = {name: regrouped(node) for name, node in outputs.items()}
    changing: set[Node] = set()
    taken = list(outputs.values())
    for step in schedule(outputs.values(), known):
        nodes = step.nodes if isinstance(step, Loop) else (step,)
        used = [part for node in nodes if node not in known for part in operands(node)]
        is_input = any(node.op == "given" and node.attrs["key"] in inputs for node in nodes)
        if is_input or changing.intersection(used):
            changing.update(nodes)
            taken += used
    fixed = [node for node in dict.fromkeys(taken) if node not in changing and node.op != "constant"]
    keys = {node: f"fixed {index}" for index, node in enumerate(fixed)}
    return RepeatedStage(
        compile_stage({keys[node]: node for node in fixed}, known), compile_stage(outputs, keys)
    )


class _Regrouped:
    """The same values, with each sum of (the stock x several weights) as one product of two arrays."""

    def __init__(self, known: Collection[Node]) -> None:
        self._known = known
        self._new: dict[Node, Node] = {}
        self._holds_stock: dict[Node, bool] = {}

    def __call__(self, node: Node) -> Node:
        for part in postorder([node], self._parts):
            if part not in self._new:
                self._new[part] = self._rewritten(part)
        return self._new[node]

    def _parts(self, node: Node) -> tuple[Node, ...]:
        return () if node in self._known or node in self._new else node.args

    def _rewritten(self, node: Node) -> Node:
        if node in self._known:
            return node
        if node.op == "forward":
            new = forward(node.attrs["name"], node.dims, node.unit, partial(self, node.definition))
            self._holds_stock[new] = len(node.dims) > 1
            return new
        args = [self._new[arg] for arg in node.args]
        if node.op == "sum" and node.attrs["along"] == "age" and node.args[0].dims[-1].name == "age":
            stock, weight = self._factors(args[0])
            if weight is not None and stock.dims == args[0].dims:
                weight = shaping.broadcast(weight, stock.dims[-1:])
                if weight.dims in (stock.dims, stock.dims[-1:]):
                    return Node(WeightedSum("age"), (stock, weight), node.dims, node.unit)
        return rebuild(node, args) if args else node

    def _is_stock(self, node: Node) -> bool:
        for part in postorder([node], lambda n: () if n in self._holds_stock or n in self._known else n.args):
            if part not in self._holds_stock:
                self._holds_stock[part] = part not in self._known and any(
                    map(self._holds_stock.get, part.args)
                )
        return self._holds_stock[node]

    def _factors(self, node: Node) -> tuple[Node, Node | None]:
        """The part that holds the projected stock, and the product of all that multiplies it."""
        if not self._is_stock(node):
            return node, None
        if node.op in ("name", "call"):
            return found if (found := self._factors(node.args[0]))[1] is not None else (node, None)
        if node.op == "take" and (ages := node.dim("age")) and node.attrs["along"] == "age":
            stock, weight = self._factors(node.args[0])
            same_ages = node.args[0].dim("age") and _taken_labels(node) == ages.labels
            if weight is not None and same_ages:
                return shaping.narrow(stock, ages), shaping.narrow(weight, ages)
        if node.op == "multiply" and sum(map(self._is_stock, node.args)) == 1:
            own, other = sorted(node.args, key=self._is_stock, reverse=True)
            stock, weight = self._factors(own)
            return stock, other if weight is None else combine("multiply", (weight, other), weight.unit)
        return node, None


def _taken_labels(take: Node) -> tuple[int, ...]:
    source = take.args[0].dim(take.attrs["along"])
    assert source is not None
    return tuple(source.labels[position] for position in take.attrs["positions"])
