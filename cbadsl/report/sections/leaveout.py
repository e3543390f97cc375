"""The estimates when each survey is left out in turn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cbadsl.language.messages import Message, msg
from cbadsl.report.charts import Line, Panel
from cbadsl.report.common_marks import interval_band
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import verdict_notice
from cbadsl.report.text import joined, sentence
from cbadsl.report.vocabulary import YEAR_AXIS, named, series_axis, series_label
from cbadsl.results.analyses import LeftOut

_MOST_PANELS = 8


@section("uncertainty", 45, msg("Leaving out each survey"))
def leaveout(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.leaveout if run.results.analyses else None
    if analysis is None or run.results.series is None:
        return
    yield verdict_notice(analysis, list(_problems(run, analysis.surveys)))
    fits = {name: outcome for name, outcome in analysis.surveys.items() if outcome.series}
    if not fits:
        return
    names = list(next(iter(fits.values())).change)
    full = run.results.series
    panels = []
    for name in names[:_MOST_PANELS]:
        marks = interval_band(run, name, "grey")
        marks.append(Line(full.year, full.by_name[name], msg("All data"), "ink"))
        for colour, (survey, outcome) in enumerate(fits.items()):
            assert outcome.series is not None
            label = msg("Without {name}", name=named(run, survey))
            marks.append(Line(outcome.series.year, outcome.series.by_name[name], label, colour, thin=True))
        panels.append(Panel(marks, YEAR_AXIS, series_axis(run, name)))
    yield Figure("leaveout", msg("The estimates when each survey is left out of the fit."), panels)

    rows: list[list[Cell]] = []
    for survey, outcome in fits.items():
        components = joined([named(run, component) for component in outcome.components], ", ")
        rows.append([named(run, survey), components, *(outcome.change.get(name) for name in names)])
    columns = [Column(msg("Survey left out")), Column(msg("Its components"))]
    columns += [Column(series_label(run, name), style="+.1%") for name in names]
    caption = msg("The change in the estimates of the last year when each survey is left out.")
    yield Table("leaveout", caption, columns, rows)


def _problems(run: Run, fits: Mapping[str, LeftOut]) -> Iterator[Message]:
    """Why each refit failed, or what is doubtful in it."""
    for survey, outcome in fits.items():
        for cause in [outcome.failure] if outcome.failure else outcome.warnings:
            yield msg("Without {name}: {cause}", name=named(run, survey), cause=sentence(cause.text))
