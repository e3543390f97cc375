"""Writes reports with each family's own part, which the layer of `report` cannot see."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from cbadsl.report import render as renderer
from cbadsl.report.comparison import compare
from cbadsl.report.document import Document
from cbadsl.results.run import Results


def render(
    results: Results,
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The report's files by relative name. The language is the run's own unless one is given."""
    return renderer.render(results.to_json(), language=language, formats=formats, templates=templates)


def render_comparison(
    runs: Mapping[str, Results],
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The files that compare runs, each given under its label, with the first."""
    stored = {label: results.to_json() for label, results in runs.items()}
    return renderer.render_comparison(stored, language=language, formats=formats, templates=templates)


def comparison_of(runs: Mapping[str, Results], language: str) -> Document:
    """The comparison of runs, before it is written in any format. Its first chapter is the summary."""
    return compare.comparison_of({label: results.to_json() for label, results in runs.items()}, language)
