"""A run's warnings, and the verdicts of its analyses, as boxes on the page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.contract import Run
from cbadsl.report.document import Notice, Shown
from cbadsl.report.text import Text, joined, sentence
from cbadsl.report.vocabulary import in_language
from cbadsl.results.analyses import CountedCause, FailedPeel, RetroPeel
from cbadsl.results.common import Judged, ProblemEntry
from cbadsl.results.run import Results

_LEAST_P = 0.001


def all_problems(results: Results) -> list[ProblemEntry]:
    """What is doubtful in the fit, and then the run's warnings. A problem may be among both."""
    verdict = results.fit.verdict if results.fit else []
    return [*verdict, *results.warnings]


def is_about_data(problem: ProblemEntry) -> bool:
    """Whether a warning is one of the data audit's, and so belongs beside the data."""
    return problem.about == "data"


def problem_notice(problem: ProblemEntry, run: Run | None = None) -> Notice:
    """A warning with its hint and its place. One that the analyst has acknowledged is a mere note.

    `run` gives the language in which to quote the acknowledgement.
    """
    details: list[Text] = []
    if problem.hint:
        details.append(sentence(problem.hint))
    if problem.acknowledged:
        reason = in_language(run, problem.acknowledged_text) if run else None
        details.append(msg("Acknowledged by the analyst: {reason}", reason=reason or problem.acknowledged))
    where = " · ".join(f"`{part}`" for part in (problem.code, problem.place) if part)
    details.append(Message("{where}", {"where": where}))
    return Notice("note" if problem.acknowledged else "warning", sentence(problem.text), details)


def verdict_notice(diagnostic: Judged, details: Sequence[Text] = ()) -> Notice:
    """The verdict of a diagnostic, in a box whose colour says how it went."""
    if diagnostic.standing == "good":
        return Notice("good", diagnostic.verdict, details)
    if diagnostic.standing == "note":
        return Notice("note", diagnostic.verdict, details)
    return Notice("warning", diagnostic.verdict, details)


def p_value(p: float | None) -> float | None:
    """The p of a test, for a table. One that would be rounded to 0 is shown as under the least."""
    if p is not None and p < _LEAST_P:
        return Shown(p, Message("<{p:.3f}", {"p": _LEAST_P}))
    return p


def failed_peels(peels: Iterable[RetroPeel | FailedPeel]) -> list[Message]:
    """The cause of each fit to fewer years that failed, as details of a verdict."""
    details = []
    for peel in peels:
        if peel.failure is None:
            continue
        cause = msg(
            "The fit to {year} failed. {cause}", year=peel.last_year, cause=sentence(peel.failure.text)
        )
        if peel.failure.place:
            cause = joined([cause, f"`{peel.failure.place}`"])
        details.append(cause)
    return details


def failed_refits(causes: Iterable[CountedCause]) -> list[Message]:
    """How many refits failed for each cause, as details of a verdict."""
    details = []
    for cause in causes:
        text = msg(
            "Refits that failed with `{code}`: {count:,}. The first: {cause}",
            code=cause.code,
            count=cause.count,
            cause=sentence(cause.text),
        )
        details.append(text)
    return details
