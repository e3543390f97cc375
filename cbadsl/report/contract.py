"""What a section of the report is, what it is given, and what a model family may add."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from cbadsl.report.document import Block, Heading, Table
from cbadsl.report.outline import CHAPTERS, is_empty
from cbadsl.report.text import Text
from cbadsl.results.run import Results


@dataclass(frozen=True)
class Run:
    """A run as it is being reported: its results, the report's language, and its family's own part."""

    results: Results
    language: str
    family: FamilyReport


# Runs that are compared, by their labels. The first is the one that the others are measured against.
Runs = Mapping[str, Run]
Builder = Callable[[Run], Iterable[Block]]


@dataclass(frozen=True)
class Section:
    """A part of a chapter. The sections of a chapter come in rising `order`."""

    chapter: str
    order: int
    title: Text | None
    build: Builder

    def blocks(self, run: Run) -> list[Block]:
        """The section's content, under its title if any of it is printed."""
        blocks = [block for block in self.build(run) if not is_empty(block)]
        is_printed = any(not isinstance(block, Table) or block.printed for block in blocks)
        if is_printed and self.title:
            return [Heading(self.title, 2), *blocks]
        return blocks


def section(chapter: str, order: int = 50, title: Text | None = None) -> Callable[[Builder], Section]:
    """Makes a section of a function that yields blocks. It is left out of a report for which it yields none."""
    if chapter not in CHAPTERS:
        raise ValueError(f"no chapter is called {chapter!r}")
    return lambda build: Section(chapter, order, title, build)


@dataclass(frozen=True, kw_only=True)
class FamilyReport:
    """A model family's own part of the report: the `REPORT` of its `report.py`.

    A family with no such file has these defaults, and its report is made of the common sections.
    """

    # The kind of model, for the subtitle. The default is its name in `model = …`.
    title: Text | None = None
    sections: Sequence[Section] = ()
    # Whether the spawning biomass is no other than the total, so that both are called just biomass.
    has_one_biomass: bool = False
    # How an equilibrium is worked out. It opens the equations of the advice.
    equilibrium_note: Text | None = None
    # The catch of each year, in a family whose results have no series of catches.
    catches: Callable[[Run], Mapping[int, float]] | None = None
    # Further blocks for the summary of a comparison. It is given every run, of whatever family.
    compare: Callable[[Runs], Iterable[Block]] | None = None
