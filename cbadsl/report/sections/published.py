"""This run beside the figures that others have published."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.report.document import Block, Cell, Column, Heading, Paragraph, Table
from cbadsl.report.outline import Run, section
from cbadsl.report.text import Text, code, unit_name
from cbadsl.report.vocabulary import in_language


@section("published", 50, needs="published")
def published(run: Run) -> Iterator[Block]:
    for publication in run["published"]:
        figures = publication["figures"]
        reasons: dict[str, int] = {}
        rows: list[list[Cell]] = []
        for figure in figures:
            verdict: Text = msg("yes") if figure["agrees"] else msg("no")
            if reason := in_language(run, figure.get("reason")):
                note = reasons.setdefault(reason, len(reasons) + 1)
                verdict = Message("{verdict} [{note}]", {"verdict": verdict, "note": note})
            numbers = (figure["published"], figure.get("value"), figure.get("difference"))
            unit = unit_name(figure.get("unit") or "")
            rows.append(
                [
                    code(figure["name"]),
                    unit,
                    *numbers,
                    code(figure["tolerance"]) if figure.get("tolerance") else None,
                    verdict,
                ]
            )
        yield Heading(publication["source"], 2)
        yield Paragraph(
            msg(
                "Published figures that this run reproduces: {agreeing} of {count}.",
                agreeing=sum(figure["agrees"] for figure in figures),
                count=len(figures),
            )
        )
        yield Table(
            "published",
            msg("This run beside the published figures. Those that differ are highlighted."),
            [
                Column(msg("Quantity")),
                Column(msg("Unit")),
                Column(msg("Published"), style="given"),
                Column(msg("This run"), style="mixed"),
                Column(msg("Difference"), style="+,.1%"),
                Column(msg("Tolerance")),
                Column(msg("Agrees")),
            ],
            rows,
            highlighted=[index for index, figure in enumerate(figures) if not figure["agrees"]],
            notes=[verbatim(f"[{note}] {reason}") for reason, note in reasons.items()],
        )
