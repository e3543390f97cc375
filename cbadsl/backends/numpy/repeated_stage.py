"""A stage that is run at many values of one input, arranged so that each run does the least work."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from cbadsl.backends.numpy.model import Stage, compile_stage
from cbadsl.backends.numpy.single_years import in_single_years
from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import combine
from cbadsl.graph.leaves import forward
from cbadsl.graph.node import Constant, Forward, Given, Identity, Node, Reduce, Take, WeightedSum, postorder
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.graph.rewriting import rebuild
from cbadsl.graph.schedule import Loop, operands, schedule


@dataclass(frozen=True)
class RepeatedStage:
    """A stage in two parts. `prepare` gives all that does not depend on the input; `finish` takes that and the input."""

    prepare: Stage
    finish: Stage


def compile_repeated(
    outputs: Mapping[str, Node],
    known: Mapping[Node, str],
    inputs: Collection[str],
    *,
    parameters: Collection[Node],
) -> RepeatedStage:
    """As `compile_stage`, in two parts. `inputs` are the keys of the `Given` nodes that change from run to run."""
    rewriter = _WeightedSums(known)
    outputs = {name: rewriter.rewritten(node) for name, node in outputs.items()}
    changing = _changing(outputs.values(), known, inputs)
    written_out = in_single_years(outputs, changing, known)
    if written_out is not outputs:
        outputs = written_out
        changing = _changing(outputs.values(), known, inputs)
    unchanging = _unchanging(outputs.values(), changing)
    keys = {node: f"fixed {index}" for index, node in enumerate(unchanging)}
    prepare = compile_stage({key: node for node, key in keys.items()}, known, parameters=parameters)
    finish = compile_stage(outputs, keys, parameters=parameters)
    return RepeatedStage(prepare, finish)


def _changing(
    outputs: Collection[Node], known: Collection[Node], inputs: Collection[str]
) -> dict[Node, None]:
    """The nodes that depend on the inputs, in the order of work."""
    changing: dict[Node, None] = {}
    for step in schedule(outputs, known):
        nodes = step.nodes if isinstance(step, Loop) else (step,)
        used = [part for node in nodes if node not in known for part in operands(node)]
        is_input = any(isinstance(node.operation, Given) and node.operation.key in inputs for node in nodes)
        if is_input or any(part in changing for part in used):
            changing.update(dict.fromkeys(nodes))
    return changing


def _unchanging(outputs: Collection[Node], changing: Collection[Node]) -> list[Node]:
    """The nodes that do not depend on the inputs, and are outputs or are used by a node that does."""
    needed = [*outputs, *(part for node in changing for part in operands(node))]
    unchanging = [node for node in dict.fromkeys(needed) if node not in changing]
    return [node for node in unchanging if not isinstance(node.operation, Constant)]


class _Factors(NamedTuple):
    """A product, as the part that holds the projected stock and all that multiplies it."""

    stock: Node
    weight: Node


class _WeightedSums:
    """Rewrites each sum over ages of (the stock x several weights) as one product of two arrays.

    The weights are then multiplied together once, and not in every year of every run.
    """

    def __init__(self, known: Collection[Node]) -> None:
        self._known = known
        self._rewritten: dict[Node, Node] = {}
        # For the rewritten nodes, whether the projected stock lies beneath each.
        self._has_stock: dict[Node, bool] = {}

    def rewritten(self, node: Node) -> Node:
        """A node with the same values."""
        for part in postorder([node], self._not_yet_rewritten):
            if part not in self._rewritten:
                self._rewritten[part] = self._rewrite(part)
        return self._rewritten[node]

    def _not_yet_rewritten(self, node: Node) -> tuple[Node, ...]:
        return () if node in self._known or node in self._rewritten else node.args

    def _rewrite(self, node: Node) -> Node:
        """One node, whose arguments have been rewritten."""
        if node in self._known:
            return node
        if isinstance(node.operation, Forward):
            state = forward(
                node.operation.name, node.dims, node.unit, partial(self.rewritten, node.definition)
            )
            # A state that runs over years alone is too small to gain anything.
            self._has_stock[state] = len(node.dims) > 1
            return state
        args = [self._rewritten[arg] for arg in node.args]
        if not args:
            return node
        if _sums_over_ages(node):
            weighted = self._weighted_sum(node, args[0])
            if weighted is not None:
                return weighted
        return rebuild(node, args)

    def _weighted_sum(self, total: Node, cells: Node) -> Node | None:
        """The sum of `cells` over ages as a `WeightedSum`, if they are a product whose factors suit one."""
        factors = self._factors(cells)
        if factors is None or factors.stock.dims != cells.dims:
            return None
        ages = cells.dims[-1:]
        weight = shaping.broadcast(factors.weight, ages)
        if weight.dims not in (cells.dims, ages):
            return None
        return Node(WeightedSum(Role.AGE), (factors.stock, weight), total.dims, total.unit)

    def _holds_stock(self, node: Node) -> bool:
        for part in postorder([node], self._not_yet_searched):
            if part not in self._has_stock:
                beneath = (self._has_stock[arg] for arg in part.args)
                self._has_stock[part] = part not in self._known and any(beneath)
        return self._has_stock[node]

    def _not_yet_searched(self, node: Node) -> tuple[Node, ...]:
        return () if node in self._known or node in self._has_stock else node.args

    def _factors(self, node: Node) -> _Factors | None:
        """The node as the stock times a weight, if it is such a product."""
        if not self._holds_stock(node):
            return None
        if isinstance(node.operation, Identity):
            return self._factors(node.args[0])
        if node.operator is Operator.MULTIPLY:
            return self._factors_of_product(node)
        ages = _kept_ages(node)
        if ages is None:
            return None
        factors = self._factors(node.args[0])
        if factors is None:
            return None
        return _Factors(shaping.narrow(factors.stock, ages), shaping.narrow(factors.weight, ages))

    def _factors_of_product(self, product: Node) -> _Factors | None:
        with_stock, other = sorted(product.args, key=self._holds_stock, reverse=True)
        if self._holds_stock(other):
            return None
        inner = self._factors(with_stock)
        if inner is None:
            return _Factors(with_stock, other)
        return _Factors(inner.stock, combine(Operator.MULTIPLY, (inner.weight, other), inner.weight.unit))


def _sums_over_ages(node: Node) -> bool:
    """Whether it is a sum over ages, and they are the last dimension."""
    operation = node.operation
    if not isinstance(operation, Reduce) or operation.reduction is not Reduction.SUM:
        return False
    return operation.along == Role.AGE and node.args[0].dims[-1].role is Role.AGE


def _kept_ages(node: Node) -> Dimension | None:
    """The node's ages, if it only leaves out some of its argument's."""
    take = node.operation
    ages = node.dim(Role.AGE)
    if not isinstance(take, Take) or take.along != Role.AGE or not ages:
        return None
    source = node.args[0].required_dim(Role.AGE)
    taken = tuple(source.labels[position] for position in take.positions)
    return ages if taken == ages.labels else None
