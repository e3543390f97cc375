"""How each kind of mark looks, and how it is drawn."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import assert_never

import numpy as np

from cbadsl.report import charts
from cbadsl.report.drawing.area import Area, Layer
from cbadsl.report.drawing.scales import Plot
from cbadsl.report.drawing.style import DASHES, Look, Marker, Pen, Tint, colour_of, corners_of, dashes_of
from cbadsl.report.drawing.values import bar_width, floats, largest_finite

# A cloud with more points than this is thinned.
_MOST_POINTS = 1500
_WIDEST_BUBBLE = 18
_OPACITY = {charts.Band: 0.2, charts.Region: 0.16, charts.Histogram: 0.6, charts.Bars: 0.85}
_REFERENCE_DASHES = {"target": (6, 2.5), "limit": (5, 2, 1, 2)}
_OTHER_REFERENCE_DASHES = (2, 2)

_FilledMark = charts.Band | charts.Region | charts.Histogram | charts.Bars


def appearance(mark: charts.Line | charts.Points | charts.Reference | _FilledMark) -> Look:
    """How a mark looks, both on the axes and in the legend."""
    if isinstance(mark, charts.Line):
        marker = _line_marker(mark)
        return (_line_pen(mark), marker) if marker else (_line_pen(mark),)
    if isinstance(mark, charts.Points):
        return (_points_marker(mark),)
    if isinstance(mark, charts.Reference):
        return (_reference_pen(mark),)
    return (_tint(mark),)


def _tint(mark: _FilledMark) -> Tint:
    return Tint(colour_of(mark.colour), _OPACITY[type(mark)])


def _line_pen(line: charts.Line) -> Pen:
    dashes = dashes_of(line.colour)
    width = 1.6
    if line.thin and line.label:
        width = 1.1
    elif line.thin:
        # It is one of many, such as replicates, that the reader need not tell apart.
        dashes = "solid"
        width = 0.7
    return Pen(colour_of(line.colour), width, DASHES[line.dashes or dashes])


def _line_marker(line: charts.Line) -> Marker | None:
    # A line of one point would be invisible without its marker.
    if line.markers or len(line.x) == 1:
        return Marker(colour_of(line.colour), 3, corners_of(line.colour))
    return None


def _points_marker(points: charts.Points) -> Marker:
    colour = colour_of(points.colour)
    corners = corners_of(points.colour)
    if points.cloud:
        return Marker(colour, 2, corners, points.hollow, edge_width=0, opacity=0.45)
    return Marker(colour, 7 if points.large else 3.8, corners, points.hollow, edge_width=0.9)


def _reference_pen(line: charts.Reference) -> Pen:
    colour = colour_of(line.colour)
    if not line.label:
        return Pen(colour, 0.7)
    return Pen(colour, 1.0, _REFERENCE_DASHES.get(str(line.colour), _OTHER_REFERENCE_DASHES))


def bubble_marker(*, positive: bool) -> Marker:
    """How a bubble looks in the legend: filled for a positive value, and hollow for a negative one."""
    return Marker(colour_of(0 if positive else 1), 6, hollow=not positive)


def largest_bubble(bubbles: charts.Bubbles) -> float:
    """The size of the value that is furthest from zero."""
    return largest_finite(np.abs(floats(bubbles.values)))


def draw_mark(area: Area, mark: charts.Mark, plot: Plot) -> None:
    """Draws one mark, on an area whose corner is the plot's."""
    inside = area.clipped(plot.width, plot.height)
    match mark:
        case charts.Line():
            _draw_line(inside.on(Layer.LINES), mark, plot)
        case charts.Band():
            inside.on(Layer.BANDS).band(
                plot.across(mark.x), plot.up(mark.lower), plot.up(mark.upper), _tint(mark)
            )
        case charts.Histogram():
            edges = plot.across(mark.edges)
            inside.on(Layer.BARS).rectangles(
                edges[:-1], edges[1:], plot.up([0]), plot.up(mark.heights), _tint(mark)
            )
        case charts.Points():
            _draw_error_bars(inside.on(Layer.ERROR_BARS), mark, plot)
            _draw_points(area.on(Layer.CLOUDS if mark.cloud else Layer.POINTS), mark, plot)
        case charts.Reference():
            _draw_reference(inside.on(Layer.REFERENCES), mark, plot)
        case charts.Bars():
            _draw_bars(inside.on(Layer.BARS), mark, plot)
        case charts.Region():
            _draw_region(inside.on(Layer.REGIONS), mark, plot)
        case charts.Bubbles():
            _draw_bubbles(inside.on(Layer.LINES), mark, plot)
        case _:
            assert_never(mark)


def _draw_line(area: Area, line: charts.Line, plot: Plot) -> None:
    x = plot.across(line.x)
    y = plot.up(line.y)
    area.line(x, y, _line_pen(line))
    marker = _line_marker(line)
    if marker:
        area.markers(x, y, marker)


def _draw_reference(area: Area, line: charts.Reference, plot: Plot) -> None:
    area.line(plot.across([line.x]), [0, plot.height], _reference_pen(line))
    area.line([0, plot.width], plot.up([line.y]), _reference_pen(line))


def _draw_bars(area: Area, bars: charts.Bars, plot: Plot) -> None:
    centres = floats(bars.x)
    half_width = bar_width(centres) / 2
    left = plot.across(centres - half_width)
    right = plot.across(centres + half_width)
    base = np.zeros(len(centres)) if bars.base is None else floats(bars.base)
    area.rectangles(left, right, plot.up(base), plot.up(base + floats(bars.y)), _tint(bars))


def _draw_region(area: Area, region: charts.Region, plot: Plot) -> None:
    given = np.concatenate([plot.across(region.x), plot.up(region.y)])
    left, right, bottom, top = np.where(np.isnan(given), [0, plot.width, 0, plot.height], given)
    area.rectangles(left, right, bottom, top, _tint(region))


def _draw_error_bars(area: Area, points: charts.Points, plot: Plot) -> None:
    if points.lower is not None and points.upper is not None:
        ends = np.column_stack([plot.up(points.lower), plot.up(points.upper)])
        area.line(plot.across(points.x)[:, None], ends, Pen(colour_of(points.colour), 0.7))


def _draw_points(area: Area, points: charts.Points, plot: Plot) -> None:
    x = plot.across(points.x)
    y = plot.up(points.y)
    # A point on the axis is shown whole, unless others lie beyond it.
    if ((x < 0) | (x > plot.width) | (y < 0) | (y > plot.height)).any():
        area = area.clipped(plot.width, plot.height)
    step = 1
    if points.cloud:
        step = max(1, math.ceil(len(x) / _MOST_POINTS))
    area.markers(x[::step], y[::step], _points_marker(points))


def _draw_bubbles(area: Area, bubbles: charts.Bubbles, plot: Plot) -> None:
    largest = largest_bubble(bubbles)
    if not largest:
        return
    columns = len(bubbles.x)
    rows = len(bubbles.y)
    values = floats(bubbles.values).reshape(columns, rows)
    x, y = np.meshgrid(plot.across(bubbles.x), plot.up(bubbles.y), indexing="ij")
    widest = min(1.5 * plot.width / columns, 1.2 * plot.height / rows, _WIDEST_BUBBLE)
    diameters = widest * np.sqrt(np.abs(values) / largest)
    for positive in (True, False):
        marker = replace(bubble_marker(positive=positive), edge_width=0.7, opacity=0.8)
        chosen = values > 0 if positive else values < 0
        area.markers(x[chosen], y[chosen], marker, diameters[chosen])
