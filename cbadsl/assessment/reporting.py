"""Writes reports with each family's own part, which the layer of `report` cannot see."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from cbadsl.families import family_part
from cbadsl.report.comparison.compare import comparison_document
from cbadsl.report.contract import FamilyReport, Run, Runs
from cbadsl.report.document import Document
from cbadsl.report.render import chosen_language, comparison_files, report_document, report_files
from cbadsl.results.run import Results


def render(
    results: Results,
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The report's files by relative name. The language is the run's own unless one is given."""
    return report_files(_run(results, language), formats, templates)


def render_comparison(
    runs: Mapping[str, Results],
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The files that compare runs, each given under its label, with the first."""
    return comparison_files(_runs(runs, language), formats, templates)


def document_of(results: Results, language: str | None = None) -> Document:
    """A run's report, before it is written in any format."""
    return report_document(_run(results, language))


def comparison_of(runs: Mapping[str, Results], language: str | None = None) -> Document:
    """The comparison of runs, before it is written in any format."""
    return comparison_document(_runs(runs, language))


def report_of_family(family: str) -> FamilyReport:
    """The `REPORT` in a family's `report.py`; the defaults if it has no such file."""
    module = family_part(family, "report")
    if module is None:
        return FamilyReport()
    report: FamilyReport = module.REPORT
    return report


def _run(results: Results, language: str | None) -> Run:
    return Run(results, chosen_language(language, results), report_of_family(results.stock.model))


def _runs(runs: Mapping[str, Results], language: str | None) -> Runs:
    """The runs in one language, which is that of the first unless one is given."""
    language = chosen_language(language, next(iter(runs.values())))
    return {label: _run(results, language) for label, results in runs.items()}
