"""Builds the syntax tree of a .stock file from Python.

    f = call("estimate", 0.3, over=YEARS, within=between(0, None))
    block("fleet", [key("f", f * Symbol("effort"))], label="trawl")

Python's numbers, `True` and `False` serve wherever a formula does. A Python string never does: it must be
made a `Symbol` or `text`, so nothing that was read from an input file can become code.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias, TypeVar

from cbadsl.dimensions import Role
from cbadsl.formatting import layout
from cbadsl.formatting.writer import write_formula
from cbadsl.language import syntax as s
from cbadsl.language.source import Source, Span

Value: TypeAlias = "Formula | float"
_T = TypeVar("_T")

# A node that a program builds has no place in any file.
_NOWHERE = Span(Source("", ""), 0, 0)


class Formula:
    """A formula. Python's arithmetic makes larger ones, and `**` makes `^`.

    `==` tells whether two formulas are written alike. To put `==` in a formula, use `equals`.
    """

    # Makes a numpy number on the left of an operator leave the work to this class.
    __array_ufunc__ = None

    def __init__(self, tree: s.Expr) -> None:
        self.tree = tree

    def __repr__(self) -> str:
        return write_formula(self.tree)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __bool__(self) -> bool:
        raise TypeError("a formula is neither true nor false until the model is run")

    def __neg__(self) -> Formula:
        return Formula(s.Unary(_NOWHERE, "-", self.tree))

    def __add__(self, other: Value) -> Formula:
        return _binary(self, "+", other)

    def __radd__(self, other: float) -> Formula:
        return _binary(other, "+", self)

    def __sub__(self, other: Value) -> Formula:
        return _binary(self, "-", other)

    def __rsub__(self, other: float) -> Formula:
        return _binary(other, "-", self)

    def __mul__(self, other: Value) -> Formula:
        return _binary(self, "*", other)

    def __rmul__(self, other: float) -> Formula:
        return _binary(other, "*", self)

    def __truediv__(self, other: Value) -> Formula:
        return _binary(self, "/", other)

    def __rtruediv__(self, other: float) -> Formula:
        return _binary(other, "/", self)

    def __pow__(self, other: Value) -> Formula:
        return _binary(self, "^", other)

    def above(self, other: Value) -> Formula:
        """`self > other`"""
        return _binary(self, ">", other)

    def at_least(self, other: Value) -> Formula:
        """`self >= other`"""
        return _binary(self, ">=", other)

    def at_most(self, other: Value) -> Formula:
        """`self <= other`"""
        return _binary(self, "<=", other)

    def equals(self, other: Value) -> Formula:
        """`self == other`"""
        return _binary(self, "==", other)

    def and_(self, other: Value) -> Formula:
        """`self and other`"""
        return _binary(self, "and", other)

    def dot(self, attribute: str) -> Formula:
        """`self.attribute`"""
        return Formula(s.Attribute(_NOWHERE, self.tree, _name(attribute)))

    def of(self, value: Value) -> Formula:
        """`self.of(value)`"""
        return Formula(s.Call(_NOWHERE, self.dot("of").tree, (_argument(None, value),)))

    def at(self, dimension: str, labels: Value) -> Formula:
        """`self[dimension = labels]`"""
        return Formula(s.Index(_NOWHERE, self.tree, (_argument(dimension, labels),)))

    def only(self, labels: Value) -> Formula:
        """`self[labels]`"""
        return Formula(s.Index(_NOWHERE, self.tree, (_argument(None, labels),)))

    def in_unit(self, unit: str | None) -> Formula:
        """`self in unit`, or the formula itself if there is no unit."""
        if unit is None:
            return self
        return Formula(s.WithUnit(_NOWHERE, self.tree, s.UnitName(_NOWHERE, unit, None)))


class Symbol(Formula):
    """A formula that is one name, such as `ssb` or the name of a fleet."""

    def __init__(self, name: str) -> None:
        super().__init__(_name(name))
        self.name = name


def _name(name: str) -> s.Name:
    return s.Name(_NOWHERE, str(name))


def _tree(value: Value) -> s.Expr:
    if isinstance(value, Formula):
        return value.tree
    if isinstance(value, bool):
        return _name("true" if value else "false")
    return number(value).tree


def _binary(left: Value, operator: str, right: Value) -> Formula:
    return Formula(s.Binary(_NOWHERE, operator, _tree(left), _tree(right)))


def _argument(name: str | None, value: Value) -> s.Argument:
    return s.Argument(_NOWHERE, None if name is None else _name(name), _tree(value))


YEAR = Symbol(Role.YEAR)
YEARS = Symbol("years")
FIRST_YEAR = Symbol("first_year")
LAST_YEAR = Symbol("last_year")
AGE = Symbol(Role.AGE)
AGES = Symbol("ages")


# Numbers and text


def digits_of(value: float) -> str:
    """Every digit that the input had, and none of a computer's rounding."""
    # Adding zero turns -0.0 into 0.0.
    return format(value + 0.0, ".15g")


def number(value: float, unit: str | None = None, *, per: str | None = None) -> Formula:
    """`0.3`, `500 t`, `40%` or `0.001 per t`."""
    size = exactly(digits_of(abs(value)), unit, per=per)
    return -size if value < 0 else size


def number_in(formula: Formula) -> float | None:
    """The value of a formula that is one number with no sign or unit, or else None."""
    tree = formula.tree
    return tree.value if isinstance(tree, s.Number) and tree.unit is None else None


def exactly(digits: str, unit: str | None = None, *, per: str | None = None) -> Formula:
    """A number that is written with just these digits, as 0.00001 in place of 1e-05."""
    span = Span(Source("", digits), 0, len(digits))
    if unit is None and per is None:
        return Formula(s.Number(span, float(digits)))
    return Formula(s.Number(span, float(digits), s.UnitName(_NOWHERE, unit, per)))


def plus_group(age: int) -> Formula:
    """`6+`"""
    return Formula(s.Number(_NOWHERE, age, plus_group=True))


def text(value: str) -> Formula:
    """Text in quotes."""
    return Formula(s.Text(_NOWHERE, value))


# Larger formulas


def call(function: str, /, *arguments: Value, **named: Value | None) -> Formula:
    """`function(a, b, key = c)`. A named argument that is None is left out. Write `with_` for `with`."""
    given = [_argument(None, value) for value in arguments]
    for name, value in named.items():
        if value is not None:
            given.append(_argument(name.removesuffix("_"), value))
    return Formula(s.Call(_NOWHERE, _name(function), tuple(given)))


def list_of(items: Iterable[Value]) -> Formula:
    """`[a, b, c]`"""
    return Formula(s.ListOf(_NOWHERE, None, tuple(map(_tree, items)), repeats_last=False))


def between(first: Value | None, last: Value | None) -> Formula:
    """`first..last`. An end that is None is left open."""
    first_tree = None if first is None else _tree(first)
    last_tree = None if last is None else _tree(last)
    return Formula(s.Range(_NOWHERE, first_tree, last_tree))


def labels_of(labels: range) -> Formula:
    """`1990..1995`, or `1990` if there is only one."""
    if len(labels) == 1:
        return number(labels[0])
    return between(labels[0], labels[-1])


def when(cases: Sequence[tuple[Value, Value]], otherwise: Value, *, in_lines: bool = False) -> Formula:
    """`when condition then value … else otherwise`. With no cases it is just `otherwise`."""
    if not cases:
        return Formula(_tree(otherwise))
    trees = tuple(s.Case(_NOWHERE, _tree(condition), _tree(value)) for condition, value in cases)
    kind = layout.WhenInLines if in_lines else s.When
    return Formula(kind(_NOWHERE, trees, _tree(otherwise)))


def by(dimension: str, pieces: Iterable[tuple[Value, Value]], *, one_line: bool = False) -> Formula:
    """`by dimension { labels = value … }`"""
    trees = tuple(s.Piece(_NOWHERE, _tree(labels), _tree(value)) for labels, value in pieces)
    kind = layout.OneLineByLabel if one_line else s.ByLabel
    return Formula(kind(_NOWHERE, _name(dimension), trees))


def by_age(pieces: Iterable[tuple[range, Value]]) -> Formula:
    """`by age { … }`"""
    return by(Role.AGE, [(labels_of(ages), value) for ages, value in pieces])


def by_year(pieces: Iterable[tuple[range, Value]]) -> Formula:
    """`by year { … }`. The last time block is left open, so that it covers a year that is added."""
    *earlier, (last_years, last_value) = pieces
    blocks = [(labels_of(years), value) for years, value in earlier]
    blocks.append((between(last_years.start, None), last_value))
    return by(Role.YEAR, blocks)


def runs(labels: range, values: Iterable[_T]) -> Iterator[tuple[range, _T]]:
    """Groups neighbouring labels that have the same value, as pieces for `by_age` or `by_year`."""
    start = labels.start
    for value, group in groupby(values):
        stop = start + len(list(group))
        yield range(start, stop), value
        start = stop


def on_new_line(value: Value) -> Formula:
    """The same formula, starting a line where it is an argument or the right side of an operator."""
    return Formula(layout.OnNewLine(_NOWHERE, _tree(value)))


# Statements

BLANK_LINE: s.Statement = layout.BlankLine(_NOWHERE)


def comment(lines: str) -> s.Statement:
    """`# lines`"""
    return layout.Comment(_NOWHERE, lines)


def key(target: str | Formula, value: Value) -> s.Statement:
    """`target = value`"""
    tree = _name(target) if isinstance(target, str) else target.tree
    return s.Assignment(_NOWHERE, tree, _tree(value))


def let(name: str, value: Value) -> s.Statement:
    """`let name = value`"""
    return s.Let(_NOWHERE, _name(name), _tree(value))


def component(name: str, observed: Formula, distribution: Formula) -> s.Statement:
    """A component of the likelihood: `name: observed ~ distribution`."""
    return s.Observation(_NOWHERE, _name(name), observed.tree, distribution.tree)


def function(name: str, parameters: Iterable[Symbol], value: Formula) -> s.Statement:
    """`function name(parameters) = value`"""
    trees = tuple(s.FunctionParameter(_NOWHERE, _name(parameter.name), None) for parameter in parameters)
    return s.Function(_NOWHERE, _name(name), trees, (key("value", value),), doc="")


def block(
    kind: str, statements: Iterable[s.Statement], *, label: str | None = None, title: str | None = None
) -> s.Statement:
    """`kind label { … }` or `kind "title" { … }`, with a line for each statement."""
    heading: s.Name | s.Text | None = None
    if label is not None:
        heading = _name(label)
    elif title is not None:
        heading = s.Text(_NOWHERE, title)
    return s.Block(_NOWHERE, _name(kind), heading, tuple(statements))


def short_block(kind: str, label: str | None = None, /, **keys: Value | None) -> s.Statement:
    """`kind label { a = 1; b = 2 }`, on one line. A key that is None is left out."""
    statements = tuple(key(name, value) for name, value in keys.items() if value is not None)
    heading = None if label is None else _name(label)
    return layout.OneLineBlock(_NOWHERE, _name(kind), heading, statements)
