"""Typeset terms, with the brackets that precedence needs and no others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple, assert_never

from cbadsl.language.messages import Message, msg
from cbadsl.results.mathematics import (
    BigOperator,
    Comma,
    Digits,
    Fenced,
    Formula,
    Fraction,
    Lines,
    Name,
    Raised,
    Row,
    Sign,
    SquareRoot,
    Subscripted,
    Tagged,
    UnitName,
    Upright,
    Words,
)

YEAR_LETTER = "y"
# What stands between two conditions that must both hold.
BOTH = ",\u00a0\u00a0"


class Precedence(IntEnum):
    """How tightly a term holds together, from the loosest to the tightest."""

    CASES = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    FRACTION = 7
    POWER = 8
    ATOM = 9


_COMPARISON_SIGNS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_GREEK = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "eta": "η",
    "theta": "θ",
    "kappa": "κ",
    "lambda": "λ",
    "mu": "μ",
    "nu": "ν",
    "xi": "ξ",
    "pi": "π",
    "rho": "ρ",
    "sigma": "σ",
    "tau": "τ",
    "phi": "φ",
    "psi": "ψ",
    "omega": "ω",
}
# From here on, the digits of a number are grouped in thousands.
_SMALLEST_GROUPED = 10_000
# The width of a subscript or a power, as a share of that of the same text on the line.
_SCRIPT_SCALE = 0.65


class Case(NamedTuple):
    """One line of a piecewise term. A condition of None stands for "otherwise"."""

    value: Term
    condition: Term | None


@dataclass(frozen=True)
class Term:
    """A typeset formula, with what is needed to make it a part of another."""

    tree: Formula
    precedence: Precedence = Precedence.ATOM
    # Those of a piecewise term, so that another can take them in.
    cases: tuple[Case, ...] = ()
    # For a condition: the subscripts whose values it lists.
    letters: frozenset[str] = frozenset()

    def within(self, precedence: Precedence) -> Formula:
        """The tree, in brackets if the term is looser than `precedence`."""
        return self.tree if self.precedence >= precedence else fenced("(", ")", self.tree)

    @property
    def atom(self) -> Formula:
        """The tree in a form that can carry a subscript or a power."""
        return self.within(Precedence.ATOM)


# The parts of a tree. cbadsl/results/mathematics.py lists them.


def sign(text: str) -> Formula:
    return Sign(text)


def upright(text: str) -> Formula:
    """Text that is not set in italics, as a function's name is not."""
    return Upright(text)


def words(text: Message) -> Formula:
    """Words that the report translates."""
    return Words(text)


def fenced(opening: str, closing: str, body: Formula) -> Formula:
    return Fenced(opening, closing, body)


def row(*parts: Formula) -> Formula:
    """Parts side by side."""
    return parts[0] if len(parts) == 1 else Row(parts)


def stacked(lines: Sequence[Formula]) -> Formula:
    """Parts one under another."""
    return Lines("", tuple((line,) for line in lines))


def interleaved(parts: Sequence[Formula], separator: Formula) -> list[Formula]:
    """The parts, with a separator between each two."""
    pieces: list[Formula] = []
    for part in parts:
        if pieces:
            pieces.append(separator)
        pieces.append(part)
    return pieces


def separated(parts: Sequence[Formula], separator: Formula) -> Formula:
    """Parts side by side, with a separator between each two."""
    return row(*interleaved(parts, separator))


def listed(parts: Sequence[Formula]) -> Formula:
    """Parts with commas between them, or semicolons in a language that has a decimal comma."""
    return separated(parts, Comma())


def subscripts(indices: Sequence[Formula]) -> Formula:
    """Subscripts with a comma between them in every language, unless it would stand between digits."""
    for first, second in pairwise(indices):
        if isinstance(second, Digits) and not isinstance(first, Name):
            return listed(indices)
    return separated(indices, sign(","))


# Terms.


def name(text: str) -> Term:
    """A quantity's symbol. The name of a Greek letter becomes that letter."""
    return Term(Name(_GREEK.get(text, text)))


def subscripted(base: Term, indices: Sequence[Formula]) -> Term:
    if not indices:
        return base
    return Term(Subscripted(base.atom, subscripts(indices)))


def number(value: float, unit: str = "") -> Term:
    """A number to twelve digits, with its unit."""
    if math.isnan(value):
        return Term(words(msg("missing")))
    if math.isinf(value):
        return Term(sign("∞" if value > 0 else "−∞"))
    term = in_unit(_magnitude(abs(value)), unit)
    return negated(term) if value < 0 else term


def _magnitude(value: float) -> Term:
    digits, _, exponent = f"{value:.12g}".partition("e")
    if not exponent:
        return Term(Digits(f"{value:,.12g}" if value >= _SMALLEST_GROUPED else digits))
    power_of_ten = Raised(Digits("10"), number(int(exponent)).tree)
    if digits == "1":
        return Term(power_of_ten, Precedence.POWER)
    return Term(row(Digits(digits), sign("×"), power_of_ten), Precedence.PRODUCT)


def in_unit(term: Term, unit: str) -> Term:
    """A term followed by a unit. Each case of a piecewise term gets its own."""
    if not unit:
        return term
    if term.cases:
        return piecewise([Case(in_unit(case.value, unit), case.condition) for case in term.cases])
    precedence = Precedence.FRACTION if term.precedence is Precedence.ATOM else Precedence.PRODUCT
    return Term(row(term.within(Precedence.PRODUCT), UnitName(unit)), precedence)


def negated(term: Term) -> Term:
    return Term(row(sign("−"), term.within(Precedence.PRODUCT)), Precedence.SUM)


def _without_minus(term: Term) -> Term | None:
    """What `negated` was given, if the term came from there."""
    match term.tree:
        case Row(parts=(Sign(text="−"), positive)):
            return Term(positive, Precedence.PRODUCT)
    return None


def plus(left: Term, right: Term) -> Term:
    """A sum. `a + −b` is written `a − b`."""
    positive = _without_minus(right)
    if positive is not None:
        return minus(left, positive)
    return _infix(left, "+", right, Precedence.SUM)


def minus(left: Term, right: Term) -> Term:
    return _infix(left, "−", right, Precedence.SUM)


def _infix(left: Term, text: str, right: Term, precedence: Precedence) -> Term:
    """A sum or a product. Whatever stands on the right is bracketed if it is a sum."""
    return Term(row(left.within(precedence), sign(text), right.within(Precedence.PRODUCT)), precedence)


def times(left: Term, right: Term) -> Term:
    """A product. A minus sign on the left goes in front of the whole."""
    positive = _without_minus(left)
    if positive is not None:
        return negated(times(positive, right))
    return _infix(left, "·", right, Precedence.PRODUCT)


def fraction(over: Term, under: Term) -> Term:
    """A fraction. A minus sign above goes in front of the whole."""
    positive = _without_minus(over)
    if positive is not None:
        return negated(fraction(positive, under))
    return Term(Fraction(over.tree, under.tree), Precedence.FRACTION)


def power(base: Term, exponent: Term) -> Term:
    return Term(Raised(base.atom, exponent.tree), Precedence.POWER)


def compared(left: Term, operator: str, right: Term) -> Term:
    """A comparison. `operator` is as the language writes it."""
    tree = row(left.within(Precedence.SUM), sign(_COMPARISON_SIGNS[operator]), right.within(Precedence.SUM))
    return Term(tree, Precedence.COMPARISON)


def both(left: Term, right: Term) -> Term:
    return Term(
        row(left.within(Precedence.AND), words(msg("and")), right.within(Precedence.AND)), Precedence.AND
    )


def side_by_side(left: Term, right: Term) -> Term:
    """Two conditions of one case, with a comma between them. In Spanish, "and" would be taken for the year's `y`."""
    return Term(row(left.within(Precedence.AND), upright(BOTH), right.within(Precedence.AND)), Precedence.AND)


def either(left: Term, right: Term) -> Term:
    return Term(
        row(left.within(Precedence.AND), words(msg("or")), right.within(Precedence.AND)), Precedence.OR
    )


def inverted(condition: Term) -> Term:
    return Term(row(words(msg("not")), condition.atom), Precedence.NOT)


def applied(function: str, arguments: Sequence[Formula]) -> Term:
    """A call of a function. A square root and an absolute value get their own signs."""
    if function == "sqrt" and len(arguments) == 1:
        return Term(SquareRoot(arguments[0]), Precedence.POWER)
    if function == "abs" and len(arguments) == 1:
        return Term(fenced("|", "|", arguments[0]))
    return Term(row(upright(function), fenced("(", ")", listed(arguments))), Precedence.POWER)


def big(operator: str, under: Formula, body: Term) -> Term:
    """A ∑, min or max with its range beneath it. It reaches over a whole product, so it is bracketed as a sum is."""
    inner = body.tree if isinstance(body.tree, BigOperator) else body.within(Precedence.PRODUCT)
    return Term(BigOperator(operator, under, inner), Precedence.SUM)


def piecewise(cases: Sequence[Case]) -> Term:
    """Cases after a brace, of which the first that holds applies. Cases within cases become one list."""
    if len(cases) == 1:
        return cases[0].value
    flat: list[Case] = []
    for case in cases:
        if not case.value.cases:
            flat.append(case)
        for inner in case.value.cases:
            flat.append(Case(inner.value, _nested_condition(case.condition, inner.condition)))
    lines = tuple((case.value.tree, _if_or_otherwise(case.condition)) for case in flat)
    return Term(Lines("{", lines), Precedence.CASES, tuple(flat))


def _if_or_otherwise(condition: Term | None) -> Formula:
    if condition is None:
        return words(msg("otherwise"))
    return row(words(msg("if")), condition.tree)


def _nested_condition(outer: Term | None, inner: Term | None) -> Term | None:
    """The condition of a case within a case."""
    if outer is None or inner is None:
        return outer or inner
    # The inner one then lists some of the labels that the outer one does.
    if outer.letters and outer.letters <= inner.letters:
        return inner
    condition = side_by_side(inner, outer) if YEAR_LETTER in inner.letters else side_by_side(outer, inner)
    if outer.letters and inner.letters:
        return replace(condition, letters=outer.letters | inner.letters)
    return condition


def equation(left: Term, right: Term) -> Formula:
    """`left = right`. A condition on the right is bracketed."""
    is_condition = Precedence.OR <= right.precedence <= Precedence.COMPARISON
    return row(left.tree, sign("="), right.atom if is_condition else right.tree)


# Measures of a tree.


def width(tree: Formula) -> float:
    """About how many letters wide it is set."""
    match tree:
        case Name() | Digits() | Upright() | UnitName():
            return len(tree.text)
        case Sign() | Comma():
            return 2
        case Row():
            return sum(map(width, tree.parts))
        case Subscripted():
            return width(tree.base) + _SCRIPT_SCALE * width(tree.index)
        case Raised():
            return width(tree.base) + _SCRIPT_SCALE * width(tree.power)
        case Tagged():
            return width(tree.base) + _SCRIPT_SCALE * max(width(tree.index), width(tree.tag))
        case Words():
            text = tree.message.values.get("text", tree.message.template)
            return len(str(text)) + 3
        case Fraction():
            return max(width(tree.over), width(tree.under)) + 1
        case SquareRoot():
            return width(tree.body)
        case Fenced():
            return 2 + width(tree.body)
        case BigOperator():
            return sum((1, width(tree.under), width(tree.body)))
        case Lines():
            columns = zip(*tree.rows, strict=True)
            return 2 + sum(max(map(width, column)) + 1 for column in columns)
        case _:
            assert_never(tree)


def size(tree: Formula) -> int:
    """How many parts it has. Each row of cells counts as a part too."""
    match tree:
        case Name() | Sign() | Digits() | Upright() | UnitName() | Words() | Comma():
            return 1
        case Row():
            return 1 + sum(map(size, tree.parts))
        case Subscripted():
            return 1 + size(tree.base) + size(tree.index)
        case Raised():
            return 1 + size(tree.base) + size(tree.power)
        case Tagged():
            return 1 + size(tree.base) + size(tree.index) + size(tree.tag)
        case Fraction():
            return 1 + size(tree.over) + size(tree.under)
        case SquareRoot() | Fenced():
            return 1 + size(tree.body)
        case BigOperator():
            return 1 + size(tree.under) + size(tree.body)
        case Lines():
            return 1 + sum(1 + sum(map(size, cells)) for cells in tree.rows)
        case _:
            assert_never(tree)
