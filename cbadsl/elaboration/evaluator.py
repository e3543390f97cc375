"""A formula to its node in the graph."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from cbadsl.elaboration import indexing, pieces
from cbadsl.elaboration.axes import Axes, Interval
from cbadsl.elaboration.calls import call_closure, call_primitive
from cbadsl.elaboration.functions import Closure, Primitive, bind
from cbadsl.elaboration.interface import Evaluator, GivenUnit, Site
from cbadsl.elaboration.least_steps import LeastSteps
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.node import Elementwise, InUnit, Named, Node, postorder
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import PLAIN, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, did_you_mean, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.source import Span

MAX_STEPS = 300_000
MAX_CELLS_IN_ALL = 50_000_000
MAX_DEPTH = 1000

# Any other operator is written as its own value, as `<=` and `and` are.
_SIGNS = {
    "+": Operator.ADD,
    "-": Operator.SUBTRACT,
    "*": Operator.MULTIPLY,
    "/": Operator.DIVIDE,
    "^": Operator.POWER,
}


class FormulaEvaluator(Evaluator):
    """Walks a formula's syntax tree, within limits on the work that a file may ask for."""

    def __init__(self, axes: Axes, addresses: Mapping[s.Syntax, str], model: Scope) -> None:
        super().__init__(axes, addresses, model)
        # The names that some `assume` gives another value.
        self.assumed_names: set[str] = set()
        self._least_steps = LeastSteps()
        self._steps = 0
        self._depth = 0
        self._cells = 0

    def renew_limits(self) -> None:
        """Starts the count of work again, for a formula that is asked of a finished model."""
        self._steps = 0
        self._cells = 0

    def value(self, formula: s.Expr, scope: Scope) -> object:
        self._steps += 1
        self._depth += 1
        try:
            with located(formula.span):
                if self._steps > MAX_STEPS or self._depth > MAX_DEPTH:
                    raise _too_many_steps()
                value = self._value(formula, scope)
                # A name only points to cells that have been counted.
                if isinstance(value, Node) and not isinstance(formula, s.Name | s.Attribute):
                    self._cells += math.prod(value.shape)
                if self._cells > MAX_CELLS_IN_ALL:
                    cause = msg("the formulas may compute {limit:,} cells in all", limit=MAX_CELLS_IN_ALL)
                    raise error("too-large", cause)
                return value
        finally:
            self._depth -= 1

    def as_node(self, value: object, span: Span | None = None) -> Node:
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

    def call(self, function: object, span: Span | None = None, **values: object) -> object:
        if not isinstance(function, Closure):
            raise error("not-a-function", msg("this is not a function"), span)
        arguments = {name: self.known(value) for name, value in values.items()}
        return call_closure(self, function, arguments, span)

    def function(self, formula: s.Expr, scope: Scope) -> Closure | Primitive:
        if isinstance(formula, s.Name):
            function = _function_named(formula.name, scope)
            if function is not None:
                return function
        found = self.value(formula, scope)
        if not isinstance(found, Closure | Primitive):
            hint = msg("a product is written with *, and a cell is chosen with […]")
            raise error("not-a-function", msg("this is not a function"), formula.span, hint)
        return found

    def _called_bare(self, function: Closure, span: Span | None) -> object:
        """The value of a function that is named with no arguments."""

        def compute() -> object:
            result = call_closure(self, function, {}, span)
            return named(function.name, result) if isinstance(result, Node) else result

        if not function.bare:
            function.bare.append(Lazy(function.name, compute))
        return function.bare[0].get()

    def _value(self, formula: s.Expr, scope: Scope) -> object:
        match formula:
            case s.Name():
                return _holder(formula, scope)[formula.name]
            case s.Number():
                return _number(formula)
            case s.Binary():
                return self._binary(formula, scope)
            case s.Call():
                return self._call(formula, scope)
            case s.Text():
                return formula.value
            case s.Attribute():
                return self._attribute(formula, scope)
            case s.Unary():
                return self._unary(formula, scope)
            case s.Range():
                first = self.node(formula.first, scope) if formula.first else None
                last = self.node(formula.last, scope) if formula.last else None
                return Interval(first, last, formula)
            case s.When():
                return self._when(formula, scope)
            case s.WithUnit():
                return self._with_unit(formula, scope)
            case s.Index():
                return indexing.index(self, formula, scope)
            case s.ListOf():
                return pieces.list_of(self, formula, scope)
            case s.ByLabel():
                return pieces.by_label(self, formula, scope)
        assert isinstance(formula, s.Patched)
        return pieces.patched(self, formula, scope)

    def _unary(self, formula: s.Unary, scope: Scope) -> Node:
        node = self.node(formula.operand, scope)
        if formula.operator == "+":
            return node
        if formula.operator == "-":
            return -node
        return apply(Operator(formula.operator), node)

    def _binary(self, formula: s.Binary, scope: Scope) -> Node:
        left = self.node(formula.left, scope)
        right = self.node(formula.right, scope)
        operator = _SIGNS.get(formula.operator) or Operator(formula.operator)
        node = apply(operator, left, right)
        if operator.is_comparison:
            node = Node(Elementwise(operator, compared_at=formula.span), node.args, node.dims, node.unit)
        return checked(node)

    def _attribute(self, formula: s.Attribute, scope: Scope) -> object:
        """The value of `base.name`."""
        name = formula.attribute.name
        if isinstance(formula.base, s.Name):
            # The analyst's `maturity` table does not hide the block in `maturity.at_age`.
            for outer in scope.chain():
                block = outer.entries.get(formula.base.name)
                if isinstance(block, Scope) and name in block:
                    return block[name]
        base = self.value(formula.base, scope)
        fields = base if isinstance(base, Scope) else self.as_node(base, formula.base.span).fields
        if fields is None or name not in fields:
            cause = msg("`{base}` has no `{name}`", base=formula.base.span.text, name=name)
            choices = fields.names() if fields else []
            raise error("unknown-name", cause, formula.attribute.span, suggest(name, choices))
        return fields[name]

    def _call(self, formula: s.Call, scope: Scope) -> object:
        function = self.function(formula.function, scope)
        bound = bind(function, formula.arguments)
        arguments = {name: self.written(argument.value, scope) for name, argument in bound.items()}
        if isinstance(function, Closure):
            if self._steps + self._least_steps.of(function) > MAX_STEPS:
                raise _too_many_steps()
            return call_closure(self, function, arguments, formula.span)
        site = Site(self, scope, formula.span, self.addresses.get(formula))
        return call_primitive(function, arguments, site)

    def _when(self, formula: s.When, scope: Scope) -> object:
        """The value of `when … then … else …`. A case that the file alone settles is the only one looked at."""
        open_cases = []
        otherwise = formula.otherwise
        for case in formula.cases:
            condition = self.node(case.condition, scope)
            if not self._is_decided(condition):
                open_cases.append((condition, self.node(case.value, scope)))
            elif start_value(condition):
                otherwise = case.value
                break
        if not open_cases:
            return self.value(otherwise, scope)
        result = self.node(otherwise, scope)
        for condition, value in reversed(open_cases):
            result = where(condition, value, result)
        return result

    def _is_decided(self, condition: Node) -> bool:
        """Whether a condition is one known number, which no assumption about the future can change."""
        if not condition.is_constant or condition.dims or np.isnan(start_value(condition)):
            return False
        if not self.assumed_names:
            return True
        for part in postorder([condition]):
            if isinstance(part.operation, Named) and self._is_assumed(part.operation.name):
                return False
        return True

    def _is_assumed(self, address: str) -> bool:
        # An assumption may give only the end of an address, as `trawl.f` is of `fleet.trawl.f`.
        return any(f".{address}".endswith(f".{assumed}") for assumed in self.assumed_names)

    def _with_unit(self, formula: s.WithUnit, scope: Scope) -> Node:
        """The value of `x in kg`, in base units."""
        node = self.node(formula.value, scope)
        unit, scale = resolve_unit(formula.unit)
        if node.unit != PLAIN:
            cause = msg("this is already {found}", found=node.unit.described())
            hint = msg("units convert by themselves: leave out `in`")
            raise error("unit-mismatch", cause, formula.unit.span, hint)
        self.found.with_units.append(GivenUnit(node, formula.unit))
        scaled = node if scale == 1 else node * scale
        return Node(InUnit(written_unit=formula.unit.span.text), (scaled,), node.dims, unit, node.fields)


def _number(formula: s.Number) -> Node:
    if formula.unit is None:
        return constant(formula.value)
    unit, scale = resolve_unit(formula.unit)
    return constant(formula.value * scale, (), unit, written=formula.span.text)


def _function_named(name: str, scope: Scope) -> Closure | Primitive | None:
    """The nearest function of this name. A value of the analyst's named `mean` or `catch` does not hide one."""
    for outer in scope.chain():
        entry = outer.entries.get(name)
        if isinstance(entry, Closure | Primitive):
            return entry
        # Inside a function, an argument may itself be a function.
        is_inside_a_call = "value" in outer
        if is_inside_a_call and name in outer:
            argument = outer[name]
            if isinstance(argument, Closure):
                return argument
    return None


def _holder(name: s.Name, scope: Scope) -> Scope:
    """The scope that defines a name."""
    holder = scope.holder(name.name)
    if holder is None:
        raise _not_defined(name, scope)
    return holder


def _not_defined(name: s.Name, scope: Scope) -> InputError:
    """The error for an unknown name, with a guess at what was meant."""
    known: dict[str, object] = {}
    for outer in scope.chain():
        known.update(outer.entries)
    meant = ["ln"] if name.name == "log" else []
    for block_name, entry in known.items():
        if isinstance(entry, Scope) and name.name in entry:
            meant.append(f"{block_name}.{name.name}")
    hint = did_you_mean(name.name, Scope(None, known).names())
    if meant:
        hint = msg("did you mean `{name}`?", name=meant[0])
    elif name.name == "c":
        hint = msg("a list is written in square brackets, as in `[0, 0.5, 1]`")
    return error("unknown-name", msg("`{name}` is not defined", name=name.name), name.span, hint)


def checked(node: Node) -> Node:
    """Refuses a division by zero or the like among written numbers, where the place is still known."""
    is_bad = node.is_constant and not node.dims and not np.isfinite(start_value(node))
    if is_bad and all(np.isfinite(start_value(arg)).all() for arg in node.args):
        raise error("not-finite", msg("this gives no finite number"))
    return node


def _too_many_steps() -> InputError:
    cause = msg(
        "the formulas expand past {steps:,} steps or {depth:,} levels", steps=MAX_STEPS, depth=MAX_DEPTH
    )
    return error(
        "too-large",
        cause,
        None,
        msg("a function may not call itself; name with `let` what is used more than once"),
    )
