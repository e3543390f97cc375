"""Writes a stage: a part of the graph as one Python function, from a dictionary of values to one of results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import assert_never

import numpy as np

from cbadsl.backends.numpy.code import Code, Precedence, applied, call, choice
from cbadsl.backends.numpy.expressions import Expressions
from cbadsl.backends.numpy.literals import INDENT, comment, docstring, number
from cbadsl.backends.numpy.names import TABLE_PREFIX, Names, Tables
from cbadsl.dimensions import Role
from cbadsl.graph.node import (
    Accumulate,
    Ahead,
    Broadcast,
    Call,
    Concat,
    Constant,
    Delay,
    Draw,
    Elementwise,
    Estimate,
    Forward,
    Given,
    InUnit,
    Labels,
    Named,
    Node,
    Observed,
    Reduce,
    Root,
    Take,
    Unknown,
    WeightedSum,
    through_forwards,
)
from cbadsl.graph.operators import Operator
from cbadsl.graph.products import with_matrix_products
from cbadsl.graph.schedule import Loop, equation_of, operands, schedule
from cbadsl.graph.values import start_value

# A longer expression gets a variable of its own.
_LONGEST_INLINE = 100


def write_stage(
    name: str,
    doc: str,
    outputs: Mapping[str, Node],
    known: Mapping[Node, str],
    tables: Tables,
    parameters: Collection[Node],
) -> str:
    """The source of a function that gives `outputs`. Its constant arrays are added to `tables`.

    `known` gives the key of each node that an earlier stage, or the caller, supplies.
    `parameters` are the estimates that the caller supplies, by address. Any other keeps its start.
    """
    outputs = dict(zip(outputs, with_matrix_products(list(outputs.values()), known), strict=True))
    function = _Function(known, parameters, tables)
    body = _Body(function, parent=None, in_loop=False)
    body.write(schedule(outputs.values(), known), kept=set(outputs.values()))
    body.line("return {")
    for key, node in outputs.items():
        body.line(f"{INDENT}{key!r}: {body.output(node)},")
    body.line("}")
    head = ['@np.errstate(all="ignore")', f"def {name}(values):", INDENT + docstring(doc)]
    return "\n".join([*head, *function.lines, ""])


@dataclass
class _Function:
    """What all the parts of one stage share."""

    known: Mapping[Node, str]
    parameters: Collection[Node]
    tables: Tables
    names: Names = field(default_factory=Names)
    lines: list[str] = field(default_factory=list)

    def keeps_its_start(self, node: Node) -> bool:
        """Whether it is an estimate that the fit does not use. It may still be part of an array that the fit does."""
        return isinstance(node.operation, Estimate) and node not in self.parameters

    def key_of(self, node: Node) -> str | None:
        """The node's key in the function's argument, if it is an input."""
        if node in self.known:
            return self.known[node]
        operation = node.operation
        if isinstance(operation, Estimate):
            return operation.parameter.address
        if isinstance(operation, Given | Observed):
            return operation.key
        return None

    def variable(self, wanted: str) -> str:
        """A new variable, which hides no table."""
        if wanted.upper().startswith(TABLE_PREFIX):
            wanted = f"the_{wanted}"
        return self.names.new(wanted)

    def variable_for(self, node: Node, suffix: str = "") -> str:
        """A new variable that is named after a node."""
        title = self.key_of(node) or _title(node)
        return self.variable(title.removeprefix("fleet.").removeprefix("survey.") + suffix)


def _title(node: Node) -> str:
    """A word for what a computed node holds."""
    operation = node.operation
    if isinstance(operation, Call):
        return operation.function.name.name
    if isinstance(operation, Root):
        return "solved"
    if isinstance(operation, Delay):
        return "carried"
    return node.name or "part"


class _Body(Expressions):
    """The statements of the function, or of a loop or an equation inside it."""

    def __init__(self, function: _Function, parent: _Body | None, *, in_loop: bool) -> None:
        self.function = function
        self.parent = parent
        self.in_loop = in_loop
        self.indent: str = parent.indent + INDENT if parent else INDENT
        self.written: dict[Node, Code] = {}
        # In a loop: the lists that keep some nodes' values, with one item for each year.
        self.yearly_lists: dict[Node, str] = {}

    def line(self, text: str) -> None:
        self.function.lines.append(self.indent + text)

    def code(self, node: Node) -> Code:
        if node in self.written or self.parent is None:
            return self.written[node]
        outer = self.parent.code(node)
        is_outside_the_loop = self.in_loop and not self.parent.in_loop
        if is_outside_the_loop and node.dim(Role.YEAR):
            return Code(f"{outer.atom}[t]")
        return outer

    def is_known(self, node: Node) -> bool:
        return node in self.function.known

    def output(self, node: Node) -> str:
        """A result. It is an array with an axis of replicates, even if the file gives a plain number."""
        text = self.code(node).numeric.text
        return text if node.dims else f"spread({text})"

    def write(self, steps: Sequence[Node | Loop], kept: Collection[Node]) -> None:
        """Writes the steps in order. The `kept` nodes are also used outside them."""
        uses = _count_uses(steps, kept, self.function.known)
        soon_named = _soon_named(steps, self.function.known)
        for step in steps:
            if isinstance(step, Loop):
                self._write_loop(step, wanted=[node for node in step.nodes if uses[node]])
            else:
                self._write_node(step, is_shared=uses[step] > 1, is_soon_named=step in soon_named)

    def _write_node(self, node: Node, *, is_shared: bool, is_soon_named: bool) -> None:
        code = self._code_of(node)
        if self._needs_variable(node, code, is_shared=is_shared, is_soon_named=is_soon_named):
            variable = self.function.variable_for(node)
            self.line(f"{variable} = {code.numeric.text}")
            code = Code(variable)
        self.written[node] = code

    def _needs_variable(self, node: Node, code: Code, *, is_shared: bool, is_soon_named: bool) -> bool:
        """Whether the node gets a statement of its own, and is not written out where it is used."""
        if node.name is not None:
            return True
        is_input = self.function.key_of(node) is not None
        is_number = isinstance(node.operation, Constant) and not is_input
        if is_number or code.text.isidentifier():
            return False
        if is_shared:
            return True
        if is_soon_named:
            return False
        return is_input or isinstance(node.operation, Root) or len(code.text) > _LONGEST_INLINE

    def _code_of(self, node: Node) -> Code:
        """The expression that gives the node's value."""
        function = self.function
        if function.keeps_its_start(node):
            return self._table(node)
        if node in function.known:
            return _read(node, function.known[node])
        if _is_plain_number(node):
            return _number(node)

        operation = node.operation
        match operation:
            case Elementwise():
                return self.elementwise(node, operation.operator)
            case Named() | Call() | InUnit():
                return self.code(node.args[0])
            case Forward():
                return self.code(node.definition)
            case Constant() | Labels():
                return self._table(node)
            case Estimate():
                return _read(node, operation.parameter.address)
            case Given():
                return _read(node, operation.key)
            case Observed():
                return _read(node, operation.key, default=self._table(node))
            case Take():
                return self.take(node, operation)
            case Concat():
                return self.concat(node, operation.along)
            case Broadcast():
                return self.broadcast(node)
            case Reduce():
                return self.reduce(node, operation)
            case WeightedSum():
                return self.weighted_sum(node, operation.along)
            case Accumulate():
                return self.accumulate(node, operation.along)
            case Delay():
                return self._delayed(node, operation.by)
            case Root():
                return self._solved(node, operation)
            case Draw():
                raise AssertionError("a random number outside a projection")
            case Unknown():
                raise AssertionError("an unknown outside the equation that solves for it")
            case Ahead():
                raise AssertionError("a future year outside a projection")
            case _:
                assert_never(operation)

    def _table(self, node: Node) -> Code:
        return Code(self.function.tables.name_of(node))

    def _delayed(self, node: Node, by: int) -> Code:
        """A delay. In a loop it reads the year that an earlier round computed."""
        delayed, edge = node.args
        if delayed not in self.yearly_lists:
            return self.shifted(node, by)
        if by > 0:
            year = f"t - {by}"
            has_that_year = f"t >= {by}"
        else:
            year = f"t + {-by}"
            has_that_year = f"t < {len(node.dims[0]) + by}"
        return choice(Code(f"{self.yearly_lists[delayed]}[{year}]"), has_that_year, self.code(edge).numeric)

    def _solved(self, node: Node, root: Root) -> Code:
        """Writes a function that rises through zero at the solution, and gives the call that finds it."""
        unknown, achieved, target, lower, upper = node.args
        gap = self.function.variable("gap")
        trial = self.function.variable("trial")
        self.line(f"def {gap}({trial}):")
        equation = _Body(self.function, parent=self, in_loop=self.in_loop)
        equation.written[unknown] = Code(trial)
        equation.write(equation_of(node), kept=())
        sides = [equation.code(achieved), equation.code(target)]
        if root.is_falling:
            sides.reverse()
        equation.line(f"return {applied(Operator.SUBTRACT, sides).text}")

        arguments = [gap, self.code(lower).text, self.code(upper).text]
        if self.dims(node):
            arguments.append(str(self.shape(node)))
        if root.scan is not None:
            arguments.append(f"scan={root.scan}")
        return call("solve", *arguments)

    def _write_loop(self, loop: Loop, wanted: list[Node]) -> None:
        """Writes a loop over years. The `wanted` nodes become whole arrays after it."""
        longest_delays = _longest_delays(loop)
        body = _Body(self.function, parent=self, in_loop=True)
        lists = body.yearly_lists
        year_count = len(loop.years)
        for node in dict.fromkeys([*wanted, *longest_delays]):
            lists[node] = self.function.variable_for(node, "_by_year")
            self.line(f"{lists[node]} = [None] * {year_count}")

        positions = f"reversed(range({year_count}))" if loop.backward else f"range({year_count})"
        self.line(f"for t in {positions}:  {comment(str(loop.years))}")
        body.write(loop.nodes, kept=lists)
        for node, name in lists.items():
            body.line(f"{name}[t] = {body.code(node).text}")
        for node, delay in longest_delays.items():
            # Letting go of past years keeps the arrays in the processor's cache.
            if node not in wanted and not loop.backward and delay < year_count:
                body.line(f"{lists[node]}[t - {delay}] = None")

        for node in wanted:
            # A named quantity keeps the variable that it had inside the loop.
            variable = self.function.variable_for(node) if node.name is None else body.code(node).text
            self.line(f"{variable} = stack({lists[node]})")
            self.written[node] = Code(variable)


def _count_uses(
    steps: Sequence[Node | Loop], kept: Collection[Node], known: Collection[Node]
) -> Counter[Node]:
    """How often each node is used. A use that is made over and over, or outside the steps, counts as two."""
    uses = Counter(2 * list(kept))
    for step in steps:
        if isinstance(step, Loop):
            inside = set(step.nodes)
            for node in step.nodes:
                uses.update(2 * [part for part in operands(node) if part not in inside])
        elif step not in known:
            times = 2 if isinstance(step.operation, Root | Delay) else 1
            uses.update(times * operands(step))
    return uses


def _soon_named(steps: Sequence[Node | Loop], known: Collection[Node]) -> set[Node]:
    """The nodes that a later step gives a name to. They need no variable before that one."""
    found: set[Node] = set()
    for step in reversed(steps):
        if isinstance(step, Loop) or step in known:
            continue
        passes_a_name_on = step in found and isinstance(step.operation, Call | InUnit)
        if step.name is not None or passes_a_name_on:
            found.update(through_forwards(step))
    return found


def _longest_delays(loop: Loop) -> dict[Node, int]:
    """Each node that a loop reads in another year, and the most years by which it does."""
    longest: dict[Node, int] = {}
    for node in loop.nodes:
        if isinstance(node.operation, Delay):
            delayed = node.args[0]
            longest[delayed] = max(abs(node.operation.by), longest.get(delayed, 0))
    return longest


def _read(node: Node, key: str, default: Code | None = None) -> Code:
    """An input of the function."""
    arguments = ["values", repr(key)]
    if node.dims:
        arguments.append(str(node.shape))
    if default is not None:
        arguments.append(f"default={default.text}")
    return call("read", *arguments)


def _is_plain_number(node: Node) -> bool:
    """Whether it is written as one number. That includes `1 / 0`, for which Python would raise an error."""
    if not node.is_constant or node.dims:
        return False
    return isinstance(node.operation, Constant) or not np.isfinite(start_value(node))


def _number(node: Node) -> Code:
    text = number(float(start_value(node)))
    return Code(text, Precedence.NEGATION if text.startswith("-") else Precedence.ATOM)
