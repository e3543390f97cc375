"""The self-test: whether fits to simulated data find the truth that made them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.arithmetic import known
from cbadsl.report.charts import Axis, Band, Line, Mark, Panel, Reference
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Cell, Column, Figure, Table
from cbadsl.report.notices import failed_refits, verdict_notice
from cbadsl.report.vocabulary import YEAR, YEAR_AXIS, named, series_axis, series_label
from cbadsl.results.analyses import Selftest
from cbadsl.results.values import WholeNumbers, as_array

_QUANTITY = Column(msg("Quantity"))
_COVERAGE = msg("Coverage")
_RECOVERY_COLUMNS = (
    Column(msg("Truth"), style="mixed"),
    Column(msg("Median"), style="mixed"),
    Column(msg("Bias"), style="+.1%"),
    Column(_COVERAGE, style=".1%"),
)


@section("uncertainty", 70, msg("Self-test"))
def selftest(run: Run) -> Iterator[Block]:
    analysis = run.results.analyses.selftest if run.results.analyses else None
    if analysis is None:
        return
    yield verdict_notice(analysis, [*failed_refits(analysis.failures), *analysis.notes])
    years = run.results.series.year if run.results.series else []
    if analysis.series:
        yield _figure(run, analysis, years)
    yield _summary(run, analysis)
    yield _every_year(analysis, years)


def _figure(run: Run, analysis: Selftest, years: WholeNumbers) -> Figure:
    band_label = msg("{level} of the estimates", level=percent(analysis.level))
    panels = []
    coverage: list[Mark] = []
    for colour, (name, recovery) in enumerate(analysis.series.items()):
        marks: list[Mark] = [
            Band(years, recovery.lower, recovery.upper, band_label),
            Line(years, recovery.median, msg("Median")),
            Line(years, recovery.truth, msg("Truth"), "ink", "dashed"),
        ]
        panels.append(Panel(marks, YEAR_AXIS, series_axis(run, name)))
        coverage.append(Line(years, recovery.coverage, series_label(run, name), colour))
    coverage.append(Reference(None, y=analysis.level, colour="grey"))
    panels.append(Panel(coverage, YEAR_AXIS, Axis(_COVERAGE, percent=True, limits=(0, 1.02))))
    caption = msg(
        "Estimates from simulated data against the truth that made them, and how often their intervals held it."
    )
    return Figure("selftest", caption, panels)


def _summary(run: Run, analysis: Selftest) -> Table:
    rows: list[list[Cell]] = []
    for name, quantity in analysis.quantities.items():
        rows.append([named(run, name), quantity.truth, quantity.median, quantity.bias, quantity.coverage])
    for name, series in analysis.series.items():
        biases = known(series.bias)
        median_bias = float(np.median(biases)) if biases else None
        mean_coverage = float(as_array(series.coverage).mean())
        label = msg("{series}, all years", series=series_label(run, name))
        rows.append([label, None, None, median_bias, mean_coverage])
    caption = msg(
        "The bias of the median estimate, and the share of the {level} intervals that held the truth, "
        "among the refits that converged.",
        level=percent(analysis.level),
    )
    return Table("selftest", caption, [_QUANTITY, *_RECOVERY_COLUMNS], rows)


def _every_year(analysis: Selftest, years: WholeNumbers) -> Table:
    rows: list[list[Cell]] = []
    for name, series in analysis.series.items():
        for values in zip(years, series.truth, series.median, series.bias, series.coverage, strict=True):
            rows.append([name, *values])
    columns = [_QUANTITY, Column(YEAR), *_RECOVERY_COLUMNS]
    caption = msg("The self-test, year by year.")
    return Table("selftest_series", caption, columns, rows, key_columns=2, printed=False)
