"""The subscripts of an equation: which cells of each dimension are being spoken of."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from cbadsl.dimensions import TRUE_AGE, Dimension, Label, Role
from cbadsl.language.messages import msg
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.notation import Precedence, Term
from cbadsl.results.mathematics import Formula

# The report explains these letters in words.
USUAL_LETTERS: dict[str, str] = {
    Role.YEAR: notation.YEAR_LETTER,
    Role.AGE: "a",
    Role.SEASON: "s",
    TRUE_AGE: "a′",
}
# For a further dimension whose own first letter is in use.
_SPARE_LETTERS = "ijghv"
_MOST_RUNS = 3


@dataclass(frozen=True)
class Index:
    """A subscript, `letter + offset`, which takes each of `labels`. A single label is written as itself."""

    letter: str
    labels: tuple[Label, ...]
    # Only whole numbers can have an offset.
    offset: int = 0
    # For bins: the lower and the upper edge of each, which tell which bin follows which.
    bins: frozenset[tuple[float, float]] = frozenset()

    @staticmethod
    def only_at(label: Label) -> Index:
        """The subscript of one cell."""
        return Index("", (label,))

    @property
    def term(self) -> Term:
        if len(self.labels) == 1:
            return _label(self.labels[0])
        letter = notation.name(self.letter)
        if self.offset > 0:
            return notation.plus(letter, notation.number(self.offset))
        if self.offset < 0:
            return notation.minus(letter, notation.number(-self.offset))
        return letter

    @property
    def tree(self) -> Formula:
        return self.term.tree

    def shifted(self, by: int) -> Index:
        """The subscript `by` years or ages further on."""
        return Index(self.letter, _shifted(self.labels, by), self.offset + by, self.bins)

    def only(self, labels: Iterable[Label]) -> Index:
        """The same subscript, taking only those of its labels that are among these."""
        kept = set(labels)
        return replace(self, labels=tuple(label for label in self.labels if label in kept))

    def condition(self) -> Term:
        """The values that its letter takes: `a = 2…5`, or `i = north, south`."""
        runs = [
            notation.separated([_label(end).tree for end in run], notation.sign("…")) for run in self._runs()
        ]
        tree = notation.row(notation.name(self.letter).tree, notation.sign("="), notation.listed(runs))
        return Term(tree, Precedence.COMPARISON, letters=frozenset([self.letter]))

    def range_of_sum(self, whole: Dimension | None) -> Formula:
        """What stands under a ∑. It is the letter alone for the whole dimension, and a count for scattered labels."""
        letter = notation.name(self.letter).tree
        if whole is not None and self.labels == whole.labels:
            return letter
        if len(self._runs()) > _MOST_RUNS:
            return notation.row(letter, notation.words(msg("({count} values)", count=len(self.labels))))
        return self.condition().tree

    def _runs(self) -> list[list[Label]]:
        """The values of the letter, with each run of neighbours as its first and its last. Words make no runs."""
        values = _shifted(self.labels, -self.offset)
        if any(isinstance(value, str) for value in values):
            return [[value] for value in values]
        runs: list[list[Label]] = []
        for value in sorted(values):
            if runs and self._are_neighbours(runs[-1][-1], value):
                runs[-1] = [runs[-1][0], value]
            else:
                runs.append([value])
        return runs

    def _are_neighbours(self, first: Label, second: Label) -> bool:
        if self.bins:
            return (first, second) in self.bins
        return float(second) == float(first) + 1


def _shifted(labels: tuple[Label, ...], by: int) -> tuple[Label, ...]:
    if by == 0:
        return labels
    return tuple(int(label) + by for label in labels)


def _label(label: Label) -> Term:
    """A label as a subscript. A word is set upright, so that it is not taken for a quantity."""
    if isinstance(label, str):
        return Term(notation.upright(label))
    return notation.number(label)


# The subscript of each dimension, by the dimension's name.
At = Mapping[str, Index]


def subscripts_of(dims: Iterable[Dimension], at: At) -> list[Formula]:
    """The subscripts that an array over these dimensions carries."""
    return [at[dim.name].tree for dim in dims]


class Letters:
    """The letter that stands for each of a model's dimensions."""

    def __init__(self, dims: Iterable[Dimension], analysts_names: Collection[str]) -> None:
        self._letters = dict(USUAL_LETTERS)
        # The dimensions that have no usual letter, so that the equations must say what theirs means.
        self.further = [dim for dim in dims if dim.name not in USUAL_LETTERS]
        for dim in self.further:
            taken = {*self._letters.values(), *analysts_names}
            unused = (letter for letter in dim.name[0] + _SPARE_LETTERS if letter not in taken)
            self._letters[dim.name] = next(unused, dim.name)

    @property
    def in_use(self) -> set[str]:
        return set(self._letters.values())

    def index(self, dim: Dimension) -> Index:
        """The subscript that takes every label of a dimension."""
        letter = self._letters.get(dim.name, dim.name)
        return Index(letter, dim.labels, bins=frozenset(dim.edges or ()))

    def everywhere(self, dims: Iterable[Dimension]) -> At:
        """The subscripts of every cell of an array."""
        return {dim.name: self.index(dim) for dim in dims}

    def index_of_sum(self, dim: Dimension, at: At) -> Index:
        """The subscript that a sum runs over, with a prime where the letter is already in use."""
        index = self.index(dim)
        in_use = {outer.letter for outer in at.values() if len(outer.labels) > 1}
        while index.letter in in_use:
            index = replace(index, letter=index.letter + "′")
        return index
