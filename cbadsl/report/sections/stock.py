"""The stock's yearly series, their intervals, and its recruits against its spawners."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report.charts import Axis, Line, Mark, Panel, Points
from cbadsl.report.common_marks import interval_band
from cbadsl.report.contract import Run, section
from cbadsl.report.digits import percent
from cbadsl.report.document import Block, Column, Figure, Table
from cbadsl.report.vocabulary import (
    BIOMASS,
    SERIES,
    YEAR,
    YEAR_AXIS,
    measure_label,
    measure_unit,
    series_axis,
    series_label,
    series_unit,
)
from cbadsl.results.population import Series
from cbadsl.results.values import as_array

# The stock-recruit plot names the years of this many of the largest year classes, and the first and the last.
_NAMED_YEAR_CLASSES = 3


@section("stock", 10)
def trajectories(run: Run) -> Iterator[Block]:
    series = run.results.series
    if series is None:
        return
    if series.by_name.get("biomass") and series.by_name.get("ssb"):
        panels = []
        for name in ("biomass", "ssb"):
            marks = [*interval_band(run, name), Line(series.year, series.by_name[name], msg("Estimate"))]
            panels.append(
                Panel(marks, YEAR_AXIS, Axis(BIOMASS, series_unit(run, name)), series_label(run, name))
            )
        yield Figure("biomass", msg("Total and spawning biomass."), panels)
    yield _estimates_by_year(run, series)


def _estimates_by_year(run: Run, series: Series) -> Table:
    names = [name for name in SERIES if series.by_name.get(name)]
    columns = [Column(YEAR)]
    for name in names:
        columns.append(
            Column(
                series_label(run, name), series_unit(run, name), "tonnes" if name == "catch" else "aligned"
            )
        )
    values = [series.by_name[name] for name in names]
    # The reference points may speak of a biomass that is none of the series.
    status = run.results.status
    if status and status.ssb not in values and status.year == series.year:
        columns.append(Column(measure_label(run), measure_unit(run)))
        values.append(status.ssb)
    notes = [msg("The catch is the model's, and may differ from that reported.")] if "catch" in names else []
    rows = list(zip(series.year, *values, strict=True))
    return Table("series", msg("Estimates by year."), columns, rows, notes=notes)


@section("appendix", 10, msg("Uncertainty by year"))
def intervals_by_year(run: Run) -> Iterator[Block]:
    series = run.results.series
    intervals = run.results.intervals
    if series is None or intervals is None:
        return
    columns = [Column(YEAR)]
    values = []
    for name in SERIES:
        label = series_label(run, name)
        band = intervals.by_name.get(name)
        if band:
            unit = series_unit(run, name)
            columns.append(Column(msg("{name}, lower", name=label), unit))
            columns.append(Column(msg("{name}, upper", name=label), unit))
            values += [band.lower, band.upper]
    if values:
        caption = msg(
            "{level} intervals ({method}).", level=percent(intervals.level), method=intervals.method
        )
        yield Table("intervals", caption, columns, list(zip(series.year, *values, strict=True)))


@section("stock", 40, msg("Stock and recruitment"))
def stock_recruit(run: Run) -> Iterator[Block]:
    pairs = run.results.stock_recruit
    if pairs is None or not pairs.spawners:
        return
    largest = np.argsort(np.nan_to_num(as_array(pairs.recruits)))[-_NAMED_YEAR_CLASSES:]
    named = {0, len(pairs.year) - 1, *largest.tolist()}
    names = [str(year) if index in named else None for index, year in enumerate(pairs.year)]
    marks: list[Mark] = [Points(pairs.spawners, pairs.recruits, msg("Estimate"), names=names)]
    if pairs.curve:
        marks.append(Line(pairs.curve.spawners, pairs.curve.recruits, msg("Stock–recruit curve")))
    panel = Panel(marks, series_axis(run, "ssb"), Axis(msg("Recruits"), series_unit(run, "recruits")))
    caption = msg(
        "Recruits against the spawning biomass that produced them. Labels give the year of recruitment."
    )
    yield Figure("stock_recruit", caption, [panel])
