"""What a model family builds with: the file's names, and each key's value with its checks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.evaluator import FormulaEvaluator
from cbadsl.elaboration.functions import Closure
from cbadsl.elaboration.indexing import chosen_labels
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.arithmetic import needs_no_unit
from cbadsl.graph.blame import blamed, first_cell, spell_cell, value_at
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, in_unit, labels, marked, named
from cbadsl.graph.node import Constant, Named, Node, unwrapped
from cbadsl.graph.shaping import lacks_labels
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, Problems, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.library import library_functions, primitives
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.keys import Block, Key
from cbadsl.spec.spec import Spec

_UNITS = {"plain": PLAIN, "mass": MASS, "fish": FISH}
_EXAMPLES = {"mass": "t", "fish": "millions"}


@cache
def _parsed(text: str) -> s.Expr:
    return parse_formula(Source("(model)", text, is_built_in=True))


@dataclass(frozen=True)
class Variant:
    """Another way to read a file's future conditions, against which a run checks its advice."""

    # The number of final years that are averaged where the file names none.
    recent_years: int | None = None
    tables_averaged: bool = False
    # A formula of yearly data is averaged whole, and not worked out from the means of the data.
    effects_averaged: bool = False


class Context:
    """A name is looked for among the analyst's own, then fleets and the like, then the model's, then the library's.

    So a name that a later release adds can never change what an older file means.
    """

    def __init__(self, spec: Spec, axes: Axes, variant: Variant | None = None) -> None:
        self.spec, self.axes = spec, axes
        self.variant = variant or Variant()
        library = Scope(None, primitives())
        self.model = Scope(library)
        self.labelled = Scope(self.model)
        self.user = Scope(self.labelled)
        library.entries.update({name: Closure(f, self.model) for name, f in library_functions().items()})
        self.evaluator = FormulaEvaluator(axes, spec.addresses, self.model)
        assumptions = (own for block in spec.blocks for own in block.origin.assumptions)
        self.evaluator.assumed_names = {spell_address(own.target) for own in assumptions}
        self.problems = Problems()
        self.warnings: list[Problem] = []
        self.defaults: dict[str, tuple[str, Message]] = {}
        self._blocks: dict[str, Scope] = {}
        self._define_axes()

    def _define_axes(self) -> None:
        names = self.model.entries
        names |= {"true": constant(1.0), "false": constant(0.0), "plus_group": constant(self.axes.plus_group)}
        names |= {"pi": constant(math.pi, written="pi"), "missing": constant(math.nan)}
        for name, dim in self.axes.dims.items():
            if dim.has_words:
                # Words have no value as numbers, so the name stands for the dimension itself.
                names |= {name: dim, f"{name}s": dim}
                continue
            names |= {name: labels(dim), f"{name}s": dim}
            for end, label in (("first", dim.labels[0]), ("last", dim.labels[-1])):
                names[f"{end}_{name}"] = Node(
                    Constant(np.asarray(label, dtype=float), written=f"{end}_{name}", label_of=name)
                )

    def get(self, formula: str, **values: Any) -> Node:
        """A formula of the model's and the library's names, and of `values`, such as `survivorship(x)`."""
        return self.evaluator.node(_parsed(formula), Scope(self.model, values))

    def define(
        self, name: str, compute: Callable[[], Node], within: Scope | None = None, prefix: str = ""
    ) -> None:
        """Gives the model, or one of its blocks, a named quantity."""
        (within or self.model).define(name, lambda: named(prefix + name, compute()))

    def block(self, block: Block) -> Scope:
        """The values of a block's formula keys. A family may add to it."""
        address = block.origin.address
        if address not in self._blocks:
            scope = self._blocks[address] = Scope()
            for name in block.origin.assignments:
                if isinstance(_field(block, name), s.Expr):
                    scope.entries[name] = Lazy(f"{address}.{name}", partial(self._key_value, block, name))
                elif name in block.origin.defaulted:
                    self.note_default(block, name)
        return self._blocks[address]

    def publish(self, schema: type[Block]) -> None:
        """Lets formulas name a kind of block: `mortality.natural`, `fleet.coastal.f` or `coastal.f`."""
        blocks = self.spec.all(schema)
        unlabelled = [block for block in blocks if block.origin.label is None or schema.labelled == "text"]
        keys = schema.declared_keys().values()
        if not blocks and schema.labelled == "never" and all(rules.default for rules in keys):
            unlabelled = [self.spec.one(schema)]
        scope = self.model.entries[schema.kind] = self.block(unlabelled[0]) if unlabelled else Scope()
        for block in blocks:
            if (label := block.origin.label) and block not in unlabelled:
                scope.entries[label] = self.block(block)
                if schema.labelled == "name":
                    self.name_label(label, self.block(block), block)

    def name_label(self, label: str, value: Any, block: Block) -> None:
        if label in self.labelled:
            cause = msg("`{name}` already names a fleet, a survey or a reference point", name=label)
            self.problems.add(Problem("repeated", cause, block.origin.span))
        self.labelled.entries[label] = value

    def years_of(self, block: Block, name: str, *, ahead: bool = False) -> Dimension:
        with located(block.span_of(name)):
            years, _ = chosen_labels(self.evaluator, self.block(block)[name], "index", "year")
            if not years.labels or (not ahead and (lacking := self.axes.year.lacks(years.labels))):
                raise lacks_labels(self.axes.year, lacking if years.labels else [])
        return years

    def reason(self, formula: s.Expr | None) -> dict[str, str] | None:
        """The analyst's text by language; the key "" stands for any."""
        value = self.evaluator.value(formula, self.user) if formula else None
        if formula and not isinstance(value, str | dict):
            cause = msg("{what} is needed here", what=msg("text between double quotes"))
            raise error("bad-value", cause, formula.span)
        return {"": value} if isinstance(value, str) else value

    def note_default(self, block: Block, name: str) -> None:
        rules = block.declared_keys()[name]
        is_idle = "entries" in block.holds and not block.origin.entries and block.enters_fit
        is_replaced = rules.unless in block.origin.assignments
        if rules.affects_numbers and rules.default is not None and not (is_idle or is_replaced):
            self.defaults[f"{block.origin.address}.{name}"] = (rules.default, rules.description)

    def _key_value(self, block: Block, name: str) -> Any:
        rules, formula = block.declared_keys()[name], _field(block, name)
        address, defaulted = f"{block.origin.address}.{name}", name in block.origin.defaulted
        if defaulted:
            self.note_default(block, name)
        scope = self.model if defaulted else self.user
        if rules.unit is None and not rules.over:
            return self.evaluator.value(formula, scope)
        node = self.evaluator.node(formula, scope)
        with located(block.span_of(name)):
            node = self.checked(node, rules, address)
        return marked(node, Named(address, block.span_of(name), key=rules, is_advice=not block.enters_fit))

    def checked(self, node: Node, rules: Key, address: str) -> Node:
        unit = _UNITS[rules.unit] if rules.unit else node.unit
        if not node.unit.agrees(unit) and not needs_no_unit(node):
            cause = msg(
                "`{name}` must be {wanted}, not {found}",
                name=address,
                wanted=unit.described(),
                found=node.unit.described(),
            )
            example = _EXAMPLES.get(rules.unit or "") if node.unit == PLAIN else None
            hint = (
                msg("give it a unit, as in `500 {unit}` or `… in {unit}`", unit=example) if example else None
            )
            raise error("unit-mismatch", cause, None, hint)
        for dim in node.dims:
            if dim.role not in rules.over:
                cause = msg("`{name}` may not run over {dimension}", name=address, dimension=dim.name)
                hint = msg(
                    "choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=dim.name
                )
                raise error("dimension-mismatch", cause, None, hint)
            if (lacking := dim.lacks(self.axes.dims[dim.name].labels)) and not rules.partial:
                raise lacks_labels(dim, lacking)
        if (
            "age" in rules.over
            and "key" not in node.attrs
            and unwrapped(node) in self.evaluator.found.grand_means
        ):
            cause = msg(
                "`{name}` is a mean over ages as well as years, so every age has the same value", name=address
            )
            self.warnings.append(
                Problem("mean-over-ages", cause, None, msg("for each age's mean, add `over = year`"))
            )
        check_range(node, *rules.within, address)
        return node if node.unit == unit else in_unit(node, unit)


def _field(block: Block, name: str) -> Any:
    return next(
        getattr(block, own) for own, field in type(block).model_fields.items() if (field.alias or own) == name
    )


def check_range(node: Node, lower: float | None, upper: float | None, address: str) -> None:
    """Looks at data, and at estimates as they start."""
    if not has_start_value(node):
        return
    values = start_value(node)
    low = values < (-np.inf if lower is None else lower)
    outside = low | (values > (np.inf if upper is None else upper)) | np.isinf(values)
    if not outside.any():
        return
    cell = first_cell(outside, node.dims)
    value = float(value_at(values, node.dims, cell))
    if math.isinf(value):
        cause = msg("`{name}` is infinite", name=address)
    elif lower is not None and value < lower:
        cause = msg(
            "`{name}` cannot be under {limit}, but is {value}", name=address, limit=lower, value=value
        )
    else:
        cause = msg("`{name}` cannot be over {limit}, but is {value}", name=address, limit=upper, value=value)
    problem = Problem("out-of-range", cause, None, msg("at {cell}", cell=spell_cell(cell)) if cell else None)
    raise InputError(blamed(problem, node, cell, lambda own: own < 0 if value < 0 else own >= value))
