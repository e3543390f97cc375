"""TRANSITION: use operators.py, and match on `Operator` in each back end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Elementwise:
    """`numpy` and `casadi` name a function of that library; `symbol` is Python's operator, if it has one."""

    numpy: str
    casadi: str
    units: Literal["same", "plain", "compare", "logic", "own"]
    symbol: str | None = None
    precedence: int = 9

    @property
    def is_condition(self) -> bool:
        return self.units in ("compare", "logic")


ELEMENTWISE = {
    "add": Elementwise("add", "plus", "same", "+", 4),
    "subtract": Elementwise("subtract", "minus", "same", "-", 4),
    "multiply": Elementwise("multiply", "times", "own", "*", 5),
    "divide": Elementwise("divide", "rdivide", "own", "/", 5),
    "negate": Elementwise("negative", "minus", "same", "-", 6),
    "power": Elementwise("power", "power", "own", "**", 7),
    "exp": Elementwise("exp", "exp", "plain"),
    "expm1": Elementwise("expm1", "expm1", "plain"),
    "ln": Elementwise("log", "log", "plain"),
    "tanh": Elementwise("tanh", "tanh", "plain"),
    "sqrt": Elementwise("sqrt", "sqrt", "own"),
    "abs": Elementwise("abs", "fabs", "same"),
    "min": Elementwise("minimum", "fmin", "same"),
    "max": Elementwise("maximum", "fmax", "same"),
    "where": Elementwise("where", "if_else", "own"),
    "<": Elementwise("less", "lt", "compare", "<", 2),
    "<=": Elementwise("less_equal", "le", "compare", "<=", 2),
    ">": Elementwise("greater", "gt", "compare", ">", 2),
    ">=": Elementwise("greater_equal", "ge", "compare", ">=", 2),
    "==": Elementwise("equal", "eq", "compare", "==", 2),
    "!=": Elementwise("not_equal", "ne", "compare", "!=", 2),
    "and": Elementwise("logical_and", "logic_and", "logic"),
    "or": Elementwise("logical_or", "logic_or", "logic"),
    "not": Elementwise("logical_not", "logic_not", "logic"),
}

# Each reduction along a dimension: numpy's method, and the operation that it repeats.
REDUCTIONS = {"sum": ("sum", "add"), "lowest": ("min", "min"), "highest": ("max", "max")}
