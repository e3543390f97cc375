"""The report that compares runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.comparison import outcomes
from cbadsl.report.comparison.changes import Runs, changes
from cbadsl.report.document import Block, Cell, Column, Document, Notice, Table
from cbadsl.report.front_matter import alerts
from cbadsl.report.outline import numbered
from cbadsl.report.text import Text, joined


def comparison_of(runs: Runs, language: str) -> Document:
    """`runs` holds each run's results under its label."""
    runs = {label: {**run, "stock": {**run["stock"], "language": language}} for label, run in runs.items()}
    summary: list[Block] = [
        outcomes.advice_table(runs),
        *outcomes.status(runs),
        outcomes.sustainable_yields(runs),
        outcomes.trajectories(runs),
    ]
    chapters: list[tuple[str, Text, list[Block]]] = [
        ("summary", msg("Advice and status"), summary),
        ("changes", msg("What changed in the inputs"), list(changes(runs))),
        ("reference_points", msg("Biological reference points"), [outcomes.reference_points(runs)]),
        ("provenance", msg("Provenance"), [_provenance(runs)]),
    ]
    return Document(
        language=language,
        title=joined(list(dict.fromkeys(run["stock"]["title"] for run in runs.values())), " · "),
        subtitle=msg("Comparison of runs: {runs}", runs=list(runs)),
        chapters=numbered(chapters),
        alerts=list(_alerts(runs)),
    )


def _alerts(runs: Runs) -> Iterator[Notice]:
    found: list[tuple[Notice, list[str]]] = []
    for label, run in runs.items():
        for alert in alerts(run):
            alert = replace(alert, details=alert.details[:1])
            labels = next((labels for earlier, labels in found if earlier == alert), None)
            if labels is None:
                found.append((alert, labels := []))
            labels.append(label)
    for alert, labels in sorted(found, key=lambda entry: entry[0].kind != "failure"):
        yield replace(alert, text=Message("{runs}: {text}", {"runs": labels, "text": alert.text}))


def _provenance(runs: Runs) -> Table:
    rows: list[list[Cell]] = [
        [
            label,
            run["stock"].get("file"),
            run["stock"].get("scenario"),
            run["provenance"].get("created"),
            sum(not warning.get("acknowledged") for warning in run.get("warnings") or []),
        ]
        for label, run in runs.items()
    ]
    headings = (msg("Run"), msg("File"), msg("Scenario"), msg("Date of the run"), msg("Warnings"))
    return Table(
        "runs", msg("The runs. Each one's own report lists its warnings."), list(map(Column, headings)), rows
    )
