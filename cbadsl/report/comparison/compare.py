"""The report that compares runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from cbadsl.language.messages import Message, msg
from cbadsl.report.comparison import changes, outcomes
from cbadsl.report.comparison.aic import aic
from cbadsl.report.contract import Runs
from cbadsl.report.document import Block, Cell, Column, Document, Notice, Table
from cbadsl.report.front_matter import alerts
from cbadsl.report.outline import numbered
from cbadsl.report.text import Text, joined


def comparison_document(runs: Runs) -> Document:
    """The comparison of runs with the first, in that one's language."""
    summary: list[Block] = [
        *outcomes.advice(runs),
        *outcomes.status(runs),
        *_from_families(runs),
        outcomes.trajectories(runs),
    ]
    chapters: list[tuple[str, Text, list[Block]]] = [
        ("summary", msg("Advice and status"), summary),
        ("changes", msg("What changed in the inputs"), list(changes.changed_inputs(runs))),
        ("aic", msg("Fit to the data"), list(aic(runs))),
        ("reference_points", msg("Biological reference points"), [outcomes.reference_points(runs)]),
        ("provenance", msg("Provenance"), [_provenance(runs)]),
    ]
    titles = dict.fromkeys(run.results.stock.title for run in runs.values())
    return Document(
        language=next(iter(runs.values())).language,
        title=joined(list(titles), " · "),
        subtitle=msg("Comparison of runs: {runs}", runs=list(runs)),
        chapters=numbered(chapters),
        alerts=list(_alerts(runs)),
    )


def _from_families(runs: Runs) -> Iterator[Block]:
    """What each family among the runs has to add, once."""
    for compare in dict.fromkeys(run.family.compare for run in runs.values()):
        if compare:
            yield from compare(runs)


def _alerts(runs: Runs) -> Iterator[Notice]:
    """Each alert once, after the labels of the runs that have it. Failures come first."""
    labelled = []
    for label, run in runs.items():
        labelled += [(label, replace(alert, details=alert.details[:1])) for alert in alerts(run)]
    distinct: list[Notice] = []
    for _, alert in labelled:
        if alert not in distinct:
            distinct.append(alert)
    for alert in sorted(distinct, key=lambda alert: alert.kind != "failure"):
        labels = [label for label, own in labelled if own == alert]
        yield replace(alert, text=Message("{runs}: {text}", {"runs": labels, "text": alert.text}))


def _provenance(runs: Runs) -> Table:
    rows: list[list[Cell]] = []
    for label, run in runs.items():
        results = run.results
        warnings = sum(not warning.acknowledged for warning in results.warnings)
        rows.append([label, results.stock.file, results.stock.scenario, results.provenance.created, warnings])
    headings = (msg("Run"), msg("File"), msg("Scenario"), msg("Date of the run"), msg("Warnings"))
    columns = [Column(heading) for heading in headings]
    return Table("runs", msg("The runs. Each one's own report lists its warnings."), columns, rows)
