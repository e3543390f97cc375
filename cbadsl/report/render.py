"""From results.json to the files of a report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import LANGUAGES, msg
from cbadsl.report.comparison.compare import comparison_of
from cbadsl.report.document import Document
from cbadsl.report.front_matter import document_of

FORMATS = ("html", "docx", "xlsx", "csv", "svg", "png")
# Whatever a run had found of these before it failed could be taken for advice.
_ADVICE = (
    "future_conditions",
    "advice",
    "projection",
    "further_projections",
    "risk_curves",
    "control_rule",
    "published",
)


def render(
    results: dict[str, Any],
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The report's files by relative name. The language is the .stock file's unless one is given."""
    language = chosen_language(language, results)
    withheld = _ADVICE if results.get("failure") else ()
    run = {name: section for name, section in results.items() if name not in withheld}
    run["stock"] = {**results["stock"], "language": language}
    return files_of(document_of(run), run, "report", formats, templates)


def render_comparison(
    runs: dict[str, dict[str, Any]],
    *,
    language: str | None = None,
    formats: Sequence[str] = ("html",),
    templates: Path | None = None,
) -> dict[str, bytes]:
    """The files that compare runs, each given under its label, with the first."""
    first = next(iter(runs.values()))
    document = comparison_of(runs, chosen_language(language, first))
    return files_of(document, first, "comparison", formats, templates)


def chosen_language(language: str | None, results: dict[str, Any]) -> str:
    language = language or results["stock"].get("language") or "en"
    if language not in LANGUAGES:
        message = msg("there is no report in the language `{language}`", language=language)
        raise error("unknown-language", message, hint=suggest(language, LANGUAGES))
    return language


def check_options(formats: Sequence[str], templates: Path | None) -> None:
    """Cheap, so that a command can refuse a misspelt option before it fits anything."""
    for name in formats:
        if name not in (*FORMATS, "all"):
            message = msg("there is no report format called `{name}`", name=name)
            raise error("unknown-format", message, hint=suggest(name, (*FORMATS, "all")))
    if templates is not None and not templates.is_dir():
        raise error("bad-template", msg("there is no folder of templates at {path}", path=str(templates)))


def files_of(
    document: Document, results: dict[str, Any], stem: str, formats: Sequence[str], templates: Path | None
) -> dict[str, bytes]:
    check_options(formats, templates)
    wanted = FORMATS if "all" in formats else formats
    files: dict[str, bytes] = {}
    if "html" in wanted:
        from cbadsl.report.formats.html import web_page

        files[f"{stem}.html"] = web_page(document, results, templates)
    if "docx" in wanted:
        from cbadsl.report.formats.word import word_file

        files[f"{stem}.docx"] = word_file(document, templates)
    if "xlsx" in wanted:
        from cbadsl.report.formats.workbook import workbook

        files[f"{stem}.xlsx"] = workbook(document)
    if "csv" in wanted:
        from cbadsl.report.formats.tidy import csv_file

        files |= {f"tables/{t.name}.csv": csv_file(t, document.language) for t in document.tables()}
    for kind in ("svg", "png"):
        if kind in wanted:
            from cbadsl.report.drawing.images import whole_image

            for figure in document.figures():
                files[f"figures/{figure.name}.{kind}"] = whole_image(figure, kind, document.language)
    return files
