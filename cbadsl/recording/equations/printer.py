"""A node of the graph as a typeset term, at given subscripts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial, reduce

import numpy as np

from cbadsl.dimensions import Dimension
from cbadsl.graph.node import Node, postorder
from cbadsl.graph.units import PLAIN, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.messages import msg, verbatim
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source
from cbadsl.recording.equations import notation as n
from cbadsl.recording.equations.indices import At, Index, bound

_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^"}
_CONDITIONS = ("<", "<=", ">", ">=", "==", "!=", "and", "or")
_BIG = {"sum": "∑", "lowest": "min", "highest": "max"}
_ZERO, _ONE = n.number(0), n.number(1)
_LONGEST_LIST, _MOST_EXCEPTIONS = 15, 3


class Printer(ABC):
    def __init__(self, whole: Mapping[str, Dimension]) -> None:
        self.whole = whole

    @abstractmethod
    def term(self, node: Node, at: At) -> n.Term:
        """The node's symbol if it has one, or else `spelled`."""

    def spelled(self, node: Node, at: At) -> n.Term:
        op, args = node.op, node.args
        if op in _BIG:
            dim = args[0].dim(node.attrs["along"])
            assert dim is not None
            index = bound(at, dim)
            body = self.term(args[0], {**at, dim.name: index})
            if op == "sum" and body == _ONE:
                return n.number(len(dim))
            return n.big(_BIG[op], index.range_of_sum(self.whole.get(dim.name)), body)
        if op in _CONDITIONS and _names_nothing(node):
            values = cells(node, at)
            if np.all(values == values.flat[0]):
                return n.number(values.flat[0])
        if method := getattr(self, f"_{op}", None):
            return method(node, at)
        if op in ("multiply", "divide") and _only_sets_a_unit(args[1]):
            return self.term(args[0], at)
        parts = [self.term(arg, at) for arg in args]
        if op in _OPERATORS:
            return simplified(_OPERATORS[op], *parts)
        if op in _CONDITIONS:
            return n.binary(op, *parts)
        if op in ("negate", "not"):
            return n.negated(*parts) if op == "negate" else n.inverted(*parts)
        if not parts:
            return n.subscripted(n.name(node.attrs.get("key", op)), [at[dim.name].tree for dim in node.dims])
        return n.applied(op, [part.tree for part in parts])

    def _broadcast(self, node: Node, at: At) -> n.Term:
        return self.term(node.args[0], at)

    def _observed(self, node: Node, at: At) -> n.Term:
        return self.term(node.attrs["of"], at)

    def _labels(self, node: Node, at: At) -> n.Term:
        return at[node.dims[0].name].term

    def _call(self, node: Node, at: At) -> n.Term:
        inner = node.args[0]
        # A change of units is shown as the unit, and a parameter stands for its value with its unit.
        scaled = inner.op == "multiply" and inner.args[1].op == "constant" and not inner.args[1].dims
        if scaled and inner.args[0].op == "parameter":
            return self.term(inner.args[0], at)
        if unit := node.attrs.get("written_unit"):
            return n.in_unit(self.term(inner.args[0] if scaled and _is_scaled(unit) else inner, at), unit)
        return self.term(inner, at)

    def _constant(self, node: Node, at: At) -> n.Term:
        unit, written = "" if node.unit == PLAIN else node.unit.spelled(), node.attrs.get("written", "")
        if written == "pi":
            return n.name("pi")
        if written[:1].isdigit() or written[:1] == ".":
            return written_number(written)
        values = cells(node, at)
        if np.all(values == values.flat[0]):
            return n.number(float(values.flat[0]), unit)
        if cases := _by_value(values, [at[dim.name] for dim in node.dims]):
            return n.piecewise([(n.number(value, unit), condition) for value, condition in cases])
        hint = node.attrs.get("hint", "")
        name = (
            msg("observed")
            if hint.endswith("present")
            else verbatim(hint)
            if hint
            else msg("table in the file")
        )
        return n.subscripted(n.Term(n.words(name)), [at[dim.name].tree for dim in node.dims])

    def _take(self, node: Node, at: At) -> n.Term:
        along, into = node.attrs["along"], node.attrs["into"]
        own = node.args[0].dim(along)
        assert own is not None
        sources = [own.labels[position] for position in node.attrs["positions"]]
        if into is None:
            return self.term(node.args[0], {**at, along: Index("", (sources[0],))})
        index, source_of = at[into.name], dict(zip(into.labels, sources, strict=True))
        shifts: dict[int, list[int]] = {}
        for label in index.labels:
            shifts.setdefault(source_of[label] - label, []).append(label)
        return n.piecewise(
            [
                (
                    self.term(node.args[0], {**at, along: index.only(labels).shifted(by)}),
                    index.only(labels).condition(),
                )
                for by, labels in shifts.items()
            ]
        )

    def _concat(self, node: Node, at: At) -> n.Term:
        if len(node.args) > _LONGEST_LIST and _names_nothing(node):
            return self._constant(node, at)
        along = node.attrs["along"]
        pieces = [(part, at[along].only(dim.labels)) for part in node.args if (dim := part.dim(along))]
        return n.piecewise(
            [(self.term(part, {**at, along: i}), i.condition()) for part, i in pieces if i.labels]
        )

    def _delay(self, node: Node, at: At) -> n.Term:
        by, years = node.attrs["by"], node.dims[0].labels
        edge, rest = (
            at["year"].only(part)
            for part in ((years[:by], years[by:]) if by > 0 else (years[by:], years[:by]))
        )
        pieces = ((node.args[1], edge, 0), (node.args[0], rest, -by))
        return n.piecewise(
            [
                (self.term(part, {**at, "year": i.shifted(shift)}), i.condition())
                for part, i, shift in pieces
                if i.labels
            ]
        )

    def _where(self, node: Node, at: At) -> n.Term:
        """A condition that the file alone settles for the cells in question is not shown."""
        condition, chosen, otherwise = node.args
        if condition.is_constant:
            holds = cells(condition, at) != 0
            if holds.all() or not holds.any():
                return self.term(chosen if holds.all() else otherwise, at)
            if _names_nothing(condition):
                indices = [at[dim.name] for dim in condition.dims]
                if len(indices) == 1:
                    along, labels = condition.dims[0].name, np.array(indices[0].labels)
                    sides = [indices[0].only(labels[side].tolist()) for side in (holds, ~holds)]
                    parts = zip((chosen, otherwise), sides, strict=True)
                    return n.piecewise(
                        [(self.term(part, {**at, along: i}), i.condition()) for part, i in parts]
                    )
                if cases := _by_value(holds, indices):
                    return n.piecewise(
                        [(self.term(chosen if value else otherwise, at), c) for value, c in cases]
                    )
        return n.piecewise(
            [(self.term(chosen, at), self.term(condition, at)), (self.term(otherwise, at), None)]
        )


def cells(node: Node, at: At) -> np.ndarray:
    """The values of a constant node at these subscripts."""
    return start_value(node)[np.ix_(*(dim.positions(at[dim.name].labels) for dim in node.dims))]


def _only_sets_a_unit(node: Node) -> bool:
    """The library's `unit_of(x)` and `1 fish`, which keep the check of units content."""
    is_one = node.op == "constant" and not node.dims and node.attrs["value"] == 1
    return is_one and node.attrs.get("written", "1 fish") == "1 fish"


def _names_nothing(node: Node) -> bool:
    """Whether it is made of written numbers, years and ages alone."""
    return node.is_constant and all(part.op != "name" for part in postorder([node]))


def _by_value(values: np.ndarray, indices: list[Index]) -> list[tuple[float, n.Term | None]]:
    """A short table as cases; nothing if it has too many."""
    distinct, counts = np.unique(values, return_counts=True)
    if np.isnan(distinct).any():
        return []
    if len(indices) == 1 and len(distinct) <= _LONGEST_LIST:
        groups: dict[float, list[int]] = {}
        for label, value in zip(indices[0].labels, values.tolist(), strict=True):
            groups.setdefault(value, []).append(label)
        return [(value, indices[0].only(group).condition()) for value, group in groups.items()]
    usual = distinct[counts.argmax()]
    if values.size - counts.max() > _MOST_EXCEPTIONS:
        return []
    cases: list[tuple[float, n.Term | None]] = []
    for cell in np.argwhere(values != usual):
        parts = [
            i.only([i.labels[at]]).condition()
            for i, at in zip(indices, cell, strict=True)
            if len(i.labels) > 1
        ]
        cases.append((float(values[tuple(cell)]), reduce(partial(n.binary, "and"), parts)))
    return [*cases, (float(usual), None)]


def written_number(text: str) -> n.Term:
    """`34.75 g`, as the analyst wrote it."""
    number = parse_formula(Source("", text))
    assert isinstance(number, s.Number)
    return n.number(number.value, number.unit.span.text if number.unit else "")


def _is_scaled(unit: str) -> bool:
    number = parse_formula(Source("", f"1 {unit}"))
    assert isinstance(number, s.Number) and number.unit
    return resolve_unit(number.unit)[1] != 1


def simplified(operator: str, left: n.Term, right: n.Term) -> n.Term:
    if right == (_ZERO if operator in "+-" else _ONE):
        return left
    if (operator, left) in (("+", _ZERO), ("*", _ONE)):
        return right
    return n.binary(operator, left, right)
