"""The head of a report: what must be said before anything else, and the title."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.contract import Run
from cbadsl.report.document import Notice
from cbadsl.report.text import Text, joined, sentence
from cbadsl.report.vocabulary import in_language
from cbadsl.results.common import ProblemEntry


def title(run: Run) -> str:
    """The title that the `report` block gives, or else the stock's."""
    own = run.results.document
    own_title = in_language(run, own.title) if own else None
    return own_title or run.results.stock.title


def subtitle(run: Run, kind: Message, scenario: Message) -> Message:
    """The `kind` of document, the kind of model, its years and, if the run has one, its `scenario`."""
    stock = run.results.stock
    first_year, terminal_year = stock.years
    parts: list[Text] = [
        kind,
        run.family.title or stock.model,
        f"{first_year}–{terminal_year}",
    ]
    if stock.scenario:
        parts.append(scenario)
    return joined(parts, " · ")


def alerts(run: Run) -> Iterator[Notice]:
    """The reasons, if any, why this report must not be taken for a real assessment."""
    stock = run.results.stock
    if run.results.failure:
        yield _failure_alert(run.results.failure)
    if stock.bundled_example:
        why = msg("No file `{file}` was found, so the bundled example of that name was run.", file=stock.file)
        yield Notice(
            "warning", msg("This is the example that comes with cbadsl, not a file of yours."), [why]
        )
    notice = in_language(run, run.results.document.notice) if run.results.document else None
    if notice:
        yield Notice("warning", verbatim(notice))
    if stock.illustrative:
        why = verbatim(in_language(run, stock.illustrative_text) or stock.illustrative)
        text = msg("The data are illustrative. These results do not describe a real stock.")
        yield Notice("warning", text, [why])


def _failure_alert(failure: ProblemEntry) -> Notice:
    details = [sentence(failure.text)]
    if failure.hint:
        details.append(sentence(failure.hint))
    details.append(msg("What follows is only for finding the cause. Do not use it for management."))
    return Notice("failure", msg("This assessment failed, and gives no catch advice."), details)
