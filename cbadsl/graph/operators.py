"""The operators that act cell by cell, and those that reduce a dimension to one cell."""

from __future__ import annotations

from enum import StrEnum
from typing import assert_never


class Operator(StrEnum):
    """An operation on each cell by itself."""

    ADD = "add"
    SUBTRACT = "subtract"
    MULTIPLY = "multiply"
    DIVIDE = "divide"
    NEGATE = "negate"
    POWER = "power"
    EXP = "exp"
    EXPM1 = "expm1"
    LN = "ln"
    TANH = "tanh"
    SQRT = "sqrt"
    ABS = "abs"
    MIN = "min"
    MAX = "max"
    WHERE = "where"
    LESS = "<"
    LESS_OR_EQUAL = "<="
    GREATER = ">"
    GREATER_OR_EQUAL = ">="
    EQUAL = "=="
    NOT_EQUAL = "!="
    AND = "and"
    OR = "or"
    NOT = "not"

    @property
    def is_comparison(self) -> bool:
        return self in _COMPARISONS

    @property
    def is_condition(self) -> bool:
        """Whether it gives true or false."""
        return self in _COMPARISONS or self in _LOGIC


_COMPARISONS = {
    Operator.LESS,
    Operator.LESS_OR_EQUAL,
    Operator.GREATER,
    Operator.GREATER_OR_EQUAL,
    Operator.EQUAL,
    Operator.NOT_EQUAL,
}
_LOGIC = {Operator.AND, Operator.OR, Operator.NOT}


class Reduction(StrEnum):
    """A way to make one value of all the cells along a dimension."""

    SUM = "sum"
    LOWEST = "lowest"
    HIGHEST = "highest"


def numpy_method(reduction: Reduction) -> str:
    """The name of a reduction among the methods of numpy's arrays."""
    match reduction:
        case Reduction.SUM:
            return "sum"
        case Reduction.LOWEST:
            return "min"
        case Reduction.HIGHEST:
            return "max"
        case _:
            assert_never(reduction)


def numpy_function(operator: Operator) -> str:
    """The name of an operator among numpy's functions."""
    match operator:
        case Operator.ADD:
            return "add"
        case Operator.SUBTRACT:
            return "subtract"
        case Operator.MULTIPLY:
            return "multiply"
        case Operator.DIVIDE:
            return "divide"
        case Operator.NEGATE:
            return "negative"
        case Operator.POWER:
            return "power"
        case Operator.EXP:
            return "exp"
        case Operator.EXPM1:
            return "expm1"
        case Operator.LN:
            return "log"
        case Operator.TANH:
            return "tanh"
        case Operator.SQRT:
            return "sqrt"
        case Operator.ABS:
            return "abs"
        case Operator.MIN:
            return "minimum"
        case Operator.MAX:
            return "maximum"
        case Operator.WHERE:
            return "where"
        case Operator.LESS:
            return "less"
        case Operator.LESS_OR_EQUAL:
            return "less_equal"
        case Operator.GREATER:
            return "greater"
        case Operator.GREATER_OR_EQUAL:
            return "greater_equal"
        case Operator.EQUAL:
            return "equal"
        case Operator.NOT_EQUAL:
            return "not_equal"
        case Operator.AND:
            return "logical_and"
        case Operator.OR:
            return "logical_or"
        case Operator.NOT:
            return "logical_not"
        case _:
            assert_never(operator)
