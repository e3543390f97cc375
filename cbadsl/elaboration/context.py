"""What a model family builds with: the file's names, and each key's value with its checks."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from cbadsl.dimensions import LENGTH_NAME, Dimension, Role
from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.evaluator import FormulaEvaluator
from cbadsl.elaboration.functions import Closure, Primitive
from cbadsl.elaboration.indexing import chosen_labels
from cbadsl.elaboration.key_checks import check_dimensions, check_range, check_unit, unit_of
from cbadsl.elaboration.scope import Scope
from cbadsl.elaboration.structure import GROUP_KEYS
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.leaves import constant, in_unit, labels, marked
from cbadsl.graph.node import Constant, Named, Node, unwrapped
from cbadsl.graph.shaping import lacks_labels
from cbadsl.graph.units import LENGTH
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, Problems, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.spec.addresses import spell_address
from cbadsl.spec.keys import Block, Key
from cbadsl.spec.length_bins import LengthBins
from cbadsl.spec.meanings import Meaning
from cbadsl.spec.spec import Spec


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


class Default(NamedTuple):
    """The formula that stood in for a key which the file left out."""

    formula: str
    description: Message


class Context:
    """The names of one file, while its model is being built.

    A name is looked for among the analyst's own (`user`), then fleets and the like (`labelled`), then the
    model's (`model`), and last the library's. So a name that a later release adds can never change what an
    older file means.
    """

    def __init__(
        self,
        spec: Spec,
        axes: Axes,
        library: Mapping[str, Primitive | s.Function],
        meanings: Mapping[str, Meaning],
        variant: Variant | None = None,
    ) -> None:
        self.spec = spec
        self.axes = axes
        self.variant = variant or Variant()
        self.problems = Problems()
        self.warnings: list[Problem] = []
        # By address, each default that changes a number.
        self.defaults: dict[str, Default] = {}
        self._blocks: dict[str, Scope] = {}

        of_library = Scope()
        self.model = Scope(of_library)
        self.labelled = Scope(self.model)
        self.user = Scope(self.labelled)
        for name, function in library.items():
            if isinstance(function, s.Function):
                # The library's own functions see the model's names, and none of the analyst's.
                of_library.entries[name] = Closure(function, self.model, meanings.get(name))
            else:
                of_library.entries[name] = function
        self._define_constants()
        for dim in axes.dims.values():
            self._define_dimension(dim)
        if axes.length_bins:
            self._define_lengths(axes.length_bins)

        self.evaluator = FormulaEvaluator(axes, spec.addresses, self.model)
        for block in spec.blocks:
            for assumption in block.origin.assumptions:
                self.evaluator.assumed_names.add(spell_address(assumption.target))

    def _define_constants(self) -> None:
        names = self.model.entries
        names["true"] = constant(1.0)
        names["false"] = constant(0.0)
        names["plus_group"] = constant(self.axes.plus_group)
        names["_is_divided"] = constant(bool(self.axes.groups or self.axes.steps))
        names["pi"] = constant(math.pi, written="pi")
        names["missing"] = constant(math.nan)

    def _define_dimension(self, dim: Dimension) -> None:
        """Defines `age`, `ages`, `first_age` and `last_age`, or the like."""
        names = self.model.entries
        # Words have no value as numbers, so `area` can only stand for the dimension itself.
        names[dim.name] = dim if dim.has_words else labels(dim)
        names[GROUP_KEYS.get(dim.name, f"{dim.name}s")] = dim
        if dim.has_words:
            return
        for name, label in ((f"first_{dim.name}", dim.labels[0]), (f"last_{dim.name}", dim.labels[-1])):
            names[name] = Node(Constant(np.asarray(label, dtype=float), written=name, label_of=dim.name))

    def _define_lengths(self, bins: LengthBins) -> None:
        """Makes `length` the middle of each bin, since a curve read at the lower edges would be half a bin out."""
        dim = self.axes.dims[LENGTH_NAME]
        edges = np.array(bins.edges) * bins.centimetres
        names = self.model.entries
        middles = Constant((edges[:-1] + edges[1:]) / 2, hint=dim.name, label_of=dim.name)
        names[dim.name] = Node(middles, (), (dim,), LENGTH)
        names["lower_edge"] = constant(edges[:-1], (dim,), LENGTH, hint="lower_edge")
        names["upper_edge"] = constant(edges[1:], (dim,), LENGTH, hint="upper_edge")
        names["first_length"] = constant(edges[0], (), LENGTH, written="first_length")
        names["last_length"] = constant(edges[-2], (), LENGTH, written="last_length")

    def get(self, formula: str, **values: object) -> Node:
        """A formula of the model's and the library's names, and of `values`, such as `survivorship(x)`."""
        return self.evaluator.node(_parsed(formula), Scope(self.model, values))

    def define(
        self,
        name: str,
        compute: Callable[[], Node],
        within: Scope | None = None,
        prefix: str = "",
        *,
        meaning: Meaning | None = None,
    ) -> None:
        """Gives the model, or one of its blocks, a named quantity. It is computed when first used."""
        scope = within or self.model
        scope.define(name, lambda: marked(compute(), Named(prefix + name, meaning=meaning)))

    def block(self, block: Block) -> Scope:
        """The values of a block's formula keys. A family may add to it."""
        address = block.origin.address
        if address in self._blocks:
            return self._blocks[address]
        scope = Scope()
        self._blocks[address] = scope
        for name in block.origin.assignments:
            formula = _field(block, name)
            if isinstance(formula, s.Expr):
                scope.entries[name] = Lazy(
                    f"{address}.{name}", partial(self._key_value, block, name, formula)
                )
            elif name in block.origin.defaulted:
                self.note_default(block, name)
        return scope

    def publish(self, schema: type[Block]) -> None:
        """Lets formulas name a kind of block: `mortality.natural`, `fleet.coastal.f` or `coastal.f`."""
        blocks = self.spec.all(schema)
        # A label that is a text, such as a stock's title, is no name.
        unlabelled = [block for block in blocks if block.origin.label is None or schema.labelled == "text"]
        is_all_defaults = all(rules.default for rules in schema.declared_keys().values())
        if not blocks and schema.labelled == "never" and (is_all_defaults or schema.is_implied):
            unlabelled = [self.spec.one(schema)]
        of_kind = self.block(unlabelled[0]) if unlabelled else Scope()
        self.model.entries[schema.kind] = of_kind
        for block in blocks:
            label = block.origin.label
            if label and block not in unlabelled:
                of_kind.entries[label] = self.block(block)
                if schema.labelled == "name":
                    self.name_label(label, self.block(block), block)

    def name_label(self, label: str, value: object, block: Block) -> None:
        """Lets formulas name a fleet, a survey or a reference point by its label alone."""
        if label in self.labelled:
            cause = msg("`{name}` already names a fleet, a survey or a reference point", name=label)
            self.problems.add(Problem("repeated", cause, block.origin.span))
        self.labelled.entries[label] = value

    def years_of(self, block: Block, name: str, *, ahead: bool = False) -> Dimension:
        """The years that a key gives. They must be fitted years, unless `ahead`."""
        with located(block.span_of(name)):
            years = chosen_labels(self.evaluator, self.block(block)[name], "index", self.axes.year.name).dim
            lacking = [] if ahead else self.axes.year.lacks(years.labels)
            if lacking or not years.labels:
                raise lacks_labels(self.axes.year, lacking)
        return years

    def reason(self, formula: s.Expr | None) -> dict[str, str] | None:
        """The analyst's text by language; the key "" stands for any."""
        if formula is None:
            return None
        value = self.evaluator.value(formula, self.user)
        if isinstance(value, str):
            return {"": value}
        if isinstance(value, dict):
            return value
        cause = msg("{what} is needed here", what=msg("text between double quotes"))
        raise error("bad-value", cause, formula.span)

    def note_default(self, block: Block, name: str) -> None:
        """Records, for the report, that a key's default was used, if it can change a number."""
        rules = block.declared_keys()[name]
        is_idle = "entries" in block.holds and not block.origin.entries and block.enters_fit
        is_replaced = rules.unless in block.origin.assignments
        if rules.affects_numbers and rules.default is not None and not (is_idle or is_replaced):
            self.defaults[f"{block.origin.address}.{name}"] = Default(rules.default, rules.description)

    def _key_value(self, block: Block, name: str, formula: s.Expr) -> object:
        rules = block.declared_keys()[name]
        if Role.SEASON in rules.over and not (self.axes.steps or rules.any_seasons):
            rules = replace(rules, over=tuple(role for role in rules.over if role is not Role.SEASON))
        scope = self.user
        if name in block.origin.defaulted:
            self.note_default(block, name)
            # A default means the model's own names, whatever the analyst has named.
            scope = self.model
        if rules.unit is None and not rules.over:
            return self.evaluator.value(formula, scope)
        address = f"{block.origin.address}.{name}"
        span = block.span_of(name)
        node = self.evaluator.node(formula, scope)
        with located(span):
            node = self.checked(node, rules, address)
        return marked(node, Named(address, span, key=rules, is_advice=not block.enters_fit))

    def checked(self, node: Node, rules: Key, address: str) -> Node:
        """A value that keeps to a key's unit, dimensions and range."""
        check_unit(node, rules, address)
        check_dimensions(node, rules, address, self.axes)
        if Role.AGE in rules.over:
            self._warn_of_grand_mean(node, address)
        check_range(node, *rules.within, address)
        unit = unit_of(rules) or node.unit
        return node if node.unit == unit else in_unit(node, unit)

    def _warn_of_grand_mean(self, node: Node, address: str) -> None:
        is_another_key = isinstance(node.operation, Named) and node.operation.key is not None
        if unwrapped(node) in self.evaluator.found.grand_means and not is_another_key:
            cause = msg(
                "`{name}` is a mean over ages as well as years, so every age has the same value", name=address
            )
            hint = msg("for each age's mean, add `over = year`")
            self.warnings.append(Problem("mean-over-ages", cause, None, hint))


def _field(block: Block, key: str) -> object:
    """The value of a key. One that is a word of Python's is held under another name."""
    for attribute, field in type(block).model_fields.items():
        if (field.alias or attribute) == key:
            return getattr(block, attribute)
    raise LookupError(f"{block.kind} has no key {key}")
