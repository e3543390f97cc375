"""Named dimensions and their labels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

# Every array keeps its dimensions in this order; any other follows by name.
_ORDER = ("year", "season", "age")


@dataclass(frozen=True)
class Dim:
    """A dimension, or a part of one: `labels` are years, ages or seasons, in rising order."""

    name: str
    labels: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.labels)

    def only(self, labels: Iterable[int]) -> Dim:
        return Dim(self.name, tuple(labels))

    def positions(self, labels: Iterable[int]) -> tuple[int, ...]:
        position = {label: index for index, label in enumerate(self.labels)}
        return tuple(position[label] for label in labels)

    def lacks(self, labels: Iterable[int]) -> list[int]:
        return sorted(set(labels) - set(self.labels))

    def __str__(self) -> str:
        return f"{self.name} {spell_labels(self.labels)}"


Dims = tuple[Dim, ...]


def classes_of(dims: Dims) -> Dim | None:
    """The dimension over which a composition's shares run: its ages, or else its seasons."""
    within_a_year = [dim for dim in dims if dim.name != "year"]
    ages = [dim for dim in within_a_year if dim.name == "age"]
    return (ages or within_a_year)[-1] if within_a_year else None


def ordered(dims: Iterable[Dim]) -> Dims:
    return tuple(sorted(dims, key=lambda d: (_ORDER.index(d.name) if d.name in _ORDER else 3, d.name)))


def spell_labels(labels: Iterable[int]) -> str:
    """`1990..1993, 1996`"""
    runs: list[list[int]] = []
    for label in labels:
        if runs and label == runs[-1][1] + 1:
            runs[-1][1] = label
        else:
            runs.append([label, label])
    return ", ".join(str(first) if first == last else f"{first}..{last}" for first, last in runs)
