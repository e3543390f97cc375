"""This run beside the figures that others have published."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cbadsl.language.messages import Message, localise_number, msg, verbatim
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Heading, Paragraph, Table
from cbadsl.report.text import code, joined, unit_name
from cbadsl.report.vocabulary import in_language
from cbadsl.results.advice import Publication

# A number as a .stock file writes it, and whatever follows it.
_AMOUNT = re.compile(r"(?P<number>[\d_.]+)(?P<rest>[^\d]*)")


@section("published", 50)
def published(run: Run) -> Iterator[Block]:
    for publication in run.results.published:
        yield Heading(publication.source, 2)
        text = msg(
            "Published figures that this run reproduces: {agreeing} of {count}.",
            agreeing=sum(figure.agrees for figure in publication.figures),
            count=len(publication.figures),
        )
        yield Paragraph(text)
        yield _table(run, publication)


def _table(run: Run, publication: Publication) -> Table:
    # Figures that differ for one reason share a note.
    note_numbers: dict[str, int] = {}
    rows: list[list[Cell]] = []
    for figure in publication.figures:
        verdict = msg("yes") if figure.agrees else msg("no")
        reason = in_language(run, figure.reason)
        if reason:
            number = note_numbers.setdefault(reason, len(note_numbers) + 1)
            verdict = Message("{verdict} [{note}]", {"verdict": verdict, "note": number})
        tolerance = _tolerance(run, figure.tolerance) if figure.tolerance else None
        numbers = [figure.published, figure.value, figure.difference]
        rows.append([code(figure.name), unit_name(figure.unit), *numbers, tolerance, verdict])
    columns = [
        Column(msg("Quantity")),
        Column(msg("Unit")),
        Column(msg("Published"), style="given"),
        Column(msg("This run"), style="mixed"),
        Column(msg("Difference"), style="+,.1%"),
        Column(msg("Tolerance"), style="given"),
        Column(msg("Agrees")),
    ]
    return Table(
        "published",
        msg("This run beside the published figures. Those that differ are highlighted."),
        columns,
        rows,
        highlighted=[row for row, figure in enumerate(publication.figures) if not figure.agrees],
        notes=[verbatim(f"[{number}] {reason}") for reason, number in note_numbers.items()],
    )


def _tolerance(run: Run, written: str) -> Cell:
    """A tolerance with the report's own decimal mark, unless it is a formula."""
    amount = _AMOUNT.fullmatch(written)
    if amount is None:
        return code(written)
    if not amount["rest"]:
        return float(amount["number"])
    number = localise_number(amount["number"].replace("_", ","), run.language)
    return joined([number, unit_name(amount["rest"])], "")
