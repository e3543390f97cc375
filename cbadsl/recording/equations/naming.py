"""Which nodes of a graph deserve a symbol and an equation of their own."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from cbadsl.graph.node import Broadcast, Call, Concat, Estimate, InUnit, Named, Node, Take
from cbadsl.graph.operators import Operator
from cbadsl.language import syntax
from cbadsl.recording.equations.symbols import DESCRIPTIONS


class Core(NamedTuple):
    """The node beneath calls and cuts to fewer labels, and the functions that were called, outermost first."""

    node: Node
    functions: list[syntax.Function]


def core_of(node: Node) -> Core:
    """What is left of a node without the operations that an equation does not show."""
    functions = []
    while _shows_nothing(node):
        if isinstance(node.operation, Call):
            functions.append(node.operation.function)
        node = node.args[0]
    return Core(node, functions)


def _shows_nothing(node: Node) -> bool:
    """Whether the node is typeset just as its argument is."""
    operation = node.operation
    if isinstance(operation, Take):
        source = node.args[0].required_dim(operation.along)
        return operation.into == source.only(source.labels[position] for position in operation.positions)
    if isinstance(operation, InUnit):
        return operation.written_unit is None and not operation.is_settled
    return isinstance(operation, Call | Broadcast)


def is_passed_over(node: Node, defaults: Container[str]) -> bool:
    """Whether a name would only add a line such as `catch = commercial.catch`. The analyst's are all kept."""
    named = node.operation
    assert isinstance(named, Named)
    core = core_of(node.args[0])
    only_renames = core.node.name is not None
    if named.is_local:
        return only_renames or named.name.startswith("_")

    is_of_the_file = named.span is not None or named.key is not None
    if named.solves is not None or (is_of_the_file and named.name not in defaults):
        return False
    if not core.functions:
        return only_renames
    # A function that is named without brackets, such as `baranov`, is shown where it is used.
    return core.functions[0].name.name == named.name and named.name not in DESCRIPTIONS


def own_estimate(node: Node, address: str) -> Node | None:
    """The estimate at this address, if the node is nothing but that, with zeros at any labels that it skips."""
    while _only_lays_out(node):
        node = node.args[0]
    if isinstance(node.operation, Estimate) and node.parameter.address == address:
        return node
    return None


def _only_lays_out(node: Node) -> bool:
    """Whether it is one of the operations with which `estimate(...)` gives its values a unit and their labels."""
    operation = node.operation
    if isinstance(operation, Take):
        return operation.into is not None
    if node.operator is Operator.MULTIPLY:
        return isinstance(node.args[0].operation, Estimate)
    return isinstance(operation, InUnit | Concat)
