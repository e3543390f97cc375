"""A piece of Python source, and each operator of the graph as numpy spells it."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, assert_never

from cbadsl.graph.operators import Operator, numpy_function


class Precedence(IntEnum):
    """How tightly Python binds an expression, from the loosest to the tightest."""

    # `a if condition else b`
    CHOICE = 0
    COMPARISON = 1
    SUM = 2
    PRODUCT = 3
    NEGATION = 4
    POWER = 5
    # A name, a number, a call or a subscript.
    ATOM = 6


class Code(NamedTuple):
    """A Python expression. A condition gives true and false, and any other gives numbers."""

    text: str
    precedence: Precedence = Precedence.ATOM
    is_condition: bool = False

    def within(self, precedence: Precedence) -> str:
        """The text, in brackets if it binds more loosely than `precedence`."""
        return self.text if self.precedence >= precedence else f"({self.text})"

    def tighter_than(self, precedence: Precedence) -> str:
        """The text, in brackets unless it binds more tightly than `precedence`."""
        return self.text if self.precedence > precedence else f"({self.text})"

    @property
    def atom(self) -> str:
        """The text in a form that a subscript or a method may follow."""
        return self.within(Precedence.ATOM)

    @property
    def numeric(self) -> Code:
        """The same values as numbers. numpy adds two conditions with `or`, so they must become 0 and 1."""
        if self.is_condition:
            return Code(f"1.0 * {self.atom}", Precedence.PRODUCT)
        return self


def call(function: str, *arguments: str) -> Code:
    """A call of a function."""
    return Code(f"{function}({', '.join(arguments)})")


def choice(chosen: Code, condition: str, otherwise: Code) -> Code:
    """A choice between whole arrays, of which Python computes only one."""
    first = chosen.tighter_than(Precedence.CHOICE)
    second = otherwise.tighter_than(Precedence.CHOICE)
    return Code(f"{first} if {condition} else {second}", Precedence.CHOICE)


def applied(operator: Operator, operands: Sequence[Code]) -> Code:
    """An operator on its operands, cell by cell."""
    numbers = [operand.numeric for operand in operands]
    match operator:
        case Operator.ADD:
            return _infix("+", Precedence.SUM, numbers)
        case Operator.SUBTRACT:
            return _infix("-", Precedence.SUM, numbers)
        case Operator.MULTIPLY:
            return _infix("*", Precedence.PRODUCT, numbers)
        case Operator.DIVIDE:
            return _infix("/", Precedence.PRODUCT, numbers)
        case Operator.NEGATE:
            return Code(f"-{numbers[0].tighter_than(Precedence.NEGATION)}", Precedence.NEGATION)
        case Operator.POWER:
            return _unchained("**", Precedence.POWER, numbers)
        case Operator.LESS:
            return _comparison("<", numbers)
        case Operator.LESS_OR_EQUAL:
            return _comparison("<=", numbers)
        case Operator.GREATER:
            return _comparison(">", numbers)
        case Operator.GREATER_OR_EQUAL:
            return _comparison(">=", numbers)
        case Operator.EQUAL:
            return _comparison("==", numbers)
        case Operator.NOT_EQUAL:
            return _comparison("!=", numbers)
        case Operator.EXP | Operator.EXPM1 | Operator.LN | Operator.TANH | Operator.SQRT | Operator.ABS:
            return _numpy_call(operator, numbers)
        case Operator.MIN | Operator.MAX:
            return _numpy_call(operator, numbers)
        case Operator.WHERE:
            return _numpy_call(operator, [operands[0], *numbers[1:]])
        case Operator.AND | Operator.OR | Operator.NOT:
            return _numpy_call(operator, operands)
        case _:
            assert_never(operator)


def _infix(sign: str, precedence: Precedence, operands: Sequence[Code]) -> Code:
    """An operator that Python reads from left to right, as in `a - b - c`."""
    left, right = operands
    return Code(f"{left.within(precedence)} {sign} {right.tighter_than(precedence)}", precedence)


def _unchained(sign: str, precedence: Precedence, operands: Sequence[Code]) -> Code:
    """An operator that means something else in a chain, as in `a ** b ** c` or `a < b < c`."""
    left, right = operands
    return Code(f"{left.tighter_than(precedence)} {sign} {right.tighter_than(precedence)}", precedence)


def _comparison(sign: str, operands: Sequence[Code]) -> Code:
    return _unchained(sign, Precedence.COMPARISON, operands)._replace(is_condition=True)


def _numpy_call(operator: Operator, operands: Sequence[Code]) -> Code:
    arguments = ", ".join([operand.text for operand in operands])
    return Code(f"np.{numpy_function(operator)}({arguments})", is_condition=operator.is_condition)
