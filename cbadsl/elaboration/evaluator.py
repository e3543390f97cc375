"""A formula to its node in the graph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cbadsl.data.table import Table
from cbadsl.elaboration import indexing
from cbadsl.elaboration.axes import Axes, Interval
from cbadsl.elaboration.calls import call_closure, call_primitive
from cbadsl.elaboration.functions import Arg, Closure, Primitive, Site, bind
from cbadsl.elaboration.scope import Lazy, Scope
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.elementwise import ELEMENTWISE
from cbadsl.graph.leaves import constant, in_unit, named
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import PLAIN, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, did_you_mean, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span

MAX_STEPS = 300_000
MAX_CELLS_IN_ALL = 50_000_000
MAX_DEPTH = 1000

_BINARY = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}


@dataclass
class Findings:
    """What the formulas have declared along the way."""

    parameters: dict[str, Node] = field(default_factory=dict)
    priors: list[tuple[str, Node, Arg]] = field(default_factory=list)
    tables: list[tuple[str, Table, Node]] = field(default_factory=list)
    functions: dict[s.Function, None] = field(default_factory=dict)
    givens: list[Node] = field(default_factory=list)
    grand_means: set[Node] = field(default_factory=set)
    with_units: list[tuple[Node, s.UnitName]] = field(default_factory=list)


class Evaluator:
    def __init__(self, axes: Axes, addresses: Mapping[s.Syntax, str], model: Scope) -> None:
        """`model` holds the names that the model family gives, for the primitives that need them."""
        self.axes, self.addresses, self.model = axes, addresses, model
        self.found = Findings()
        # The names that some `assume` gives another value.
        self.assumed_names: set[str] = set()
        self._steps = self._depth = self._cells = 0

    def renew_limits(self) -> None:
        self._steps = self._cells = 0

    def value(self, formula: s.Expr, scope: Scope) -> Any:
        self._steps += 1
        self._depth += 1
        try:
            with located(formula.span):
                if self._steps > MAX_STEPS or self._depth > MAX_DEPTH:
                    raise _too_much()
                value = self._value(formula, scope)
                if isinstance(value, Node) and not isinstance(formula, s.Name | s.Attribute):
                    self._cells += math.prod(value.shape)
                if self._cells > MAX_CELLS_IN_ALL:
                    cause = msg("the formulas may compute {limit:,} cells in all", limit=MAX_CELLS_IN_ALL)
                    raise error("too-large", cause)
                return value
        finally:
            self._depth -= 1

    def node(self, formula: s.Expr, scope: Scope) -> Node:
        with located(formula.span):
            return self.as_node(self.value(formula, scope), formula.span)

    def as_node(self, value: Any, span: Span | None = None) -> Node:
        if isinstance(value, Closure):
            value = self._called_bare(value, span)
        if isinstance(value, Node):
            return value
        if isinstance(value, Scope):
            hint = msg("the choices are: {names}", names=value.names())
            raise error("not-a-value", msg("this is a block: name one of its values after a dot"), None, hint)
        if isinstance(value, Primitive):
            raise error("not-a-value", msg("`{name}` is a function: give it its arguments", name=value.name))
        found = msg("text") if isinstance(value, str | dict) else msg("a range")
        raise error("not-a-value", msg("a number is needed here, not {found}", found=found))

    def call(self, function: Any, span: Span | None = None, **values: Any) -> Any:
        """Calls a function of the language on values that are already known."""
        if not isinstance(function, Closure):
            raise error("not-a-function", msg("this is not a function"), span)
        return call_closure(self, function, {name: self.known(value) for name, value in values.items()}, span)

    def known(self, value: Any) -> Arg:
        return Arg(self, None, self.model, lambda: value)

    def written(self, formula: s.Expr, scope: Scope) -> Arg:
        return Arg(self, formula, scope, partial(self.value, formula, scope))

    def _called_bare(self, function: Closure, span: Span | None) -> Any:
        def compute() -> Any:
            result = call_closure(self, function, {}, span)
            return named(function.name, result) if isinstance(result, Node) else result

        if not function.bare:
            function.bare.append(Lazy(function.name, compute))
        return function.bare[0].get()

    def _value(self, formula: s.Expr, scope: Scope) -> Any:
        match formula:
            case s.Number(value=value, unit=None):
                return constant(value)
            case s.Number(value=value, unit=s.UnitName() as name):
                unit, scale = resolve_unit(name)
                return constant(value * scale, (), unit, written=formula.span.text)
            case s.Text(value=text):
                return text
            case s.Name():
                return self._holder(formula, scope)[formula.name]
            case s.Attribute():
                return self._attribute(formula, scope)
            case s.Call():
                return self._call(formula, scope)
            case s.Unary(operator=operator, operand=operand):
                node = self.node(operand, scope)
                return node if operator == "+" else apply("negate" if operator == "-" else operator, node)
            case s.Binary(operator=operator, left=left, right=right):
                sides = self.node(left, scope), self.node(right, scope)
                node = checked(apply(_BINARY.get(operator, operator), *sides))
                if ELEMENTWISE[node.op].units == "compare":
                    node.attrs["compared"] = formula.span
                return node
            case s.Range(first=first, last=last):
                low, high = (self.node(end, scope) if end else None for end in (first, last))
                return Interval(low, high, formula)
            case s.When():
                return self._when(formula, scope)
            case s.WithUnit():
                return self._with_unit(formula, scope)
            case s.Index():
                return indexing.index(self, formula, scope)
            case s.ListOf():
                return indexing.list_of(self, formula, scope)
            case s.ByLabel():
                return indexing.by_label(self, formula, scope)
        assert isinstance(formula, s.Patched)
        return indexing.patched(self, formula, scope)

    def _holder(self, name: s.Name, scope: Scope) -> Scope:
        if holder := scope.holder(name.name):
            return holder
        known = {known: entry for outer in scope.chain() for known, entry in outer.entries.items()}
        meant = ["ln"] if name.name == "log" else []
        meant += [
            f"{k}.{name.name}"
            for k, entry in known.items()
            if isinstance(entry, Scope) and name.name in entry
        ]
        nearest = did_you_mean(name.name, [k for k in known if k[0] not in "_#"])
        hint = msg("did you mean `{name}`?", name=meant[0]) if meant else nearest
        raise error("unknown-name", msg("`{name}` is not defined", name=name.name), name.span, hint)

    def _attribute(self, formula: s.Attribute, scope: Scope) -> Any:
        name = formula.attribute.name
        if isinstance(formula.base, s.Name):
            # The analyst's `maturity` table does not hide the block in `maturity.at_age`.
            for outer in scope.chain():
                block = outer.entries.get(formula.base.name)
                if isinstance(block, Scope) and name in block:
                    return block[name]
        base = self.value(formula.base, scope)
        fields = base if isinstance(base, Scope) else self.as_node(base, formula.base.span).fields or Scope()
        if name not in fields:
            cause = msg("`{base}` has no `{name}`", base=formula.base.span.text, name=name)
            raise error("unknown-name", cause, formula.attribute.span, suggest(name, fields.names()))
        return fields[name]

    def function(self, formula: s.Expr, scope: Scope) -> Closure | Primitive:
        """A value of the analyst's named `mean` or `catch` does not hide a function of that name."""
        if isinstance(formula, s.Name):
            for outer in scope.chain():
                if isinstance(found := outer.entries.get(formula.name), Closure | Primitive):
                    return found
                if formula.name in outer and "value" in outer and isinstance(outer[formula.name], Closure):
                    return outer[formula.name]
        found = self.value(formula, scope)
        if not isinstance(found, Closure | Primitive):
            hint = msg("a product is written with *, and a cell is chosen with […]")
            raise error("not-a-function", msg("this is not a function"), formula.span, hint)
        return found

    def _call(self, formula: s.Call, scope: Scope) -> Any:
        function = self.function(formula.function, scope)
        arguments = {k: self.written(a.value, scope) for k, a in bind(function, formula.arguments).items()}
        if isinstance(function, Closure):
            return call_closure(self, function, arguments, formula.span)
        return call_primitive(
            function, arguments, Site(self, scope, formula.span, self.addresses.get(formula))
        )

    def _when(self, formula: s.When, scope: Scope) -> Any:
        """A case that is settled by the file alone is the only one looked at."""
        cases, otherwise = [], formula.otherwise
        for case in formula.cases:
            condition = self.node(case.condition, scope)
            if not self._is_settled(condition):
                cases.append((condition, self.node(case.value, scope)))
            elif start_value(condition):
                otherwise = case.value
                break
        result = self.node(otherwise, scope) if cases else self.value(otherwise, scope)
        for condition, value in reversed(cases):
            result = where(condition, value, result)
        return result

    def _is_settled(self, condition: Node) -> bool:
        if not condition.is_constant or condition.dims or np.isnan(start_value(condition)):
            return False
        if not self.assumed_names:
            return True
        names = (part.attrs["name"] for part in postorder([condition]) if part.op == "name")
        return not any(f".{name}".endswith(f".{assumed}") for name in names for assumed in self.assumed_names)

    def _with_unit(self, formula: s.WithUnit, scope: Scope) -> Node:
        node, (unit, scale) = self.node(formula.value, scope), resolve_unit(formula.unit)
        if node.unit != PLAIN:
            cause = msg("this is already {found}", found=node.unit.described())
            raise error(
                "unit-mismatch", cause, formula.unit.span, msg("units convert by themselves: leave out `in`")
            )
        result = in_unit(node if scale == 1 else node * scale, unit, written_unit=formula.unit.span.text)
        result.fields = node.fields
        self.found.with_units.append((node, formula.unit))
        return result


def checked(node: Node) -> Node:
    """Refuses a division by zero or the like among written numbers, where the place is still known."""
    is_bad = node.is_constant and not node.dims and not np.isfinite(start_value(node))
    if is_bad and all(np.isfinite(start_value(arg)).all() for arg in node.args):
        raise error("not-finite", msg("this gives no finite number"))
    return node


def _too_much() -> InputError:
    cause = msg(
        "the formulas expand past {steps:,} steps or {depth:,} levels", steps=MAX_STEPS, depth=MAX_DEPTH
    )
    return error("too-large", cause, None, msg("a function may not call itself"))
