"""The chapters of a report, and the numbering of what they hold."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from cbadsl.language.messages import msg
from cbadsl.report.document import Block, Chapter, Equation, Figure, Table
from cbadsl.report.text import Text

CHAPTERS = {
    "summary": msg("Summary and advice"),
    "introduction": msg("Introduction"),
    "data": msg("Data and their audit"),
    "methods": msg("Methods"),
    "fit": msg("Fit and diagnostics"),
    "stock": msg("The stock through time"),
    "uncertainty": msg("Uncertainty and robustness"),
    "reference_points": msg("Biological reference points"),
    "projections": msg("Projections and risk"),
    "advice": msg("Steps to the acceptable catch"),
    "published": msg("Comparison with published figures"),
    "discussion": msg("Discussion"),
    "caveats": msg("Caveats"),
    "references": msg("References"),
    "provenance": msg("Provenance"),
    "appendix": msg("Appendix"),
}
_LONGEST_SLUG = 60


def numbered(contents: Iterable[tuple[str, Text, Sequence[Block]]]) -> list[Chapter]:
    """Numbered chapters, from each one's name, title and blocks. Whatever is empty is dropped."""
    numbering = _Numbering()
    chapters: list[Chapter] = []
    for name, title, blocks in contents:
        kept = [numbering.apply(block) for block in blocks if not is_empty(block)]
        if kept:
            chapters.append(Chapter(name, len(chapters) + 1, title, kept))
    return chapters


class _Numbering:
    """Numbers tables, figures and equations in turn, and makes each name fit to be a file's."""

    def __init__(self) -> None:
        self._counts: Counter[type[Block]] = Counter()
        self._taken: set[tuple[type[Block], str]] = set()

    def apply(self, block: Block) -> Block:
        if isinstance(block, Equation):
            return replace(block, number=self._next_number(block))
        if isinstance(block, Table) and not block.printed:
            return replace(block, number=0, name=self._free_name(block))
        if isinstance(block, Table | Figure):
            return replace(block, number=self._next_number(block), name=self._free_name(block))
        return block

    def _next_number(self, block: Block) -> int:
        self._counts[type(block)] += 1
        return self._counts[type(block)]

    def _free_name(self, block: Table | Figure) -> str:
        stem = slug(block.name)
        name = stem
        copies = 1
        while (type(block), name) in self._taken:
            copies += 1
            name = f"{stem}_{copies}"
        self._taken.add((type(block), name))
        return name


def is_empty(block: Block) -> bool:
    """Whether a block is a table with no rows, or a figure with no panels."""
    if isinstance(block, Table):
        return not block.rows
    return isinstance(block, Figure) and not block.panels


def slug(text: str, longest: int | None = _LONGEST_SLUG) -> str:
    """A text as a name for a file or a column: `Año 2020 (t)` gives `ano_2020_t`."""
    decomposed = unicodedata.normalize("NFKD", text)
    without_accents = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    name = re.sub(r"[^a-z0-9]+", "_", without_accents.lower()).strip("_")
    return name[:longest] or "unnamed"
