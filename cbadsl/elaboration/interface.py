"""What indexing, calls and primitives may ask of the evaluator that calls them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cbadsl.data.table import Table
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.functions import Arg, Closure, Primitive
from cbadsl.elaboration.scope import Scope
from cbadsl.elaboration.supplies import Supplies
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import located
from cbadsl.language.source import Span


class WrittenPrior(NamedTuple):
    """The `prior` of an estimate, which is evaluated once the estimate is known."""

    address: str
    estimate: Node
    distribution: Arg
    # Whether an override has fixed some of its years, which the prior then leaves out.
    has_fixed_years: bool


class ReadTable(NamedTuple):
    """A table, and the node that holds it laid over the model's labels."""

    name: str
    table: Table
    node: Node


class GivenUnit(NamedTuple):
    """A value to which the file gives a unit with `in`."""

    node: Node
    unit: s.UnitName


@dataclass
class Findings:
    """What the formulas have declared so far."""

    # Each `Estimate` node, by its address.
    parameters: dict[str, Node] = field(default_factory=dict)
    priors: list[WrittenPrior] = field(default_factory=list)
    tables: list[ReadTable] = field(default_factory=list)
    # The functions that were called, in order.
    functions: dict[s.Function, None] = field(default_factory=dict)
    # The `Given` nodes that ask for a value after the fit.
    givens: list[Node] = field(default_factory=list)
    # Means over both years and ages that the file did not spell out.
    grand_means: set[Node] = field(default_factory=set)
    with_units: list[GivenUnit] = field(default_factory=list)


class Evaluator(ABC):
    """Turns formulas into values. `model` holds the names that the model family gives."""

    def __init__(self, axes: Axes, addresses: Mapping[s.Syntax, str], model: Scope) -> None:
        self.axes = axes
        self.addresses = addresses
        self.model = model
        self.found = Findings()
        self.supplies = Supplies()

    @abstractmethod
    def value(self, formula: s.Expr, scope: Scope) -> object:
        """What a formula stands for: a node, a block, a function, a range or a text."""

    @abstractmethod
    def as_node(self, value: object, span: Span | None = None) -> Node:
        """A value that must be a number or an array. A function is called with no arguments."""

    @abstractmethod
    def function(self, formula: s.Expr, scope: Scope) -> Closure | Primitive:
        """The function that a formula names."""

    @abstractmethod
    def call(self, function: object, span: Span | None = None, **values: object) -> object:
        """Calls a function of the language on values that are already known."""

    def node(self, formula: s.Expr, scope: Scope) -> Node:
        """The value of a formula that must be a number or an array."""
        with located(formula.span):
            return self.as_node(self.value(formula, scope), formula.span)

    def known(self, value: object) -> Arg:
        """An argument whose value is already known."""
        return Arg(None, self.model, lambda: value, self.as_node)

    def written(self, formula: s.Expr, scope: Scope) -> Arg:
        """An argument that the file writes."""
        return Arg(formula, scope, partial(self.value, formula, scope), self.as_node)


@dataclass(frozen=True, eq=False)
class Site:
    """Where a primitive is called. `address` is None inside a function."""

    evaluator: Evaluator
    scope: Scope
    span: Span | None
    address: str | None
