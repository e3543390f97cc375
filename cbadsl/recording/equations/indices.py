"""The subscripts of an equation: which cell of each dimension is being spoken of."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from cbadsl.dimensions import Dimension
from cbadsl.language.messages import msg
from cbadsl.recording.equations import notation as n
from cbadsl.results.mathematics import Formula

LETTERS = {"year": "y", "age": "a", "season": "s", "true_age": "a′"}
_MOST_RUNS = 3


@dataclass(frozen=True)
class Index:
    """Stands for `letter + offset`, which takes each of `labels`. A single label is written as itself."""

    letter: str
    labels: tuple[int, ...]
    offset: int = 0

    @property
    def tree(self) -> Formula:
        return self.term.tree

    @property
    def term(self) -> n.Term:
        if len(self.labels) == 1:
            return n.number(self.labels[0])
        letter = n.name(self.letter)
        return (
            n.binary("+" if self.offset > 0 else "-", letter, n.number(abs(self.offset)))
            if self.offset
            else letter
        )

    def shifted(self, by: int) -> Index:
        return Index(self.letter, tuple(label + by for label in self.labels), self.offset + by)

    def only(self, labels: Iterable[int]) -> Index:
        kept = set(labels)
        return replace(self, labels=tuple(label for label in self.labels if label in kept))

    def condition(self) -> n.Term:
        """`a = 2…5`"""
        runs: list[list[int]] = []
        for label in sorted(label - self.offset for label in self.labels):
            if runs and label == runs[-1][-1] + 1:
                runs[-1][1:] = [label]
            else:
                runs.append([label])
        parts = [n.row(*[p for end in run for p in (["sign", "…"], n.number(end).tree)][1:]) for run in runs]
        return n.Term(
            n.row(n.name(self.letter).tree, ["sign", "="], n.listed(parts)),
            n.COMPARISON,
            letters=frozenset([self.letter]),
        )

    def range_of_sum(self, whole: Dimension | None) -> Formula:
        letter = n.name(self.letter).tree
        if whole is not None and self.labels == whole.labels:
            return letter
        breaks = sum(b != a + 1 for a, b in zip(self.labels, self.labels[1:], strict=False))
        if breaks >= _MOST_RUNS:
            return n.row(letter, n.words(msg("({count} values)", count=len(self.labels))))
        return self.condition().tree


At = dict[str, Index]


def free(dims: Iterable[Dimension]) -> At:
    return {dim.name: Index(LETTERS.get(dim.name, dim.name), dim.labels) for dim in dims}


def bound(at: At, dim: Dimension) -> Index:
    """The index of a sum, with a prime where the letter is already in use."""
    letter = LETTERS.get(dim.name, dim.name)
    while any(index.letter == letter and len(index.labels) > 1 for index in at.values()):
        letter += "′"
    return Index(letter, dim.labels)
