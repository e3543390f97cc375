"""One operation of the graph as a numpy expression. Every array ends in an axis of replicates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from cbadsl.dimensions import Dimensions
from cbadsl.graph.elementwise import ELEMENTWISE, REDUCTIONS
from cbadsl.graph.node import Node
from cbadsl.graph.values import axis_of, take_order

ATOM = 9


class Code(NamedTuple):
    text: str
    precedence: int = ATOM
    is_condition: bool = False

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"

    @property
    def numeric(self) -> Code:
        """numpy adds two conditions with `or`, so in arithmetic they become 0 and 1."""
        return Code(f"1.0 * {self.within(ATOM)}", 5) if self.is_condition else self


class Expressions(ABC):
    in_loop: bool

    @abstractmethod
    def code(self, node: Node) -> Code:
        """How to refer to a node that has been written."""

    @abstractmethod
    def is_array(self, node: Node) -> bool:
        """Whether it is an input of the stage, and so no plain Python number."""

    def dims(self, node: Node) -> Dimensions:
        return tuple(dim for dim in node.dims if not (self.in_loop and dim.name == "year"))

    def shape(self, node: Node) -> tuple[int, ...]:
        return tuple(map(len, self.dims(node)))

    def aligned(self, arg: Node, node: Node) -> Code:
        code, own = self.code(arg), {dim.name for dim in self.dims(arg)}
        axes = [":" if dim.name in own else "None" for dim in self.dims(node)]
        axes = axes[axes.index(":") :] if own else []
        while axes and axes[-1] == ":":
            axes.pop()
        return Code(f"{code.within(ATOM)}[{', '.join(axes)}]", ATOM, code.is_condition) if axes else code

    def expression(self, node: Node) -> Code:
        op, first = node.op, node.args[0]
        if op in ELEMENTWISE:
            return self._elementwise(node)
        if op == "broadcast":
            code = self.aligned(first, node).numeric
            return (
                code
                if self.dims(first) == self.dims(node)
                else Code(f"spread({code.text}, {self.shape(node)})")
            )
        parts = [self.code(arg).numeric for arg in node.args]
        if op == "weighted_sum":
            return Code(f"weighted_sum({parts[0].text}, {parts[1].text})")
        if op == "delay":
            by, (value, edge) = node.attrs["by"], (part.within(ATOM) for part in parts)
            return Code(
                f"join(0, {edge}[:{by}], {value}[:-{by}])"
                if by > 0
                else f"join(0, {value}[{-by}:], {edge}[{by}:])"
            )
        axis, listed = axis_of(self.dims(first), node.attrs["along"]), ", ".join(part.text for part in parts)
        if op in REDUCTIONS:
            return Code(f"{parts[0].within(ATOM)}.{REDUCTIONS[op][0]}(axis={axis})")
        if op == "concat":
            return Code(f"join({axis}, {listed})") if len(parts) > 1 else parts[0]
        if op == "accumulate":
            return Code(f"accumulate({listed}, axis={axis})")
        text = f"{parts[0].within(ATOM)}[{':, ' * axis}{_index(node)}]"
        order = take_order(node, self.dims(first), self.dims(node))
        return Code(text if order == sorted(order) else f"{text}.transpose{(*order, len(order))}")

    def _elementwise(self, node: Node) -> Code:
        declared = ELEMENTWISE[node.op]
        parts = [self.aligned(arg, node) for arg in node.args]
        conditions = 2 if declared.units == "logic" else 1 if node.op == "where" else 0
        parts[conditions:] = [part.numeric for part in parts[conditions:]]
        if node.op == "where" and self._is_yearly_choice(node):
            return Code(f"{parts[1].within(1)} if {parts[0].within(ATOM)}[0] else {parts[2].within(1)}", 0)
        if node.op == "where" and (switch := self._switch(node)):
            whole = f"np.where({', '.join(part.text for part in parts)})"
            return Code(f"{whole} if {self.code(switch).within(ATOM)}.any() else {parts[2].within(1)}", 0)
        if declared.symbol is None:
            return Code(
                f"np.{declared.numpy}({', '.join(part.text for part in parts)})", ATOM, declared.is_condition
            )
        level = declared.precedence
        if len(parts) == 1:
            return Code(declared.symbol + parts[0].within(level + 1), level)
        left = parts[0].within(level + 1 if node.op == "power" or declared.is_condition else level)
        return Code(f"{left} {declared.symbol} {parts[1].within(level + 1)}", level, declared.is_condition)

    def _switch(self, node: Node) -> Node | None:
        """In a loop, the part of an `and` that is the same every year: if it is false, no cell need be tested."""
        condition, _, otherwise = node.args
        if not self.in_loop or condition.op != "and" or self.dims(otherwise) != self.dims(node):
            return None
        return next((part for part in condition.args if not part.dims and self.is_array(part)), None)

    def _is_yearly_choice(self, node: Node) -> bool:
        condition, *branches = node.args
        by_year_alone = condition.is_constant and bool(condition.dims) and not self.dims(condition)
        return by_year_alone and all(self.dims(branch) == self.dims(node) for branch in branches)


def _index(take: Node) -> str:
    positions = take.attrs["positions"]
    if take.attrs["into"] is None:
        return str(positions[0])
    if positions and positions == tuple(range(positions[0], positions[-1] + 1)):
        return f"{positions[0]}:{positions[-1] + 1}"
    return str(list(positions))
