"""The headings and labels that mean something in one model's tables.

Years, seasons and ages are written in many ways, which `headings` knows. Any other dimension of the model is
called a further dimension here. A table heads it with its name, and writes its labels as they were declared.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from cbadsl.data import headings
from cbadsl.data.headings import HEADING_WORDS, LONGEST_HEADING, row_label, simplify
from cbadsl.data.numbers import parse_number
from cbadsl.dimensions import AREA, DESTINATION, LENGTH_NAME, SEX, SEX_WORDS, TRUE_AGE, Dimension, Label, Role

_BOTH_EDGES = re.compile(r"(.+?) ?(?:[-–—]|\.\.| a | to ) ?(.+)")
# The last bin, as `80+`, `>=80` or `80 y más`; and the first, as `<20`.
_OPEN_ABOVE = re.compile(r"(?:>=|≥) ?(.+)|(.+?) ?(?:\+|y mas|or more)")
_OPEN_BELOW = re.compile(r"< ?(.+)")
# Other headings of the dimensions that a `stock` block declares.
_OTHER_HEADINGS = {
    SEX: ("sexo",),
    AREA: ("zona", "zone"),
    DESTINATION: ("destino",),
    LENGTH_NAME: ("talla", "longitud", "largo"),
}


class FurtherDimension:
    """A dimension such as areas or length bins, and the ways in which a cell may write its labels."""

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension
        self.name = dimension.name
        self.headings = (simplify(dimension.name), *_OTHER_HEADINGS.get(dimension.name, ()))
        # Destinations have the labels of areas, so only their name or a setting can tell them.
        self.is_told_by_labels = dimension.role is not Role.AUXILIARY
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
        without_name = min((simplified.removeprefix(heading).strip() for heading in self.headings), key=len)
        matching = self._matching(simplified) or self._matching(without_name)
        # A text that fits two labels is neither.
        return matching[0] if len(matching) == 1 else None

    def _matching(self, text: str) -> list[Label]:
        """The labels that a simplified text may stand for."""
        labels = self.dimension.labels
        if self.dimension.has_words:
            return [label for label in labels if simplify(str(label)) == text] or self._sexes_named(text)
        if numbers := _numbers_in(text):
            return [label for label in labels if label in numbers]
        return self._bins_named(text)

    def _sexes_named(self, text: str) -> list[Label]:
        if self.name != SEX:
            return []
        return [
            label for label, words in zip(self.dimension.labels, SEX_WORDS, strict=False) if text in words
        ]

    def _bins_named(self, text: str) -> list[Label]:
        """The bin at which a range of lengths begins. A table's bins may be wider than the model's."""
        labels = self.dimension.labels
        upper_edges = {upper for _, upper in self.dimension.edges or ()}
        if below := _OPEN_BELOW.fullmatch(text):
            return list(labels[:1]) if upper_edges & _numbers_in(below[1]) else []
        if above := _OPEN_ABOVE.fullmatch(text):
            return [label for label in labels if label in _numbers_in(above[1] or above[2])]
        written_edges = _BOTH_EDGES.fullmatch(text)
        if not written_edges:
            return []
        lowers, uppers = map(_numbers_in, written_edges.groups())
        end = max(uppers & upper_edges, default=-math.inf)
        return [label for label in labels if label in lowers and float(label) < end]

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
        self._by_heading = {
            heading: further.name for further in self.further.values() for heading in further.headings
        }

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
            if further.is_told_by_labels and len(own) > len(counted_others) and not all(map(row_label, own)):
                counts[further] = len(own)
        return [further for further, count in counts.items() if count == max(counts.values())]
