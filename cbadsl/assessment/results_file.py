"""Reads results.json with the sections of every model family, which the layer of `results` cannot see."""

from __future__ import annotations

from pathlib import Path

from cbadsl.families import family_names, family_part
from cbadsl.results.record import FamilySection
from cbadsl.results.run import Results
from cbadsl.results.saved import open_results


def sections_of_family(family: str) -> tuple[type[FamilySection], ...]:
    """The `SECTIONS` in a family's `results.py`; none if it has no such file."""
    module = family_part(family, "results")
    if module is None:
        return ()
    return tuple(module.SECTIONS)


def all_family_sections() -> list[type[FamilySection]]:
    return [section for family in family_names() for section in sections_of_family(family)]


def read_saved_run(place: Path) -> Results:
    """The results in a run's folder, or in its results.json, with every section checked."""
    return open_results(place, all_family_sections())
