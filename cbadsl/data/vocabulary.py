"""The headings and labels that mean something in one model's tables.

Years, seasons and ages are written in many ways, which `headings` knows. Any other dimension of the model is
called a further dimension here. A table heads it with its name, and writes its labels as they were declared.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from cbadsl.data import headings
from cbadsl.data.headings import HEADING_WORDS, LONGEST_HEADING, row_label, simplify
from cbadsl.data.numbers import parse_number
from cbadsl.dimensions import TRUE_AGE, Dimension, Label, Role

_BOTH_EDGES = re.compile(r"(.+?) ?(?:[-–—]|\.\.| a | to ) ?(.+)")


class FurtherDimension:
    """A dimension such as areas or length bins, and the ways in which a cell may write its labels."""

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension
        self.name = dimension.name
        self.heading = simplify(dimension.name)
        self._found: dict[str, Label | None] = {}

    def label(self, text: str) -> Label | None:
        """The label that a cell holds: `North`, `area north`, `12,5`, `length_10` or `10-12.5`."""
        if text not in self._found:
            self._found[text] = self._find(text)
        return self._found[text]

    def holds(self, text: str) -> bool:
        return self.label(text) is not None

    def _find(self, text: str) -> Label | None:
        if text in self.dimension.labels:
            return text
        if len(text) > LONGEST_HEADING:
            return None
        simplified = simplify(text)
        without_name = simplified.removeprefix(self.heading).strip()
        matching = self._matching(simplified) or self._matching(without_name)
        # A text that fits two labels is neither.
        return matching[0] if len(matching) == 1 else None

    def _matching(self, text: str) -> list[Label]:
        """The labels that a simplified text may stand for."""
        labels = self.dimension.labels
        if self.dimension.has_words:
            return [label for label in labels if simplify(str(label)) == text]
        if numbers := _numbers_in(text):
            return [label for label in labels if label in numbers]
        written_edges = _BOTH_EDGES.fullmatch(text)
        if not written_edges or not self.dimension.edges:
            return []
        lowers, uppers = map(_numbers_in, written_edges.groups())
        bins = zip(labels, self.dimension.edges, strict=True)
        return [label for label, (lower, upper) in bins if lower in lowers and upper in uppers]

    def is_run(self, texts: Sequence[str]) -> bool:
        """Whether these are two or more different labels. Numbers must also leave no gap, as measurements would."""
        labels = {self.label(text) for text in texts}
        if None in labels or len(texts) < 2 or len(labels) < len(texts):
            return False
        if self.dimension.has_words:
            return True
        positions = self.dimension.positions(label for label in labels if label is not None)
        return max(positions) - min(positions) == len(positions) - 1


def _numbers_in(text: str) -> set[float]:
    """What a text is worth with either decimal mark."""
    readings = (parse_number(text, decimal) for decimal in ".,")
    return {number for number in readings if number is not None}


class Vocabulary:
    """What the cells of a table may mean, given the model's dimensions."""

    def __init__(self, dimensions: Mapping[str, Dimension]) -> None:
        # The model's years, seasons and ages. A bare number is never taken for a true age.
        self.counted: dict[str, set[int]] = {}
        self.further: dict[str, FurtherDimension] = {}
        for dimension in dimensions.values():
            if dimension.name not in HEADING_WORDS:
                self.further[dimension.name] = FurtherDimension(dimension)
            elif dimension.name != TRUE_AGE:
                self.counted[dimension.name] = set(dimension.whole_numbers)
        self._by_heading = {further.heading: further.name for further in self.further.values()}

    @property
    def names(self) -> tuple[str, ...]:
        """What a table may run over. Seasons or ages that the model lacks are refused later, by name."""
        return (*HEADING_WORDS, *self.further)

    def model_labels(self, name: str) -> set[int]:
        """The model's years, seasons or ages; none if it lacks the dimension."""
        return self.counted.get(name, set())

    def dimension(self, name: str, labels: set[Label]) -> Dimension:
        """The dimension of this name with just these labels, in their proper order."""
        if name in self.further:
            whole = self.further[name].dimension
            return whole.only(label for label in whole.labels if label in labels)
        role = Role.AUXILIARY if name == TRUE_AGE else Role(name)
        return Dimension(str(name), role, tuple(sorted(labels)))

    def named_by(self, text: str) -> tuple[str, ...]:
        """The dimension that a heading names, or the two of a corner such as `year/area`."""
        if not self.further:
            return headings.named_axes(text)
        parts = headings.corner_parts(text)
        names = [self._by_heading.get(part) or headings.dimension_headed(part) for part in parts]
        return headings.names_of_corner(names)

    def is_label(self, text: str) -> bool:
        """Whether a cell holds a label of any dimension, and nothing else."""
        return row_label(text) is not None or self.is_further_label(text)

    def is_further_label(self, text: str) -> bool:
        """Whether a cell holds a label that cannot be a year, a season or an age."""
        if not self.further or row_label(text):
            return False
        return any(further.holds(text) for further in self.further.values())

    def is_bin(self, text: str) -> bool:
        """Whether a cell may be a label of a further dimension of numbers, such as length."""
        return any(
            not further.dimension.has_words and further.holds(text) for further in self.further.values()
        )

    def is_summary(self, text: str) -> bool:
        """Whether a cell says `Total` or the like. A label that the model declares is never a summary."""
        return headings.is_summary(text) and not self.is_further_label(text)

    def evident_dimensions(self, texts: Sequence[str]) -> list[FurtherDimension]:
        """The further dimensions to which these cells plainly belong, though some may be mistyped.

        Several come back if they fit equally well. Bare whole numbers are not evidence, since they may be ages.
        """
        counts: dict[FurtherDimension, int] = {}
        for further in self.further.values():
            own = [text for text in texts if further.holds(text)]
            counted_others = [text for text in texts if row_label(text) and not further.holds(text)]
            if len(own) > len(counted_others) and not all(map(row_label, own)):
                counts[further] = len(own)
        return [further for further, count in counts.items() if count == max(counts.values())]
