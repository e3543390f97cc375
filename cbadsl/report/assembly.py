"""Puts the report of one run together from the common sections and those of its family."""

from __future__ import annotations

import importlib
import pkgutil

from cbadsl.language.messages import msg
from cbadsl.report import sections
from cbadsl.report.contract import Run, Section
from cbadsl.report.document import Block, Chapter, Document
from cbadsl.report.front_matter import alerts, subtitle, title
from cbadsl.report.outline import CHAPTERS, numbered


def document_of(run: Run) -> Document:
    """The whole report of a run."""
    own = run.results.document
    return Document(
        language=run.language,
        title=title(run),
        subtitle=subtitle(
            run, msg("Stock assessment"), msg("Scenario `{name}`", name=run.results.stock.scenario)
        ),
        chapters=_chapters(run),
        alerts=list(alerts(run)),
        authors=own.authors if own and own.authors else (),
        institution=own.institution if own else None,
        series=own.series if own else None,
        footer=msg("Computed and written by cbadsl {version}.", version=run.results.provenance.version),
    )


def _chapters(run: Run) -> list[Chapter]:
    blocks: dict[str, list[Block]] = {name: [] for name in CHAPTERS}
    # Of two sections with the same order, the family's comes first.
    for section in sorted([*run.family.sections, *_common_sections()], key=lambda section: section.order):
        blocks[section.chapter] += section.blocks(run)
    return numbered((name, CHAPTERS[name], blocks[name]) for name in CHAPTERS)


def _common_sections() -> list[Section]:
    """Every section that a module of `report.sections` declares, by itself or in a list `SECTIONS`."""
    found = []
    for module in pkgutil.iter_modules(sections.__path__, f"{sections.__name__}."):
        members = vars(importlib.import_module(module.name))
        found += [member for member in members.values() if isinstance(member, Section)]
        found += members.get("SECTIONS", ())
    return found
