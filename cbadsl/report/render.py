"""From a run's results to the files of its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cbadsl.analyses.runs_test import describe_runs_tests
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import LANGUAGES, msg
from cbadsl.report.assembly import document_of
from cbadsl.report.comparison.compare import comparison_document
from cbadsl.report.contract import Run, Runs
from cbadsl.report.document import Document
from cbadsl.report.sheet import advice_sheet
from cbadsl.results.run import Results

FORMATS = ("html", "docx", "xlsx", "csv", "svg", "png")
# The name of the advice sheet's files, and of its template.
SHEET = "advice-sheet"
# Whatever a run had found of these before it failed could be taken for advice.
_WITHHELD_AFTER_FAILURE = (
    "future_conditions",
    "advice",
    "projection",
    "further_projections",
    "risk_curves",
    "control_rule",
    "published",
)


def report_document(run: Run) -> Document:
    """A run's report, before it is written in any format. That of a failed run has no advice."""
    if run.results.failure:
        run = replace(run, results=_without_advice(run.results))
    return document_of(replace(run, results=_with_todays_runs_tests(run.results)))


def _with_todays_runs_tests(results: Results) -> Results:
    """Release 1 also failed residuals that are negligible. Its results hold all that is needed to judge them again."""
    tested = results.runs_tests
    if tested is None or all("negligible" in test.model_fields_set for test in tested.tests):
        return results
    return results.model_copy(update={"runs_tests": describe_runs_tests(results.observations) or tested})


def _without_advice(results: Results) -> Results:
    fields = Results.model_fields
    absent = {name: fields[name].get_default(call_default_factory=True) for name in _WITHHELD_AFTER_FAILURE}
    return results.model_copy(update=absent)


def report_files(run: Run, formats: Sequence[str], templates: Path | None) -> dict[str, bytes]:
    """The files of a run's report and of its advice sheet, by relative name."""
    for_templates = _for_templates(run) if templates else {}
    report = report_document(run)
    return _files(report, "report", formats, templates, for_templates, advice_sheet(run, report))


def _for_templates(run: Run) -> Mapping[str, object]:
    """results.json as an institute's templates see it: in the report's language, and with no advice after a failure."""
    stored = run.results.to_json()
    stored["stock"] = run.results.stock.to_json() | {"language": run.language}
    if run.results.failure:
        for name in _WITHHELD_AFTER_FAILURE:
            stored.pop(name, None)
    return stored


def comparison_files(runs: Runs, formats: Sequence[str], templates: Path | None) -> dict[str, bytes]:
    """The files that compare runs with the first, by relative name."""
    first = next(iter(runs.values()))
    for_templates = first.results.to_json() if templates else {}
    return _files(comparison_document(runs), "comparison", formats, templates, for_templates)


def document_files(
    document: Document, stem: str, formats: Sequence[str], templates: Path | None
) -> dict[str, bytes]:
    """The files of a document that is of no single run, by relative name."""
    return _files(document, stem, formats, templates, {})


def chosen_language(language: str | None, results: Results) -> str:
    """The language that was asked for, or else the run's own."""
    language = language or results.stock.language or "en"
    if language not in LANGUAGES:
        message = msg("there is no report in the language `{language}`", language=language)
        raise error("unknown-language", message, hint=suggest(language, LANGUAGES))
    return language


def check_options(formats: Sequence[str], templates: Path | None) -> None:
    """Refuses a misspelt option. It is cheap, so that a command can call it before it fits anything."""
    for name in formats:
        if name not in (*FORMATS, "all"):
            message = msg("there is no report format called `{name}`", name=name)
            raise error("unknown-format", message, hint=suggest(name, (*FORMATS, "all")))
    if templates is not None and not templates.is_dir():
        raise error("bad-template", msg("there is no folder of templates at {path}", path=str(templates)))


def _files(
    document: Document,
    stem: str,
    formats: Sequence[str],
    templates: Path | None,
    for_templates: Mapping[str, object],
    sheet: Document | None = None,
) -> dict[str, bytes]:
    """A document in each format. Each format's library is slow to import, and so waits until it is wanted."""
    check_options(formats, templates)
    wanted = FORMATS if "all" in formats else formats
    files: dict[str, bytes] = {}
    if "html" in wanted:
        from cbadsl.report.formats.html import web_pages

        by_template = {"report.html": document} | ({f"{SHEET}.html": sheet} if sheet else {})
        pages = web_pages(by_template, for_templates, templates)
        files.update(zip((f"{stem}.html", f"{SHEET}.html"), pages, strict=False))
    if "docx" in wanted:
        from cbadsl.report.formats.word import word_file

        files[f"{stem}.docx"] = word_file(document, templates)
        if sheet:
            files[f"{SHEET}.docx"] = word_file(sheet, templates)
    if "xlsx" in wanted:
        from cbadsl.report.formats.workbook import workbook

        files[f"{stem}.xlsx"] = workbook(document)
    if "csv" in wanted:
        from cbadsl.report.formats.tidy import csv_file

        for table in document.tables():
            files[f"tables/{table.name}.csv"] = csv_file(table, document.language)
    for kind in ("svg", "png"):
        if kind in wanted:
            from cbadsl.report.drawing.images import whole_image

            for figure in document.figures():
                files[f"figures/{figure.name}.{kind}"] = whole_image(figure, kind, document.language)
    return files
