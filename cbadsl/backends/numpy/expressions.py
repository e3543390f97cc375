"""The calculations of the graph as numpy expressions. Every array ends in an axis of replicates."""

from __future__ import annotations

from abc import ABC, abstractmethod

from cbadsl.backends.numpy.code import Code, applied, call, choice
from cbadsl.dimensions import Dimensions, Role
from cbadsl.graph.node import Node, Reduce, Take
from cbadsl.graph.operators import Operator, numpy_method
from cbadsl.graph.values import axis_of, subscripts, take_order


class Expressions(ABC):
    """Spells a node's operation, given the code of its arguments."""

    # Inside a loop over years, an array holds one year and has no axis for it.
    in_loop: bool

    @abstractmethod
    def code(self, node: Node) -> Code:
        """How to refer to a node that has been written."""

    @abstractmethod
    def is_known(self, node: Node) -> bool:
        """Whether an earlier stage supplies it. It is then an array, and no plain Python number."""

    def dims(self, node: Node) -> Dimensions:
        """The dimensions that the node's array has here."""
        if self.in_loop:
            return tuple([dim for dim in node.dims if dim.role is not Role.YEAR])
        return node.dims

    def shape(self, node: Node) -> tuple[int, ...]:
        """The shape of the node's array here, without the axis of replicates."""
        return tuple(map(len, self.dims(node)))

    def elementwise(self, node: Node, operator: Operator) -> Code:
        """An operator, cell by cell. A `where` in a loop skips the work that a whole year does not need."""
        operands = [self._aligned(arg, node) for arg in node.args]
        every_cell = applied(operator, operands)
        if operator is not Operator.WHERE:
            return every_cell

        condition, chosen, otherwise = operands
        if self._is_yearly_choice(node):
            return choice(chosen.numeric, f"{condition.atom}[0]", otherwise.numeric)
        switch = self._switch(node)
        if switch is not None:
            return choice(every_cell, f"{self.code(switch).atom}.any()", otherwise.numeric)
        return every_cell

    def broadcast(self, node: Node) -> Code:
        """The argument, repeated along the dimensions that it lacks."""
        (source,) = node.args
        code = self._aligned(source, node).numeric
        if self.dims(source) == self.dims(node):
            return code
        return call("spread", code.text, str(self.shape(node)))

    def reduce(self, node: Node, operation: Reduce) -> Code:
        """The sum, the lowest or the highest along a dimension."""
        cells = self.code(node.args[0]).numeric
        method = numpy_method(operation.reduction)
        return Code(f"{cells.atom}.{method}(axis={self._axis(node, operation.along)})")

    def weighted_sum(self, node: Node, along: str) -> Code:
        """The sum of a product along a dimension."""
        cells, weights = (self.dims(arg) for arg in node.args)
        if cells[-1].name == along and weights in (cells, cells[-1:]):
            return call("weighted_sum", *self._arguments(node))
        return call("np.einsum", repr(subscripts(node, self.dims)), *self._arguments(node), "optimize=True")

    def take(self, node: Node, operation: Take) -> Code:
        """Some cells along a dimension."""
        (source,) = node.args
        earlier_axes = ":, " * self._axis(node, operation.along)
        text = f"{self.code(source).numeric.atom}[{earlier_axes}{_index(operation)}]"
        order = take_order(node, self.dims(source), self.dims(node))
        if order == sorted(order):
            return Code(text)
        replicates_axis = len(order)
        return Code(f"{text}.transpose{(*order, replicates_axis)}")

    def concat(self, node: Node, along: str) -> Code:
        """The arguments, one after another."""
        if len(node.args) == 1:
            return self.code(node.args[0]).numeric
        return call("join", str(self._axis(node, along)), *self._arguments(node))

    def accumulate(self, node: Node, along: str) -> Code:
        """A running value along a dimension."""
        return call("accumulate", *self._arguments(node), f"axis={self._axis(node, along)}")

    def shifted(self, node: Node, by: int) -> Code:
        """A delay of an array whose years are all known."""
        delayed, edge = (self.code(arg).numeric.atom for arg in node.args)
        if by > 0:
            return call("join", "0", f"{edge}[:{by}]", f"{delayed}[:-{by}]")
        return call("join", "0", f"{delayed}[{-by}:]", f"{edge}[{by}:]")

    def _arguments(self, node: Node) -> list[str]:
        return [self.code(arg).numeric.text for arg in node.args]

    def _axis(self, node: Node, along: str) -> int:
        return axis_of(self.dims(node.args[0]), along)

    def _aligned(self, arg: Node, node: Node) -> Code:
        """An argument, with a new axis for each dimension of `node` that numpy would not add by itself."""
        code = self.code(arg)
        own = {dim.name for dim in self.dims(arg)}
        if not own:
            return code
        axes = [":" if dim.name in own else "None" for dim in self.dims(node)]
        # numpy adds the axes that are missing in front, and keeps those that a subscript leaves out behind.
        axes = axes[axes.index(":") :]
        while axes and axes[-1] == ":":
            axes.pop()
        if not axes:
            return code
        return Code(f"{code.atom}[{', '.join(axes)}]", is_condition=code.is_condition)

    def _is_yearly_choice(self, where: Node) -> bool:
        """Whether, in a loop, the file alone picks one branch for the whole of each year."""
        condition, *branches = where.args
        by_year_alone = condition.is_constant and bool(condition.dims) and not self.dims(condition)
        return by_year_alone and all(self.dims(branch) == self.dims(where) for branch in branches)

    def _switch(self, where: Node) -> Node | None:
        """In a loop, the part of an `and` that is the same every year: if it is false, no cell need be tested."""
        condition, _, otherwise = where.args
        if not self.in_loop or condition.operator is not Operator.AND:
            return None
        if self.dims(otherwise) != self.dims(where):
            return None
        for part in condition.args:
            if not part.dims and self.is_known(part):
                return part
        return None


def _index(take: Take) -> str:
    """The subscript that takes the positions: one number, a slice or a list."""
    positions = take.positions
    if take.into is None:
        return str(positions[0])
    if positions and positions == tuple(range(positions[0], positions[-1] + 1)):
        return f"{positions[0]}:{positions[-1] + 1}"
    return str(list(positions))
