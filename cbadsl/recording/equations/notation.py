"""Typeset terms, with the brackets that precedence needs and no others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from cbadsl.language.messages import Message, msg
from cbadsl.results.mathematics import Formula

CASES, OR, AND, NOT, COMPARISON, SUM, PRODUCT, FRACTION, POWER, ATOM = range(10)
_INFIX = {
    "+": ("+", SUM),
    "-": ("−", SUM),
    "*": ("·", PRODUCT),
    "<": ("<", COMPARISON),
    "<=": ("≤", COMPARISON),
    ">": (">", COMPARISON),
    ">=": ("≥", COMPARISON),
    "==": ("=", COMPARISON),
    "!=": ("≠", COMPARISON),
}
_GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon eta theta kappa lambda mu nu pi rho sigma tau phi psi omega".split(),  # noqa: SIM905
        "αβγδεηθκλμνπρστφψω",
        strict=True,
    )
)


@dataclass(frozen=True)
class Term:
    """`cases` holds the values and conditions of a piecewise term, so that another can take them in.

    `letters` are the subscripts whose values a condition lists.
    """

    tree: Formula
    precedence: int = ATOM
    cases: tuple[tuple[Term, Term | None], ...] = ()
    letters: frozenset[str] = frozenset()

    def within(self, precedence: int) -> Formula:
        return self.tree if self.precedence >= precedence else ["fence", "(", ")", self.tree]


def words(text: Message) -> Formula:
    return ["words", text.to_json()]


def row(*parts: Formula) -> Formula:
    return parts[0] if len(parts) == 1 else ["row", *parts]


def listed(parts: Sequence[Formula]) -> Formula:
    return row(*[piece for part in parts for piece in (["comma"], part)][1:])


def subscripts(indices: Sequence[Formula]) -> Formula:
    """A comma in every language, unless it would stand between digits."""
    if any(first[0] != "name" and second[0] == "number" for first, second in pairwise(indices)):
        return listed(indices)
    return row(*[piece for index in indices for piece in (["sign", ","], index)][1:])


def name(text: str) -> Term:
    return Term(["name", _GREEK.get(text, text)])


def subscripted(base: Term, indices: Sequence[Formula]) -> Term:
    return Term(["sub", base.within(ATOM), subscripts(indices)]) if indices else base


def number(value: float, unit: str = "") -> Term:
    if value != value or abs(value) == float("inf"):
        return Term(words(msg("missing")) if value != value else ["sign", "∞" if value > 0 else "−∞"])
    digits, _, power = f"{abs(value):.12g}".partition("e")
    term = Term(["number", f"{abs(value):,.12g}" if abs(value) >= 1e4 and not power else digits])
    if power:
        scale = Term(["sup", ["number", "10"], number(int(power)).tree], POWER)
        term = scale if digits == "1" else Term(row(term.tree, ["sign", "×"], scale.tree), PRODUCT)
    term = in_unit(term, unit)
    return negated(term) if value < 0 else term


def in_unit(term: Term, unit: str) -> Term:
    if not unit:
        return term
    if term.cases:
        return piecewise([(in_unit(value, unit), condition) for value, condition in term.cases])
    return Term(row(term.within(PRODUCT), ["unit", unit]), FRACTION if term.precedence == ATOM else PRODUCT)


def negated(term: Term) -> Term:
    return Term(row(["sign", "−"], term.within(PRODUCT)), SUM)


def inverted(term: Term) -> Term:
    return Term(row(words(msg("not")), term.within(ATOM)), NOT)


def binary(operator: str, left: Term, right: Term) -> Term:
    if operator == "/" and (positive := _without_sign(left)):
        return negated(binary("/", positive, right))
    if operator == "/":
        return Term(["frac", left.tree, right.tree], FRACTION)
    if operator == "^":
        return Term(["sup", left.within(ATOM), right.tree], POWER)
    if operator in ("and", "or"):
        word, level = (msg("and"), AND) if operator == "and" else (msg("or"), OR)
        return Term(row(left.within(AND), words(word), right.within(AND)), level)
    sign, level = _INFIX[operator]
    if operator == "*" and (positive := _without_sign(left)):
        return negated(binary("*", positive, right))
    if operator == "+" and (positive := _without_sign(right)):
        return binary("-", left, positive)
    first = left.within(level + (level == COMPARISON))
    return Term(row(first, ["sign", sign], right.within(level + (level != PRODUCT))), level)


def _without_sign(term: Term) -> Term | None:
    is_negated = term.tree[:2] == ["row", ["sign", "−"]] and len(term.tree) == 3
    return Term(term.tree[2], PRODUCT) if is_negated else None


def applied(function: str, arguments: Sequence[Formula]) -> Term:
    if function in ("sqrt", "abs") and len(arguments) == 1:
        if function == "sqrt":
            return Term(["root", arguments[0]], POWER)
        return Term(["fence", "|", "|", arguments[0]])
    return Term(row(["function", function], ["fence", "(", ")", listed(arguments)]), POWER)


def big(sign: str, under: Formula, body: Term) -> Term:
    """A sum reaches over a whole product, so it is bracketed as a sum would be."""
    inner = body.tree if body.tree[0] == "big" else body.within(PRODUCT)
    return Term(["big", sign, under, inner], SUM)


def piecewise(cases: Sequence[tuple[Term, Term | None]]) -> Term:
    """The first case that holds applies. A condition of None stands for "otherwise"."""
    flat: list[tuple[Term, Term | None]] = []
    for value, condition in cases:
        for inner, also in value.cases or ((value, None),):
            flat.append((inner, _both(condition, also) if condition and also else condition or also))
    if len(cases) == 1:
        return cases[0][0]
    lines = [
        [value.tree, row(words(msg("if")), condition.tree) if condition else words(msg("otherwise"))]
        for value, condition in flat
    ]
    return Term(["lines", "{", *lines], CASES, tuple(flat))


def _both(first: Term, second: Term) -> Term:
    if first.letters and first.letters <= second.letters:
        return second
    # The year goes first, since in Spanish "and y" would read "y y".
    pair = (second, first) if "y" in second.letters else (first, second)
    letters = first.letters | second.letters if first.letters and second.letters else frozenset()
    return replace(binary("and", *pair), letters=letters)


def equation(left: Term, right: Term) -> Formula:
    is_condition = OR <= right.precedence <= COMPARISON
    return row(left.tree, ["sign", "="], right.within(ATOM) if is_condition else right.tree)


def width(tree: Formula) -> float:
    """About how many letters wide it is set."""
    match tree:
        case ["words", text]:
            return len(text["values"].get("text", text["template"])) + 3
        case ["sign", _] | ["comma"]:
            return 2
        case [_, str(text)]:
            return len(text)
        case ["frac", over, under]:
            return max(width(over), width(under)) + 1
        case ["sub" | "sup" | "subsup", base, *scripts]:
            return width(base) + 0.65 * max(map(width, scripts))
        case ["lines", _, *lines]:
            return 2 + sum(max(map(width, column)) + 1 for column in zip(*lines, strict=True))
    return sum(width(part) if isinstance(part, list) else 1 for part in tree[1:])


def size(tree: Formula) -> int:
    return 1 + sum(size(part) for part in tree if isinstance(part, list))
