"""Marks that several figures share: the lines of the reference points, and the bands of the intervals."""

from __future__ import annotations

from typing import Literal

from cbadsl.language.messages import msg
from cbadsl.report.charts import Band, Colour, Mark, Reference
from cbadsl.report.contract import Run
from cbadsl.report.digits import percent
from cbadsl.report.vocabulary import point_label


def reference_lines(
    run: Run, quantity: Literal["f", "ssb"], *, along: Literal["x", "y"] = "y", every: bool = False
) -> list[Reference]:
    """Lines at the F or the biomass of the target and the limit, or of `every` reference point."""
    lines = []
    for name, point in run.results.reference_points.items():
        value = point.f if quantity == "f" else point.ssb
        if value is None or not (every or point.role):
            continue
        label = point_label(run, name)
        colour = point.role or "grey"
        if along == "x":
            lines.append(Reference(label, x=value, colour=colour))
        else:
            lines.append(Reference(label, y=value, colour=colour))
    return lines


def interval_band(run: Run, name: str, colour: Colour = 0, *, labelled: bool = True) -> list[Mark]:
    """The interval of a yearly series, if the run has it."""
    series = run.results.series
    intervals = run.results.intervals
    if series is None or intervals is None or name not in intervals.by_name:
        return []
    interval = intervals.by_name[name]
    label = msg("{level} interval", level=percent(intervals.level)) if labelled else None
    return [Band(series.year, interval.lower, interval.upper, label, colour)]
