"""Draws the parts of a file, and lays them out one statement to a line."""

from __future__ import annotations

from typing import TypeVar

from hypothesis import strategies as st

T = TypeVar("T")
_STEPS = 100


class Writer:
    def __init__(self, draw: st.DrawFn, family: str, *, fitted: bool, advice: bool) -> None:
        self.draw, self.fitted, self.advice = draw, fitted, advice
        self.first_year, self.years = self.one_of(1990, 1), self.whole(5, 9)
        self._lets: list[str] = []
        self._blocks: dict[str, list[str]] = {}
        self.add(
            'stock "Made up"',
            "language = 1",
            f"model = {family}",
            f"years = {self.first_year}..{self.first_year + self.years - 1}",
            "numbers = thousands",
        )

    def one_of(self, *choices: T) -> T:
        return choices[self.whole(0, len(choices) - 1)]

    def perhaps(self) -> bool:
        return self.draw(st.booleans())

    def whole(self, low: int, high: int) -> int:
        return self.draw(st.integers(low, high))

    def number(self, low: float, high: float, unit: str = "") -> str:
        return _spelled(low + (high - low) * self.whole(0, _STEPS) / _STEPS, unit)

    def numbers(self, count: int, low: float, high: float) -> str:
        return f"[{', '.join(self.number(low, high) for _ in range(count))}]"

    def series(self, low: float, high: float, unit: str = "") -> str:
        return f"by year {self.numbers(self.years, low, high)}" + (f" in {unit}" if unit else "")

    def estimate(self, start: str, *arguments: str) -> str:
        return f"estimate({', '.join((start, *arguments))})" if self.fitted else start

    def value(self, low: float, high: float, unit: str = "") -> str:
        """A number, which in a fitted stock may be estimated."""
        start, within = self.number(low, high, unit), f"{_spelled(low / 2, unit)}..{_spelled(2 * high, unit)}"
        return self.estimate(start, f"within = {within}") if self.perhaps() else start

    def add(self, block: str, *statements: str) -> None:
        self._blocks.setdefault(block, []).extend(statements)

    def define(self, statement: str) -> None:
        self._lets.append(statement)

    def observe(self, name: str, data: str, distribution: str) -> None:
        if self.fitted:
            self.add("data", f"{name}_data = {data}")
            self.add("likelihood", f"{name}: {name}_data ~ {distribution}")

    def formula(self, leaves: tuple[str, ...], depth: int = 2) -> str:
        """A smooth, positive formula of positive yearly `leaves`."""
        if depth == 0:
            return self.one_of(*leaves, "1.5")
        form = self.one_of(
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
        return form.format(**{x: f"({self.formula(leaves, depth - 1)})" for x in "ab" if f"{{{x}}}" in form})

    def text(self) -> str:
        blocks = [
            "\n".join([f"{head} {{", *(f"  {s}" for s in own), "}"]) for head, own in self._blocks.items()
        ]
        return "\n".join([blocks[0], *self._lets, *blocks[1:], ""])


def _spelled(value: float, unit: str) -> str:
    text = f"{value:.4g}"
    # With a unit, three decimals could be read as thousands, and are refused.
    return f"{text}{'0' * (len(text.partition('.')[2]) == 3 and 'e' not in text)} {unit}" if unit else text
