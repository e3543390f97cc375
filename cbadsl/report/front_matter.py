"""The head of a report: what must be said before anything else, the title and the authors."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.document import Document, Notice
from cbadsl.report.outline import Run, chapters_of
from cbadsl.report.text import Text, joined, sentence
from cbadsl.report.vocabulary import in_language, problem_text

MODELS = {
    "catch_at_age": msg("Age-structured model"),
    "cohort_analysis": msg("Cohort analysis"),
    "production": msg("Production model"),
    "catch_msy": msg("Catch-MSY"),
    "yield_curves": msg("Sustainable yield curves"),
}


def document_of(run: Run) -> Document:
    stock, own = run["stock"], run.get("document") or {}
    return Document(
        language=stock["language"],
        title=in_language(run, own.get("title")) or stock["title"],
        subtitle=_subtitle(run),
        chapters=chapters_of(run),
        alerts=list(alerts(run)),
        authors=own.get("authors") or (),
        institution=own.get("institution"),
        series=own.get("series"),
        footer=msg("Computed and written by cbadsl {version}.", version=run["provenance"]["version"]),
    )


def _subtitle(run: Run) -> Message:
    stock = run["stock"]
    parts: list[Text] = [msg("Stock assessment"), MODELS.get(stock["model"], stock["model"])]
    if stock.get("years"):
        parts.append("{}–{}".format(*stock["years"]))
    if stock.get("scenario"):
        parts.append(msg("Scenario `{name}`", name=stock["scenario"]))
    return joined(parts, " · ")


def alerts(run: Run) -> Iterator[Notice]:
    stock = run["stock"]
    if failure := run.get("failure"):
        details = [problem_text(failure), *([sentence(failure["hint"])] if failure.get("hint") else [])]
        details.append(msg("What follows is only for finding the cause. Do not use it for management."))
        yield Notice("failure", msg("This assessment failed, and gives no catch advice."), details)
    if stock.get("bundled_example"):
        yield Notice(
            "warning",
            msg("This is the example that comes with cbadsl, not a file of yours."),
            [
                msg(
                    "No file `{file}` was found, so the bundled example of that name was run.",
                    file=stock["file"],
                )
            ],
        )
    if stock.get("illustrative"):
        notice = msg("The data are illustrative. These results do not describe a real stock.")
        yield Notice(
            "warning",
            notice,
            [verbatim(in_language(run, stock.get("illustrative_text")) or stock["illustrative"])],
        )
