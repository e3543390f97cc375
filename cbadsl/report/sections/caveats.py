"""Every warning and failed diagnostic of the run: a sentence for each in the summary, and in full under Caveats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.concerns import Concern, concerns
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Items, Notice, Paragraph
from cbadsl.report.text import joined, with_aside
from cbadsl.report.vocabulary import spelled


@section("summary", 45, msg("Warnings"))
def in_sentences(run: Run) -> Iterator[Block]:
    found = concerns(run)
    standing = [concern for concern in found if not concern.is_acknowledged]
    if standing:
        count = msg(
            "Warnings and failed diagnostics: {count}. The report gives each in full under “Caveats”.",
            count=len(standing),
        )
        yield Notice("warning", count)
        yield Items(_sentences(standing))
    # An accepted warning may still bear on the advice.
    accepted = [concern for concern in found if concern.is_acknowledged]
    if accepted:
        opening = msg("Warnings that the analyst has examined and accepts: {count}.", count=len(accepted))
        yield Paragraph(joined([opening, *_sentences(accepted)]))
    if not found and not run.results.failure:
        yield Paragraph(msg("This run raised no warnings."))


def _sentences(listed: Sequence[Concern]) -> list[Message]:
    """One sentence for each kind of concern, with how many there are and the years of their data."""
    by_kind: dict[str, list[Concern]] = {}
    for concern in listed:
        by_kind.setdefault(concern.plain.render(), []).append(concern)
    sentences = []
    for alike in by_kind.values():
        details: list[Message | str] = []
        if len(alike) > 1:
            details.append(msg("{count} warnings", count=len(alike)))
        years = {concern.year for concern in alike}
        if None not in years:
            details.append(spelled(sorted(filter(None, years))))
        sentences.append(with_aside(alike[0].plain, details))
    return sentences


@section("caveats", 30)
def in_full(run: Run) -> Iterator[Block]:
    found = concerns(run)
    for concern in found:
        if not concern.is_acknowledged:
            yield concern.in_full
    accepted = [concern for concern in found if concern.is_acknowledged]
    yield from (concern.in_full for concern in accepted if not concern.is_about_data)
    about_data = sum(concern.is_about_data for concern in accepted)
    if about_data:
        text = msg(
            "Accepted warnings about the data, listed under “Data and their audit”: {count}.",
            count=about_data,
        )
        yield Paragraph(text)
    if not found and not run.results.failure:
        yield Paragraph(msg("This run raised no warnings."))
    yield Paragraph(
        msg("The results hold only under the model's assumptions. They leave out error in the model itself.")
    )
