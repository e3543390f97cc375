"""Jitter: whether fits from scattered starting values come back to the same minimum."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points, Reference
from cbadsl.report.contract import Run, section
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import failed_refits, verdict_notice
from cbadsl.report.text import code
from cbadsl.report.vocabulary import YEAR_AXIS, series_axis
from cbadsl.results.analyses import Jitter
from cbadsl.results.fit import FitSummary
from cbadsl.results.values import as_array

_RISE = msg("Objective less the fit's")
# If no start ends further than this from the fit, an axis fitted to the points would magnify rounding error.
_SMALL_RISE = 0.5


@section("uncertainty", 60, msg("Scattered starting values (jitter)"))
def jitter(run: Run) -> Iterator[Block]:
    fit = run.results.fit
    analysis = run.results.analyses.jitter if run.results.analyses else None
    if analysis is None or fit is None:
        return
    yield verdict_notice(analysis, failed_refits(analysis.failures))
    objective = math.nan if fit.objective is None else fit.objective
    panels = [_starts_panel(analysis, objective)]
    stock_panel = _stock_panel(run, analysis)
    if stock_panel:
        panels.append(stock_panel)
    yield Figure("jitter", msg("Where the fit ends from each scattered start."), panels)
    yield _minima(analysis, objective)
    yield _better_parameters(analysis, fit)


def _starts_panel(analysis: Jitter, objective: float) -> Panel:
    rises = as_array(analysis.objectives) - objective
    converged = np.array(analysis.converged, dtype=bool)
    starts = np.arange(1, len(rises) + 1)
    marks: list[Mark] = [
        Reference(None, y=0, colour="grey"),
        Points(starts[converged], rises[converged], msg("Converged"), 0),
    ]
    if not converged.all():
        marks.append(Points(starts[~converged], rises[~converged], msg("Failed"), "limit", hollow=True))
    rise_axis = Axis(_RISE)
    if not (np.abs(rises) > _SMALL_RISE).any():
        rise_axis = Axis(_RISE, limits=(-1.0, 1.0))
    return Panel(marks, Axis(msg("Starting point"), zero=False, whole=True), rise_axis)


def _stock_panel(run: Run, analysis: Jitter) -> Panel | None:
    """The biomass at each minimum, if there are several."""
    minima = [minimum for minimum in analysis.minima if minimum.series]
    if len(minima) < 2 or run.results.series is None:
        return None
    name = next((name for name in ("ssb", "biomass") if name in minima[0].series), None)
    if name is None:
        return None
    lines = []
    for colour, minimum in enumerate(minima):
        label = msg("{x:,.3f}", x=minimum.objective)
        lines.append(Line(run.results.series.year, minimum.series[name], label, colour))
    return Panel(lines, YEAR_AXIS, series_axis(run, name), msg("The stock at each minimum"))


def _minima(analysis: Jitter, objective: float) -> Table:
    columns = [Column(msg("Objective"), style=",.4f"), Column(_RISE, style="+,.4f"), Column(msg("Starts"))]
    rows = [[minimum.objective, minimum.objective - objective, minimum.count] for minimum in analysis.minima]
    return Table("jitter", msg("The minima that the scattered starts reached."), columns, rows)


def _better_parameters(analysis: Jitter, fit: FitSummary) -> Table:
    rows: list[list[Cell]] = []
    for address, value in analysis.best.items():
        rows.append([code(address), fit.parameters[address].value, value])
    columns = [
        Column(msg("Parameter")),
        Column(msg("Estimate"), style="mixed"),
        Column(msg("Better value"), style="given"),
    ]
    return Table("jitter_best", msg("The parameters at the lowest objective found."), columns, rows)
