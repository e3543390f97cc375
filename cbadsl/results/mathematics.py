"""Typeset formulas: trees that each format of the report writes in its own way.

results.json stores each part as a list, whose first item says what kind of part it is:

    ["name", "ssb"]                 ["row", part, ...]
    ["function", "exp"]             ["frac", over, under]
    ["number", "0.5"]               ["sub", base, index]
    ["sign", "+"]                   ["sup", base, power]
    ["unit", "millions"]            ["subsup", base, index, tag]
    ["words", SENTENCE]             ["root", body]
    ["comma"]                       ["fence", "(", ")", body]
    ["big", "∑", under, body]       ["lines", "{", [cell, ...], ...]
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import assert_never

from cbadsl.language.messages import Message


@dataclass(frozen=True)
class _Text:
    """A part that is one piece of text. Parts of different kinds are never equal."""

    text: str


class Name(_Text):
    """A quantity, set in italics."""


class Upright(_Text):
    """Text that is not set in italics, such as a function's name."""


class Digits(_Text):
    """A number, written with a decimal point."""


class Sign(_Text):
    """An operator or a relation, such as + or =."""


class UnitName(_Text):
    """The unit after a number."""


@dataclass(frozen=True)
class Words:
    """Words that the report translates."""

    message: Message


@dataclass(frozen=True)
class Comma:
    """A comma, or a semicolon in a language that has a decimal comma."""


@dataclass(frozen=True)
class Row:
    """Parts side by side."""

    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Fraction:
    """One part over another."""

    over: Formula
    under: Formula


@dataclass(frozen=True)
class Subscripted:
    """A part with a subscript."""

    base: Formula
    index: Formula


@dataclass(frozen=True)
class Raised:
    """A part with a power or a tag above it."""

    base: Formula
    power: Formula


@dataclass(frozen=True)
class Tagged:
    """A part with a subscript, and a tag above that."""

    base: Formula
    index: Formula
    tag: Formula


@dataclass(frozen=True)
class SquareRoot:
    """A part under a root sign."""

    body: Formula


@dataclass(frozen=True)
class Fenced:
    """A part in brackets."""

    opening: str
    closing: str
    body: Formula


@dataclass(frozen=True)
class BigOperator:
    """A sign such as ∑, or a word such as max, with its range under it."""

    operator: str
    under: Formula
    body: Formula


@dataclass(frozen=True)
class Lines:
    """Rows of cells, one under another. The tall brace that opens them may be empty."""

    brace: str
    rows: tuple[tuple[Formula, ...], ...]


# A part that has no parts of its own.
Leaf = Name | Upright | Digits | Sign | UnitName | Words | Comma
Formula = Leaf | Row | Fraction | Subscripted | Raised | Tagged | SquareRoot | Fenced | BigOperator | Lines


def formula_to_json(formula: Formula) -> list[object]:
    """A formula as results.json stores it."""
    match formula:
        case Name():
            return ["name", formula.text]
        case Sign():
            return ["sign", formula.text]
        case Row():
            return ["row", *map(formula_to_json, formula.parts)]
        case Digits():
            return ["number", formula.text]
        case Upright():
            return ["function", formula.text]
        case UnitName():
            return ["unit", formula.text]
        case Words():
            return ["words", formula.message.to_json()]
        case Comma():
            return ["comma"]
        case Fraction():
            return ["frac", formula_to_json(formula.over), formula_to_json(formula.under)]
        case Subscripted():
            return ["sub", formula_to_json(formula.base), formula_to_json(formula.index)]
        case Raised():
            return ["sup", formula_to_json(formula.base), formula_to_json(formula.power)]
        case Tagged():
            return ["subsup", *map(formula_to_json, (formula.base, formula.index, formula.tag))]
        case SquareRoot():
            return ["root", formula_to_json(formula.body)]
        case Fenced():
            return ["fence", formula.opening, formula.closing, formula_to_json(formula.body)]
        case BigOperator():
            return ["big", formula.operator, formula_to_json(formula.under), formula_to_json(formula.body)]
        case Lines():
            rows = [list(map(formula_to_json, cells)) for cells in formula.rows]
            return ["lines", formula.brace, *rows]
        case _:
            assert_never(formula)


def formula_from_json(stored: object, read_sentence: Callable[[object], Message]) -> Formula:
    """The formula that some lists stand for. It raises a ValueError if they are damaged, as `read_sentence` must."""

    def read(part: object) -> Formula:
        match part:
            case ["name", str(text)]:
                return Name(text)
            case ["sign", str(text)]:
                return Sign(text)
            case ["row", *parts]:
                return Row(tuple(map(read, parts)))
            case ["number", str(text)]:
                return Digits(text)
            case ["function", str(text)]:
                return Upright(text)
            case ["unit", str(text)]:
                return UnitName(text)
            case ["words", sentence]:
                return Words(read_sentence(sentence))
            case ["comma"]:
                return Comma()
            case ["frac", over, under]:
                return Fraction(read(over), read(under))
            case ["sub", base, index]:
                return Subscripted(read(base), read(index))
            case ["sup", base, power]:
                return Raised(read(base), read(power))
            case ["subsup", base, index, tag]:
                return Tagged(read(base), read(index), read(tag))
            case ["root", body]:
                return SquareRoot(read(body))
            case ["fence", str(opening), str(closing), body]:
                return Fenced(opening, closing, read(body))
            case ["big", str(operator), under, body]:
                return BigOperator(operator, read(under), read(body))
            case ["lines", str(brace), *rows]:
                return Lines(brace, tuple(map(read_cells, rows)))
        raise ValueError("a typeset formula is needed")

    def read_cells(cells: object) -> tuple[Formula, ...]:
        if not isinstance(cells, list):
            raise ValueError("a list of cells is needed")
        return tuple(map(read, cells))

    return read(stored)
