"""How each kind of mark looks, and how it is drawn."""

from __future__ import annotations

import math
from typing import assert_never

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from cbadsl.report import charts
from cbadsl.report.drawing.scales import Plot
from cbadsl.report.drawing.style import Look, Property, colour_of, dashes_of, marker_of
from cbadsl.report.drawing.values import Floats, bar_width, floats, largest_finite

# A cloud with more points than this is thinned.
_MOST_POINTS = 1500
# More bubbles or bars than this go into an SVG as one picture, which is far shorter.
MOST_SHAPES = 350
_WIDEST_BUBBLE = 18
_OPACITY = {charts.Band: 0.2, charts.Region: 0.16, charts.Histogram: 0.6, charts.Bars: 0.85}
# In matplotlib's form: an offset, then the lengths of dashes and gaps in turn.
_REFERENCE_DASHES = {"target": (0, (6, 2.5)), "limit": (0, (5, 2, 1, 2))}
_OTHER_REFERENCE_DASHES = (0, (2, 2))

_FilledMark = charts.Band | charts.Region | charts.Histogram | charts.Bars


def appearance(mark: charts.Line | charts.Points | charts.Reference | _FilledMark) -> Look:
    """How a mark looks, both on the axes and in the legend."""
    if isinstance(mark, charts.Line):
        return _line_appearance(mark)
    if isinstance(mark, charts.Points):
        return _points_appearance(mark)
    if isinstance(mark, charts.Reference):
        return _reference_appearance(mark)
    return {"facecolor": colour_of(mark.colour), "alpha": _OPACITY[type(mark)], "linewidth": 0}


def _line_appearance(line: charts.Line) -> Look:
    dashes = dashes_of(line.colour)
    width = 1.6
    if line.thin and line.label:
        width = 1.1
    elif line.thin:
        # It is one of many, such as replicates, that the reader need not tell apart.
        dashes = "solid"
        width = 0.7
    # A line of one point would be invisible without its marker.
    has_markers = line.markers or len(line.x) == 1
    return {
        "color": colour_of(line.colour),
        "linestyle": line.dashes or dashes,
        "linewidth": width,
        "marker": marker_of(line.colour) if has_markers else "",
        "markersize": 3,
    }


def _points_appearance(points: charts.Points) -> Look:
    colour = colour_of(points.colour)
    look: Look = {
        "color": colour,
        "linestyle": "",
        "marker": marker_of(points.colour),
        "markersize": 7 if points.large else 3.8,
        "markerfacecolor": "white" if points.hollow else colour,
        "markeredgewidth": 0.9,
    }
    if points.cloud:
        look.update(markersize=2, markeredgewidth=0, alpha=0.45)
    return look


def _reference_appearance(line: charts.Reference) -> Look:
    colour = colour_of(line.colour)
    if not line.label:
        return {"color": colour, "linestyle": "solid", "linewidth": 0.7}
    dashes = _REFERENCE_DASHES.get(str(line.colour), _OTHER_REFERENCE_DASHES)
    return {"color": colour, "linestyle": dashes, "linewidth": 1.0}


def bubble_appearance(*, positive: bool) -> Look:
    """How a bubble looks: filled for a positive value, and hollow for a negative one."""
    colour = colour_of(0 if positive else 1)
    fill = colour if positive else "white"
    return {"color": colour, "markerfacecolor": fill, "marker": "o", "linestyle": ""}


def largest_bubble(bubbles: charts.Bubbles) -> float:
    """The size of the value that is furthest from zero."""
    return largest_finite(np.abs(floats(bubbles.values)))


def draw_mark(axes: Axes, mark: charts.Mark, plot: Plot) -> None:
    """Draws one mark. From the back, the order is regions, bands, bars, clouds, references, lines and points."""
    match mark:
        case charts.Line():
            axes.plot(floats(mark.x), floats(mark.y), zorder=3, **appearance(mark))
        case charts.Band():
            x = floats(mark.x)
            axes.fill_between(x, floats(mark.lower), floats(mark.upper), zorder=1.6, **appearance(mark))
        case charts.Histogram():
            edges = floats(mark.edges)
            draw_rectangles(
                axes, edges[:-1], edges[1:], 0, floats(mark.heights), zorder=2, **appearance(mark)
            )
        case charts.Points():
            _draw_points(axes, mark, plot)
        case charts.Reference():
            _draw_reference(axes, mark, plot)
        case charts.Bars():
            _draw_bars(axes, mark)
        case charts.Region():
            _draw_region(axes, mark, plot)
        case charts.Bubbles():
            _draw_bubbles(axes, mark, plot)
        case _:
            assert_never(mark)


def draw_rectangles(
    axes: Axes, left: Floats, right: Floats, bottom: Floats | float, top: Floats, **look: Property
) -> None:
    """Draws many rectangles as one path, since a patch for each is slow to draw and long to store."""
    coordinates = np.broadcast_arrays(left, bottom, right, bottom, right, top, left, top)
    # For each rectangle, the x and y of its four corners.
    corners = np.stack(coordinates, axis=-1).reshape(-1, 4, 2)
    complete = corners[np.isfinite(corners).all(axis=(1, 2))]
    if len(complete):
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(complete), **look))


def _draw_reference(axes: Axes, line: charts.Reference, plot: Plot) -> None:
    look = appearance(line)
    if line.x is not None:
        axes.plot([line.x, line.x], [plot.y.low, plot.y.high], zorder=2.5, **look)
    if line.y is not None:
        axes.plot([plot.x.low, plot.x.high], [line.y, line.y], zorder=2.5, **look)


def _draw_bars(axes: Axes, bars: charts.Bars) -> None:
    centres = floats(bars.x)
    half_width = bar_width(centres) / 2
    base = np.zeros(len(centres)) if bars.base is None else floats(bars.base)
    top = base + floats(bars.y)
    draw_rectangles(axes, centres - half_width, centres + half_width, base, top, zorder=2, **appearance(bars))


def _draw_region(axes: Axes, region: charts.Region, plot: Plot) -> None:
    given = floats([*region.x, *region.y])
    edges_of_plot = [plot.x.low, plot.x.high, plot.y.low, plot.y.high]
    left, right, bottom, top = np.where(np.isnan(given), edges_of_plot, given)
    draw_rectangles(axes, left, right, bottom, top, zorder=0.4, **appearance(region))


def _draw_points(axes: Axes, points: charts.Points, plot: Plot) -> None:
    x = floats(points.x)
    y = floats(points.y)
    if points.lower is not None and points.upper is not None:
        # The error bars are one line, which a NaN breaks after each bar.
        breaks = np.full(len(x), np.nan)
        ends = np.column_stack([floats(points.lower), floats(points.upper), breaks]).ravel()
        axes.plot(np.repeat(x, 3), ends, color=colour_of(points.colour), linewidth=0.7, zorder=3.5)

    step = 1
    if points.cloud:
        step = max(1, math.ceil(len(x) / _MOST_POINTS))
    # A point on the axis is shown whole, unless others lie beyond it.
    shares = np.concatenate([plot.x.share(x), plot.y.share(y)])
    any_outside = bool(((shares < 0) | (shares > 1)).any())
    zorder = 2.2 if points.cloud else 4
    axes.plot(x[::step], y[::step], zorder=zorder, clip_on=any_outside, **appearance(points))


def _draw_bubbles(axes: Axes, bubbles: charts.Bubbles, plot: Plot) -> None:
    largest = largest_bubble(bubbles)
    if not largest:
        return
    columns = len(bubbles.x)
    rows = len(bubbles.y)
    values = floats(bubbles.values).reshape(columns, rows)
    x, y = np.meshgrid(floats(bubbles.x), floats(bubbles.y), indexing="ij")
    widest = min(1.5 * plot.width / columns, 1.2 * plot.height / rows, _WIDEST_BUBBLE)
    diameters = widest * np.sqrt(np.abs(values) / largest)
    for positive in (True, False):
        look = bubble_appearance(positive=positive)
        chosen = values > 0 if positive else values < 0
        axes.scatter(
            x[chosen],
            y[chosen],
            s=diameters[chosen] ** 2,
            facecolors=look["markerfacecolor"],
            edgecolors=look["color"],
            linewidths=0.7,
            alpha=0.8,
            zorder=3,
            rasterized=values.size > MOST_SHAPES,
        )
