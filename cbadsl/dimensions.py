"""The dimensions that arrays run over. The spec, the tables and the graph all use this one type."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from cbadsl.language.messages import Message, msg

# A year, an age, the lower edge of a bin, or a word such as "north".
Label = int | float | str


class Role(StrEnum):
    """What a dimension is for. Every array keeps its dimensions in this order, and then by name.

    A model has at most one dimension of years, of seasons and of ages, and each is named after its role.
    So `Role.AGE` also serves as that dimension's name.
    """

    YEAR = "year"
    SEASON = "season"
    # Parts of the stock or of its data, such as sexes or areas.
    GROUP = "group"
    AGE = "age"
    # Bins of a measurement, such as length.
    SIZE = "size"
    # Used inside a calculation, such as the true ages of an ageing-error matrix.
    AUXILIARY = "auxiliary"


# The name of the rows of an ageing-error matrix.
TRUE_AGE = "true_age"
# The names of the dimensions that a `stock` block may declare beside its years, seasons and ages.
SEX = "sex"
AREA = "area"
GROWTH_PATTERN = "growth_pattern"
LENGTH_NAME = "length"
# The areas again, as the places to which fish move.
DESTINATION = "destination"
# How files and tables name the females and the males. Never 1 and 2, on which institutes disagree.
SEX_WORDS = (("f", "h", "female", "females", "hembra", "hembras"), ("m", "male", "males", "macho", "machos"))

_RANK = {role: rank for rank, role in enumerate(Role)}


@dataclass(frozen=True)
class Dimension:
    """A dimension, or a part of one.

    Labels are all numbers, in rising order, or all words, in the order in which they were declared.
    A dimension of bins has `edges`: the lower and the upper edge of each label's bin.
    """

    name: str
    role: Role
    labels: tuple[Label, ...]
    edges: tuple[tuple[float, float], ...] | None = None

    @staticmethod
    def of(role: Role, labels: Iterable[int]) -> Dimension:
        """The years, the seasons or the ages."""
        return Dimension(role.value, role, tuple(labels))

    @staticmethod
    def of_words(name: str, words: Iterable[str]) -> Dimension:
        """Groups such as `area` with "north" and "south"."""
        labels = tuple(words)
        if not labels or len(set(labels)) < len(labels):
            raise ValueError(f"{name} needs words that differ from one another")
        return Dimension(name, Role.GROUP, labels)

    @staticmethod
    def of_bins(name: str, edges: Iterable[float]) -> Dimension:
        """Bins between rising edges. Each is labelled by its lower edge."""
        bins = tuple(pairwise(edges))
        if not bins or any(lower >= upper for lower, upper in bins):
            raise ValueError(f"{name} needs two or more edges, in rising order")
        labels = tuple(int(lower) if lower == int(lower) else lower for lower, _ in bins)
        return Dimension(name, Role.SIZE, labels, bins)

    @staticmethod
    def joined(parts: Sequence[Dimension]) -> Dimension:
        """Parts of one dimension, one after another."""
        labels = tuple(label for part in parts for label in part.labels)
        edges = tuple(edge for part in parts for edge in part.edges or ())
        return Dimension(parts[0].name, parts[0].role, labels, edges or None)

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        return f"{self.name} {spell_labels(self.labels)}"

    @property
    def has_words(self) -> bool:
        return bool(self.labels) and isinstance(self.labels[0], str)

    @property
    def whole_numbers(self) -> tuple[int, ...]:
        """The labels of a dimension that counts, as years, seasons and ages do."""
        return tuple(self._whole(label) for label in self.labels)

    @property
    def first(self) -> int:
        """The first year, season or age."""
        return self._whole(self.labels[0])

    @property
    def last(self) -> int:
        """The last year, season or age."""
        return self._whole(self.labels[-1])

    def _whole(self, label: Label) -> int:
        if isinstance(label, str) or label != int(label):
            raise TypeError(f"the labels of {self.name} are not whole numbers")
        return int(label)

    def only(self, labels: Iterable[Label]) -> Dimension:
        """The same dimension with these labels. Years may lie beyond its own, as a projection's do."""
        chosen = tuple(labels)
        if self.edges is None:
            return Dimension(self.name, self.role, chosen)
        edges = tuple(self.edges[position] for position in self.positions(chosen))
        return Dimension(self.name, self.role, chosen, edges)

    def positions(self, labels: Iterable[Label]) -> tuple[int, ...]:
        """Where each of these labels stands."""
        position = {label: index for index, label in enumerate(self.labels)}
        return tuple(position[label] for label in labels)

    def lacks(self, labels: Iterable[Label]) -> list[Label]:
        """Those of these labels that it does not have: numbers in rising order, and words as they came."""
        own = set(self.labels)
        lacking = [label for label in dict.fromkeys(labels) if label not in own]
        if any(isinstance(label, str) for label in lacking):
            return lacking
        return sorted(lacking)


Dimensions = tuple[Dimension, ...]


def ordered(dims: Iterable[Dimension]) -> Dimensions:
    """The dimensions in the order that every array keeps."""
    return tuple(sorted(dims, key=lambda dim: (_RANK[dim.role], dim.name)))


def classes_of(dims: Dimensions) -> Dimension | None:
    """The dimension over which a composition's shares run: its ages, or else the last that is not its years."""
    within_a_year = [dim for dim in dims if dim.role is not Role.YEAR]
    for dim in within_a_year:
        if dim.role is Role.AGE:
            return dim
    return within_a_year[-1] if within_a_year else None


def within_a_sample(dims: Dimensions) -> Dimensions:
    """The dimensions over which a composition's shares add up to 1: its classes, and with them its sexes.

    Ages at each length are conditional: each length of each sex is a sample of its own.
    """
    classes = classes_of(dims)
    if classes is None:
        return ()
    has_lengths = any(dim.role is Role.SIZE for dim in dims)
    if classes.role is Role.AGE and has_lengths:
        return (classes,)
    return tuple(dim for dim in dims if dim is classes or dim.name == SEX)


def spell_labels(labels: Iterable[Label]) -> str:
    """Labels for a message, with whole numbers in runs: `1990..1993, 1996`."""
    runs: list[list[Label]] = []
    for label in labels:
        if runs and _follows(label, runs[-1][-1]):
            runs[-1].append(label)
        else:
            runs.append([label])
    return ", ".join(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _follows(label: Label, before: Label) -> bool:
    if isinstance(label, numbers.Integral) and isinstance(before, numbers.Integral):
        return int(label) == int(before) + 1
    return False


def dimension_in_words(name: str, label: Label) -> Message:
    """A label after its dimension's name, such as `year 2001`. The usual names are translated."""
    written = str(label)
    if name == Role.YEAR:
        return msg("year {label}", label=written)
    if name == Role.SEASON:
        return msg("season {label}", label=written)
    if name == Role.AGE:
        return msg("age {label}", label=written)
    return msg("{name} {label}", name=name, label=written)
