"""Each operation of the graph as a typeset term, at given subscripts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import assert_never

from cbadsl.dimensions import Dimension, Label, Role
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
)
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.recording.equations import constants, notation
from cbadsl.recording.equations.indices import At, Index, Letters, subscripts_of
from cbadsl.recording.equations.notation import Case, Term

_ZERO = notation.number(0)
_ONE = notation.number(1)


class Printer(ABC):
    """Spells a node's operation. A subclass decides which of its arguments stand as symbols."""

    def __init__(self, whole: Mapping[str, Dimension], letters: Letters) -> None:
        # The model's dimensions, with all their labels.
        self.whole = whole
        self.letters = letters

    @abstractmethod
    def term(self, node: Node, at: At) -> Term:
        """The node's symbol if it has one, or else `spelled`."""

    @abstractmethod
    def constant(self, node: Node, at: At) -> Term:
        """A node whose values the file alone fixes."""

    def spelled(self, node: Node, at: At) -> Term:
        """The node's operation on the terms of its arguments."""
        operation = node.operation
        match operation:
            case Elementwise():
                return self._elementwise(node, operation.operator, at)
            case Constant():
                return self.constant(node, at)
            case Labels():
                return at[node.dims[0].name].term
            case Observed():
                return self.term(operation.data, at)
            case Named() | Broadcast():
                return self.term(node.args[0], at)
            case Call():
                return self._in_unit(node.args[0], None, at)
            case InUnit():
                return self._in_unit(node.args[0], operation.written_unit, at)
            case Reduce():
                return self._reduced(node, operation, at)
            case Take():
                return self._taken(node, operation, at)
            case Concat():
                return self._joined(node, operation.along, at)
            case Delay():
                return self._delayed(node, operation.by, at)
            case Accumulate():
                return self._recursion(node, operation.along, at)
            case Given():
                return _input(operation.key, node, at)
            case Draw():
                return _input("draw", node, at)
            case Unknown():
                return _input("unknown", node, at)
            case Ahead():
                return notation.applied("ahead", [self.term(node.args[0], at).tree])
            case Estimate() | Forward() | Root():
                raise AssertionError(f"{node!r} always stands as a symbol")
            case WeightedSum():
                raise AssertionError("only a projection's numpy code has weighted sums")
            case _:
                assert_never(operation)

    def _elementwise(self, node: Node, operator: Operator, at: At) -> Term:
        if operator is Operator.WHERE:
            return self._where(node, at)
        if operator.is_condition and operator is not Operator.NOT and constants.names_nothing(node):
            values = constants.cells(node, at)
            if constants.are_all_equal(values):
                return notation.number(values.flat[0])
        if operator in (Operator.MULTIPLY, Operator.DIVIDE) and constants.only_sets_a_unit(node.args[1]):
            return self.term(node.args[0], at)
        return _applied(operator, [self.term(arg, at) for arg in node.args])

    def _in_unit(self, inner: Node, unit: str | None, at: At) -> Term:
        """A value with the unit that the file gives it. The factor that converts it is not shown."""
        unscaled = _before_scaling(inner)
        # A parameter stands for its value with its unit.
        if unscaled is not None and isinstance(unscaled.operation, Estimate):
            return self.term(unscaled, at)
        if not unit:
            return self.term(inner, at)
        if unscaled is not None and constants.is_scaled(unit):
            inner = unscaled
        return notation.in_unit(self.term(inner, at), unit)

    def _reduced(self, node: Node, operation: Reduce, at: At) -> Term:
        (cells,) = node.args
        dim = cells.required_dim(operation.along)
        index = self.letters.index_of_sum(dim, at)
        body = self.term(cells, {**at, dim.name: index})
        if operation.reduction is Reduction.SUM and body == _ONE:
            return notation.number(len(dim))
        under = index.range_of_sum(self.whole.get(dim.name))
        return notation.big(_big_sign(operation.reduction), under, body)

    def _case(self, node: Node, along: str, index: Index, at: At) -> Case:
        """The case in which a node gives the cells at some labels of one dimension."""
        return Case(self.term(node, {**at, along: index}), index.condition())

    def _taken(self, node: Node, take: Take, at: At) -> Term:
        """The argument at other subscripts, with a case for each way in which they differ from the node's."""
        (source,) = node.args
        source_dim = source.required_dim(take.along)
        taken = [source_dim.labels[position] for position in take.positions]
        if take.into is None:
            return self.term(source, {**at, take.along: Index.only_at(taken[0])})

        source_of = dict(zip(take.into.labels, taken, strict=True))
        cases = []
        for own, in_source in _matching_indices(at[take.into.name], source_of):
            cases.append(Case(self.term(source, {**at, take.along: in_source}), own.condition()))
        return notation.piecewise(cases)

    def _joined(self, node: Node, along: str, at: At) -> Term:
        if len(node.args) > constants.LONGEST_LIST and constants.names_nothing(node):
            return self.constant(node, at)
        cases = []
        for piece in node.args:
            index = at[along].only(piece.required_dim(along).labels)
            if index.labels:
                cases.append(self._case(piece, along, index, at))
        return notation.piecewise(cases)

    def _delayed(self, node: Node, by: int, at: At) -> Term:
        delayed, edge = node.args
        years = node.required_dim(Role.YEAR).labels
        edge_years = at[Role.YEAR].only(years[:by] if by > 0 else years[by:])
        other_years = at[Role.YEAR].only(years[by:] if by > 0 else years[:by])
        cases = []
        if edge_years.labels:
            cases.append(self._case(edge, Role.YEAR, edge_years, at))
        if other_years.labels:
            value = self.term(delayed, {**at, Role.YEAR: other_years.shifted(-by)})
            cases.append(Case(value, other_years.condition()))
        return notation.piecewise(cases)

    def _recursion(self, node: Node, along: str, at: At) -> Term:
        """A running value, in terms of its own symbol at the label before."""
        times, plus = node.args
        labels = at[along].labels
        cases = [self._case(plus, along, at[along].only(labels[:1]), at)]
        label_before = dict(zip(labels[1:], labels, strict=False))
        for later, earlier in _matching_indices(at[along].only(labels[1:]), label_before):
            before = self.term(node, {**at, along: earlier})
            there = {**at, along: later}
            carried = _applied(Operator.MULTIPLY, [self.term(times, there), before])
            step = _applied(Operator.ADD, [carried, self.term(plus, there)])
            cases.append(Case(step, later.condition()))
        return notation.piecewise(cases)

    def _where(self, node: Node, at: At) -> Term:
        condition, chosen, otherwise = node.args
        if condition.is_constant:
            settled = self._settled_where(node, at)
            if settled is not None:
                return settled
        # The order decides which quantity is first to get a symbol.
        if_true = self.term(chosen, at)
        test = self.term(condition, at)
        return _applied(Operator.WHERE, [test, if_true, self.term(otherwise, at)])

    def _settled_where(self, node: Node, at: At) -> Term | None:
        """A choice that the file alone settles, by the labels at which each branch applies, if that is short."""
        condition, chosen, otherwise = node.args
        holds = constants.cells(condition, at) != 0
        if holds.all():
            return self.term(chosen, at)
        if not holds.any():
            return self.term(otherwise, at)
        if not constants.names_nothing(condition):
            return None

        indices = [at[dim.name] for dim in condition.dims]
        if len(indices) == 1:
            (index,) = indices
            along = condition.dims[0].name
            if_true = self._case(chosen, along, index.only(compress(index.labels, holds)), at)
            if_false = self._case(otherwise, along, index.only(compress(index.labels, ~holds)), at)
            return notation.piecewise([if_true, if_false])
        cases = []
        for is_true, cells in constants.cases_by_value(holds, indices):
            cases.append(Case(self.term(chosen if is_true else otherwise, at), cells))
        return notation.piecewise(cases) if cases else None


def _applied(operator: Operator, terms: Sequence[Term]) -> Term:
    """An operator on its operands. Adding 0 and multiplying by 1 are left out."""
    first = terms[0]
    last = terms[-1]
    match operator:
        case Operator.ADD:
            if last == _ZERO:
                return first
            return last if first == _ZERO else notation.plus(first, last)
        case Operator.SUBTRACT:
            return first if last == _ZERO else notation.minus(first, last)
        case Operator.MULTIPLY:
            if last == _ONE:
                return first
            return last if first == _ONE else notation.times(first, last)
        case Operator.DIVIDE:
            return first if last == _ONE else notation.fraction(first, last)
        case Operator.POWER:
            return first if last == _ONE else notation.power(first, last)
        case Operator.NEGATE:
            return notation.negated(first)
        case Operator.EXP | Operator.EXPM1 | Operator.LN | Operator.TANH | Operator.SQRT | Operator.ABS:
            return notation.applied(operator.value, [first.tree])
        case Operator.MIN | Operator.MAX:
            return notation.applied(operator.value, [term.tree for term in terms])
        case Operator.WHERE:
            condition, chosen, otherwise = terms
            return notation.piecewise([Case(chosen, condition), Case(otherwise, None)])
        case Operator.LESS | Operator.LESS_OR_EQUAL | Operator.GREATER | Operator.GREATER_OR_EQUAL:
            return notation.compared(first, operator.value, last)
        case Operator.EQUAL | Operator.NOT_EQUAL:
            return notation.compared(first, operator.value, last)
        case Operator.AND:
            return notation.both(first, last)
        case Operator.OR:
            return notation.either(first, last)
        case Operator.NOT:
            return notation.inverted(first)
        case _:
            assert_never(operator)


def _big_sign(reduction: Reduction) -> str:
    match reduction:
        case Reduction.SUM:
            return "∑"
        case Reduction.LOWEST:
            return "min"
        case Reduction.HIGHEST:
            return "max"
        case _:
            assert_never(reduction)


def _input(name: str, node: Node, at: At) -> Term:
    """A value that comes from outside the equations."""
    return notation.subscripted(notation.name(name), subscripts_of(node.dims, at))


def _before_scaling(node: Node) -> Node | None:
    """What the node multiplies by one constant number, if it does."""
    if node.operator is not Operator.MULTIPLY:
        return None
    scaled, factor = node.args
    if isinstance(factor.operation, Constant) and not factor.dims:
        return scaled
    return None


def _matching_indices(index: Index, source_of: Mapping[Label, Label]) -> list[tuple[Index, Index]]:
    """Parts of a subscript, each with the subscript of the labels that its cells come from.

    Whole numbers that move by the same distance share a part, as in `a − 1`. So do labels that stay as they are.
    Any other label, such as a word, is a part by itself.
    """
    by_distance: dict[int, list[Label]] = {}
    alone = []
    for label in index.labels:
        source = source_of[label]
        if source == label:
            by_distance.setdefault(0, []).append(label)
        elif _is_whole(source) and _is_whole(label):
            by_distance.setdefault(int(source) - int(label), []).append(label)
        else:
            alone.append((index.only([label]), Index.only_at(source)))
    shared = []
    for distance, labels in by_distance.items():
        part = index.only(labels)
        shared.append((part, part.shifted(distance)))
    return shared + alone


def _is_whole(label: Label) -> bool:
    return not isinstance(label, str) and label == int(label)
