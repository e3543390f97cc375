"""Traces a result that differs back to the line that makes it differ."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.named_values import NamedValue, named_values
from cbadsl.equivalence.paired_models import PairedModels
from cbadsl.equivalence.quantities import Quantity
from cbadsl.equivalence.side import Side, dependencies
from cbadsl.equivalence.statements import only_one
from cbadsl.equivalence.verdict import Places
from cbadsl.graph.node import Call, Constant, Delay, Node, postorder, through_forwards
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.language.spelling import spell
from cbadsl.spec.blocks.stock import DataBlock, PublishedBlock
from cbadsl.spec.keys import Block

# The kinds of block whose lines are compared in other ways, or change no number.
_NEVER_BLAMED = ("stock", "likelihood", "report", "labels", "acknowledge")


@dataclass(frozen=True)
class Cause:
    """What makes a result differ, and its line in each file."""

    statements: tuple[Message, ...]
    places: Places


def cause_of(models: PairedModels, quantity: Quantity, case: np.ndarray) -> Cause:
    """The likeliest reason why `quantity` differs in this case. If none is found, it gives the quantity's own lines."""
    unexplained = Cause((), quantity.places)
    if all(isinstance(node.operation, Constant) for node in quantity.nodes):
        return unexplained
    return next(_Tracer(models, quantity, case).causes(), unexplained)


class _Tracer:
    """The possible causes of one difference."""

    def __init__(self, models: PairedModels, quantity: Quantity, case: np.ndarray) -> None:
        self._models = models
        self._quantity = quantity
        self._written_a = _written_formulas(models.first)
        self._written_b = _written_formulas(models.second)
        self._values = named_values(models, case)
        self._agreeing = [value for value in self._values if value.statement is None]

        # Nothing beneath a value on which the files agree can be the cause.
        agreed = {node for value in self._agreeing for node in value.nodes}
        self._on_the_way = postorder(
            quantity.nodes, lambda node: () if node in agreed else dependencies(node)
        )
        self._names_on_the_way = {node.name for node in self._on_the_way}

    def causes(self) -> Iterator[Cause]:
        """Every possible cause, the likeliest first."""
        yield from self._in_rewritten_values()
        yield from self._in_lines_without_values()
        if self._quantity.is_objective:
            yield from _in_lone_terms(self._models.first, self._models.second)
        yield from self._in_lets()
        for value in (*self._rewritten, *self._differing):
            yield _cause(value, value.places)

    @cached_property
    def _differing(self) -> list[NamedValue]:
        """The named values on the way to the quantity that differ, in the order in which a run computes them."""
        order = {node: rank for rank, node in enumerate(postorder(self._on_the_way, _in_the_same_year))}
        differing = []
        for value in self._values:
            if value.statement and value.name in self._names_on_the_way and any(value.places):
                differing.append(value)
        return sorted(differing, key=lambda value: (value.first_year, order.get(value.nodes[0], -1)))

    @cached_property
    def _leaves(self) -> dict[Node, Hashable]:
        """The paired estimates and the named values. A formula is compared only down to these."""
        names = {node: value.name for value in self._values for node in value.nodes}
        return self._models.pairing.leaves | names

    @cached_property
    def _rewritten(self) -> list[NamedValue]:
        """The differing values that have another formula, and do not merely pass a difference on."""
        formulas = [node.args[0] for value in self._differing for node in value.nodes]
        numbers = Numbering(self._models.sides).nodes(self._leaves, formulas)
        rewritten = []
        for value in self._differing:
            first, second = value.nodes
            if numbers[first.args[0]] != numbers[second.args[0]]:
                rewritten.append(value)
        return rewritten

    def _in_rewritten_values(self) -> Iterator[Cause]:
        """Values whose own lines differ, or a line of a function that they call."""
        for value in self._rewritten:
            place_a, place_b = value.places
            text_a = _text(self._models.first, self._written_a, value.name, place_a)
            text_b = _text(self._models.second, self._written_b, value.name, place_b)
            if text_a != text_b:
                yield _cause(value, value.places)
            else:
                for places in _differing_lines_of_functions(value, self._leaves):
                    yield _cause(value, places)

    def _in_lines_without_values(self) -> Iterator[Cause]:
        """Lines that are written differently, and that have no value of their own to compare."""
        cleared = set()
        for value in self._values:
            if value.statement is None or value.name not in self._names_on_the_way:
                cleared.add(value.name)
        cleared -= _keys_that_are_no_node(self._models.sides)

        for block_a, block_b in self._relevant_blocks():
            prefix = f"{block_a.origin.address}."
            for address in self._written_a | self._written_b:
                if not address.startswith(prefix) or address in cleared:
                    continue
                formula_a = self._written_a.get(address)
                formula_b = self._written_b.get(address)
                if _spelled(formula_a) != _spelled(formula_b):
                    place_a = formula_a.span if formula_a else block_a.origin.span
                    place_b = formula_b.span if formula_b else block_b.origin.span
                    yield _written_differently(address, (place_a, place_b))

    def _relevant_blocks(self) -> list[tuple[Block, Block]]:
        """The blocks of both files that could change the quantity, with the quantity's own block first."""
        is_advice = any(node.is_advice for node in postorder(self._quantity.nodes, through_forwards))
        in_second = {block.origin.address: block for block in self._models.second.model.spec.blocks}
        in_first = {block.origin.address: block for block in self._models.first.model.spec.blocks}
        addresses = []
        for address, block in in_first.items():
            can_change_it = block.enters_fit or (is_advice and not isinstance(block, PublishedBlock))
            if can_change_it and address in in_second and block.kind not in _NEVER_BLAMED:
                addresses.append(address)
        addresses.sort(key=lambda address: not self._quantity.name.startswith(address))
        return [(in_first[address], in_second[address]) for address in addresses]

    def _in_lets(self) -> Iterator[Cause]:
        """Each `let` that is written differently. One that is used only through its fields is not on the way."""
        lets = set(self._models.first.model.spec.definitions) - {value.name for value in self._agreeing}
        names = [name for name in self._written_a if name in lets and name in self._written_b]
        names.sort(key=lambda name: name not in self._names_on_the_way)
        for name in names:
            formula_a = self._written_a[name]
            formula_b = self._written_b[name]
            if spell(formula_a) != spell(formula_b):
                yield _written_differently(name, (formula_a.span, formula_b.span))


def _cause(value: NamedValue, places: Places) -> Cause:
    assert value.statement is not None
    return Cause((value.statement,), places)


def _written_differently(name: str, places: Places) -> Cause:
    return Cause((msg("`{name}` is written differently in the two files.", name=name),), places)


def _in_the_same_year(node: Node) -> tuple[Node, ...]:
    """The edges that do not reach into another year."""
    if isinstance(node.operation, Delay):
        return node.args[1:]
    return dependencies(node)


def _written_formulas(side: Side) -> dict[str, s.Expr]:
    """The formulas that the analyst wrote, under the names that their nodes have."""
    formulas = side.model.spec.formulas()
    return {address.removeprefix(f"{DataBlock.kind}."): formula for address, formula in formulas}


def _spelled(formula: s.Expr | None) -> str | None:
    return spell(formula) if formula else None


def _text(side: Side, written: Mapping[str, s.Expr], name: str, place: Span | None) -> str:
    """How a file writes a named value. It is empty for a default."""
    if name in written:
        return spell(written[name])
    if place is None:
        return ""
    is_prior = any(term.is_prior and term.value.name == name for term in side.model.terms.values())
    if is_prior or any(formula.span == place for formula in written.values()):
        return "".join(place.text.split())
    return ""


def _differing_lines_of_functions(value: NamedValue, leaves: Collection[Node]) -> Iterator[Places]:
    """The lines that differ in the analyst's functions that both formulas of a value call."""
    in_first = _functions_called(value.nodes[0].args[0], leaves)
    in_second = _functions_called(value.nodes[1].args[0], leaves)
    for name, function in in_first.items():
        if name not in in_second:
            continue
        for line_a, line_b in zip(_lines(function), _lines(in_second[name]), strict=False):
            if line_a.text.split() != line_b.text.split():
                yield line_a, line_b


def _functions_called(formula: Node, leaves: Collection[Node]) -> dict[str, s.Function]:
    """The analyst's functions that a formula calls above the leaves, by name."""
    found = {}
    for node in postorder([formula], lambda node: () if node in leaves else node.args):
        if isinstance(node.operation, Call):
            function = node.operation.function
            if not function.span.source.is_built_in:
                found[function.name.name] = function
    return found


def _lines(function: s.Function) -> list[Span]:
    """A function's parameters, and then the statements of its body."""
    return [parameter.span for parameter in function.parameters] + [line.span for line in function.body]


def _keys_that_are_no_node(sides: Collection[Side]) -> set[str]:
    """The addresses of the keys, such as a lag, that shape the graph but are no node of it."""
    results: list[Node] = []
    addresses = set()
    for side in sides:
        for section in side.outline.walk():
            results += section.quantities.values()
        for block in side.model.spec.blocks:
            addresses |= {f"{block.origin.address}.{key}" for key in block.origin.assignments}
    return addresses - {node.name for node in postorder(results, dependencies)}


def _in_lone_terms(first: Side, second: Side) -> Iterator[Cause]:
    """The terms of the objective that only one file has. If both have as many, they may only be renamed."""
    terms_a = first.model.terms
    terms_b = second.model.terms
    if len(terms_a) == len(terms_b):
        return
    lone = []
    for name, term in terms_a.items():
        if name not in terms_b:
            lone.append(only_one(name, (term.span, _place_for_prior(second, name)), in_first=True))
    for name, term in terms_b.items():
        if name not in terms_a:
            lone.append(only_one(name, (_place_for_prior(first, name), term.span), in_first=False))
    for difference in lone:
        yield Cause(difference.statements, difference.places)


def _place_for_prior(side: Side, term_name: str) -> Span | None:
    """The estimate that would hold a prior of this name, in the file that lacks the prior."""
    for estimate in side.estimates:
        if term_name == f"{estimate.address}.prior":
            return estimate.parameter.span
    return None
