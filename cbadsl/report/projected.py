"""Finds the projections of a run, which results.json holds under two keys."""

from __future__ import annotations

from cbadsl.results.projection import ProjectionResults
from cbadsl.results.run import Results


def all_projections(results: Results) -> list[ProjectionResults]:
    """The first projection, and then any further ones."""
    if results.projection is None:
        return []
    return [results.projection, *results.further_projections]
