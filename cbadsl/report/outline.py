"""The chapters of a report, the sections that fill them, and the numbering of what they hold."""

from __future__ import annotations

import importlib
import pkgutil
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from cbadsl.language.messages import msg
from cbadsl.report import sections
from cbadsl.report.document import Block, Chapter, Equation, Figure, Heading, Table
from cbadsl.report.text import Text

# results.json, with `stock.language` set to the language being written.
Run = dict[str, Any]
Builder = Callable[[Run], Iterable[Block]]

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


@dataclass(frozen=True)
class Section:
    chapter: str
    order: int
    title: Text | None
    needs: str | None
    build: Builder

    def blocks(self, run: Run) -> list[Block]:
        found = list(self.build(run)) if self.needs is None or lookup(run, self.needs) else []
        found = [block for block in found if not _is_empty(block)]
        shown = any(not isinstance(block, Table) or block.printed for block in found)
        return [Heading(self.title, 2), *found] if shown and self.title else found


def section(
    chapter: str, order: int = 50, title: Text | None = None, *, needs: str | None = None
) -> Callable[[Builder], Section]:
    """Declares a section, in any module of `report.sections`.

    It is left out when it yields nothing, or when the results lack `needs`, such as "analyses.retro".
    """
    if chapter not in CHAPTERS:
        raise ValueError(f"no chapter is called {chapter!r}")
    return lambda build: Section(chapter, order, title, needs, build)


def lookup(run: Run, path: str) -> Any:
    """The value at a dotted path, or None."""
    value: Any = run
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def all_sections() -> list[Section]:
    found: dict[Section, None] = {}
    modules = {own.name: f"{sections.__name__}.{own.name}" for own in pkgutil.iter_modules(sections.__path__)}
    for family in ("catch_msy", "cohort_analysis", "production", "yield_curves"):
        modules[family] = f"cbadsl.families.{family}.report"
    for _, module in sorted(modules.items()):
        names = vars(importlib.import_module(module))
        members = [*names.values(), *names.get("SECTIONS", ())]
        found.update(dict.fromkeys(member for member in members if isinstance(member, Section)))
    return sorted(found, key=lambda declared: declared.order)


def chapters_of(run: Run) -> list[Chapter]:
    blocks: dict[str, list[Block]] = {name: [] for name in CHAPTERS}
    for declared in all_sections():
        blocks[declared.chapter] += declared.blocks(run)
    return numbered((name, CHAPTERS[name], found) for name, found in blocks.items())


def numbered(contents: Iterable[tuple[str, Text, list[Block]]]) -> list[Chapter]:
    """Drops empty chapters and tables, numbers the rest, and makes each name fit to be a file's."""
    counts: Counter[type] = Counter()

    def number(block: Block) -> Block:
        if not isinstance(block, Table | Figure | Equation):
            return block
        counted = not isinstance(block, Table) or block.printed
        counts[type(block)] += counted
        if isinstance(block, Equation):
            return replace(block, number=counts[Equation])
        name = stem = slug(block.name)
        copies = 1
        while (type(block), name) in taken:
            copies += 1
            name = f"{stem}_{copies}"
        taken.add((type(block), name))
        return replace(block, number=counts[type(block)] if counted else 0, name=name)

    taken: set[tuple[type, str]] = set()
    chapters: list[Chapter] = []
    for name, title, blocks in contents:
        if kept := [number(block) for block in blocks if not _is_empty(block)]:
            chapters.append(Chapter(name, len(chapters) + 1, title, kept))
    return chapters


def _is_empty(block: Block) -> bool:
    return (isinstance(block, Table) and not block.rows) or (isinstance(block, Figure) and not block.panels)


def slug(text: str) -> str:
    """`Año 2020 (t)` gives `ano_2020_t`."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9]+", "_", letters.lower()).strip("_")[:60] or "unnamed"
