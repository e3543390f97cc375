"""Draws the parts of a made-up file, and lays them out one statement to a line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from hypothesis import strategies as st

Choice = TypeVar("Choice")

STOCK_BLOCK = 'stock "Made up"'

# A number is drawn from a grid of this many steps.
_STEPS = 100

# Ways to join positive yearly values into another, which is smooth in them.
_FORMS = (
    "{a} + {b}",
    "{a} * sqrt({b})",
    "{a} / (1 + {b})",
    "exp(-{a} / (1 + {a}))",
    "ln(1 + {a})",
    "{a}^0.5 + tanh({b})",
    "when year > first_year + 1 then {a} else {b}",
    "mean({a}, over = year) + {b}",
    "previous({a}, first = 1) + {b}",
    "accumulate({a}, over = year, times = 0.5)",
    "{a} + (year > first_year) + (year > first_year + 1)",
)


class StockWriter:
    """One made-up file, while it is being written. It begins with the `stock` block and its years.

    `is_fitted` says whether the stock has estimates and a likelihood, and `has_advice` whether it gives advice.
    """

    def __init__(self, draw: st.DrawFn, family: str, *, is_fitted: bool, has_advice: bool) -> None:
        self._draw = draw
        self.is_fitted = is_fitted
        self.has_advice = has_advice
        self.first_year = self.one_of(1990, 1)
        self.year_count = self.whole(5, 9)
        self._definitions: list[str] = []
        self._blocks: dict[str, list[str]] = {}
        self.add(
            STOCK_BLOCK,
            "language = 1",
            f"model = {family}",
            f"years = {self.first_year}..{self.first_year + self.year_count - 1}",
            "numbers = thousands",
        )

    # Choices. Hypothesis simplifies a failing stock toward the first choice, the lowest number and False.

    def whole(self, low: int, high: int) -> int:
        """A whole number, which may be either limit."""
        return self._draw(st.integers(low, high))

    def perhaps(self) -> bool:
        return self._draw(st.booleans())

    def seldom(self) -> bool:
        """True about one time in four."""
        return self.whole(0, 3) == 3

    def one_of(self, *choices: Choice) -> Choice:
        return choices[self.whole(0, len(choices) - 1)]

    # Formulas, as text.

    def number(self, low: float, high: float, unit: str = "") -> str:
        """A number such as `0.35` or `120 t`."""
        return _spell_number(low + (high - low) * self.whole(0, _STEPS) / _STEPS, unit)

    def numbers(self, count: int, low: float, high: float) -> str:
        """A list of plain numbers."""
        items = [self.number(low, high) for _ in range(count)]
        return f"[{', '.join(items)}]"

    def series(self, low: float, high: float, unit: str = "") -> str:
        """A number for each year."""
        series = f"by year {self.numbers(self.year_count, low, high)}"
        return f"{series} in {unit}" if unit else series

    def estimate(self, start: str, *arguments: str) -> str:
        """An estimate that begins at `start`. In a stock that is not fitted, it is just `start`."""
        if not self.is_fitted:
            return start
        return f"estimate({', '.join([start, *arguments])})"

    def value(self, low: float, high: float, unit: str = "") -> str:
        """A number, which in a fitted stock may be estimated."""
        start = self.number(low, high, unit)
        if not self.perhaps():
            return start
        lower = _spell_number(low / 2, unit)
        upper = _spell_number(2 * high, unit)
        return self.estimate(start, f"within = {lower}..{upper}")

    def formula(self, leaves: Sequence[str], depth: int = 2) -> str:
        """A smooth, positive formula of positive yearly `leaves`."""
        if depth == 0:
            return self.one_of(*leaves, "1.5")
        form = self.one_of(*_FORMS)
        parts = {"a": f"({self.formula(leaves, depth - 1)})"}
        if "{b}" in form:
            parts["b"] = f"({self.formula(leaves, depth - 1)})"
        return form.format(**parts)

    # Statements.

    def add(self, block: str, *statements: str) -> None:
        """Adds statements to the block with this heading, such as `fleet north`. It opens the block if need be."""
        self._blocks.setdefault(block, []).extend(statements)

    def add_some(self, block: str, *statements: str) -> None:
        """Adds any, all or none of these statements."""
        chosen = [statement for statement in statements if self.perhaps()]
        self.add(block, *chosen)

    def define(self, name: str, formula: str) -> None:
        """Adds a `let`."""
        self._definitions.append(f"let {name} = {formula}")

    def observe(self, name: str, data: str, distribution: str) -> None:
        """In a fitted stock, adds some data and their likelihood component."""
        if self.is_fitted:
            self.add("data", f"{name}_data = {data}")
            self.add("likelihood", f"{name}: {name}_data ~ {distribution}")

    def text(self) -> str:
        """The whole file."""
        blocks = []
        for heading, statements in self._blocks.items():
            body = "".join(f"  {statement}\n" for statement in statements)
            blocks.append(f"{heading} {{\n{body}}}")
        stock_block, *other_blocks = blocks
        return "\n".join([stock_block, *self._definitions, *other_blocks]) + "\n"


def _spell_number(value: float, unit: str) -> str:
    text = f"{value:.4g}"
    if not unit:
        return text
    # With a unit, three decimals could be read as thousands, and are refused.
    decimals = text.partition(".")[2]
    if len(decimals) == 3 and "e" not in text:
        text += "0"
    return f"{text} {unit}"


# A family's way to write one made-up stock.
Strategy = Callable[[StockWriter], None]
