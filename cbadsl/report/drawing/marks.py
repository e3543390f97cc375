"""Each kind of mark, on the axes and in the key."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from cbadsl.report import charts
from cbadsl.report.drawing.scales import Scale, bar_width, floats
from cbadsl.report.drawing.style import colour_of, dashes_of, marker_of

_MOST_POINTS = 1500
# More bubbles or bars than this go into an SVG as one picture, which is far shorter.
MOST_SHAPES = 350
_OPACITY = {charts.Band: 0.2, charts.Region: 0.16, charts.Histogram: 0.6, charts.Bars: 0.85}
_REFERENCE_DASHES = {"target": (0, (6, 2.5)), "limit": (0, (5, 2, 1, 2))}


def appearance(mark: Any) -> dict[str, Any]:
    """Properties of a line, or of a patch when they hold `facecolor`."""
    colour = colour_of(mark.colour)
    if isinstance(mark, charts.Line):
        return {
            "color": colour,
            "linestyle": mark.dashes or (dashes_of(mark.colour) if mark.label or not mark.thin else "solid"),
            "linewidth": (1.1 if mark.label else 0.7) if mark.thin else 1.6,
            "marker": marker_of(mark.colour) if mark.markers or np.size(mark.x) == 1 else "",
            "markersize": 3,
        }
    if isinstance(mark, charts.Points):
        return {
            "color": colour,
            "linestyle": "",
            "marker": marker_of(mark.colour),
            "markersize": 2 if mark.cloud else 7 if mark.large else 3.8,
            "markerfacecolor": "white" if mark.hollow else colour,
            "markeredgewidth": 0 if mark.cloud else 0.9,
            "alpha": 0.45 if mark.cloud else None,
        }
    if isinstance(mark, charts.Reference):
        dashes = _REFERENCE_DASHES.get(str(mark.colour), (0, (2, 2))) if mark.label else "solid"
        return {"color": colour, "linestyle": dashes, "linewidth": 1.0 if mark.label else 0.7}
    return {"facecolor": colour, "alpha": _OPACITY[type(mark)], "linewidth": 0}


def draw_mark(axes: Axes, mark: charts.Mark, x: Scale, y: Scale, size: tuple[float, float]) -> None:
    if isinstance(mark, charts.Bubbles):
        _bubbles(axes, mark, size)
        return
    look = appearance(mark)
    if isinstance(mark, charts.Line):
        axes.plot(floats(mark.x), floats(mark.y), zorder=3, **look)
    elif isinstance(mark, charts.Points):
        _points(axes, mark, x, y, look)
    elif isinstance(mark, charts.Band):
        axes.fill_between(floats(mark.x), floats(mark.lower), floats(mark.upper), zorder=1.6, **look)
    elif isinstance(mark, charts.Reference):
        if mark.x is not None:
            axes.plot([mark.x, mark.x], [y.low, y.high], zorder=2.5, **look)
        if mark.y is not None:
            axes.plot([x.low, x.high], [mark.y, mark.y], zorder=2.5, **look)
    elif isinstance(mark, charts.Bars):
        centres, half = floats(mark.x), bar_width(mark.x) / 2
        base = np.zeros(len(centres)) if mark.base is None else floats(mark.base)
        rectangles(axes, centres - half, centres + half, base, base + floats(mark.y), zorder=2, **look)
    elif isinstance(mark, charts.Histogram):
        edges = floats(mark.edges)
        rectangles(axes, edges[:-1], edges[1:], 0, floats(mark.heights), zorder=2, **look)
    else:
        edges = floats([*mark.x, *mark.y])
        rectangles(
            axes, *np.where(np.isnan(edges), [x.low, x.high, y.low, y.high], edges), zorder=0.4, **look
        )


def rectangles(axes: Axes, left: Any, right: Any, bottom: Any, top: Any, **look: Any) -> None:
    """All in one path: a patch for each bar is slow to draw and long to store."""
    corners = np.broadcast_arrays(left, bottom, right, bottom, right, top, left, top)
    shapes = np.stack(corners, axis=-1).reshape(-1, 4, 2)
    shapes = shapes[np.isfinite(shapes).all(axis=(1, 2))]
    if len(shapes):
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(shapes), **look))


def _points(axes: Axes, mark: charts.Points, x: Scale, y: Scale, look: dict[str, Any]) -> None:
    across, up = floats(mark.x), floats(mark.y)
    if mark.lower is not None and mark.upper is not None:
        gaps = np.full(len(across), np.nan)
        ends = np.column_stack([floats(mark.lower), floats(mark.upper), gaps]).ravel()
        axes.plot(np.repeat(across, 3), ends, color=look["color"], linewidth=0.7, zorder=3.5)
    step = -(-len(across) // _MOST_POINTS) if mark.cloud and len(across) else 1
    shares = np.concatenate([x.share(across), y.share(up)])
    # A point on the axis is shown whole, unless others lie beyond it.
    beyond = bool(((shares < 0) | (shares > 1)).any())
    axes.plot(across[::step], up[::step], zorder=2.2 if mark.cloud else 4, clip_on=beyond, **look)


def bubble_appearance(positive: bool) -> dict[str, Any]:
    colour = colour_of(0 if positive else 1)
    return {
        "color": colour,
        "markerfacecolor": colour if positive else "white",
        "marker": "o",
        "linestyle": "",
    }


def largest_bubble(mark: charts.Bubbles) -> float:
    values = np.abs(floats(mark.values))
    return float(values[np.isfinite(values)].max(initial=0))


def _bubbles(axes: Axes, mark: charts.Bubbles, size: tuple[float, float]) -> None:
    if not largest_bubble(mark):
        return
    values = floats(mark.values).reshape(len(mark.x), len(mark.y))
    across, up = np.meshgrid(floats(mark.x), floats(mark.y), indexing="ij")
    widest = min(1.5 * size[0] / len(mark.x), 1.2 * size[1] / len(mark.y), 18)
    diameters = widest * np.sqrt(np.abs(values) / largest_bubble(mark))
    for positive in (True, False):
        look, side = bubble_appearance(positive), values > 0 if positive else values < 0
        axes.scatter(
            across[side],
            up[side],
            s=diameters[side] ** 2,
            facecolors=look["markerfacecolor"],
            edgecolors=look["color"],
            linewidths=0.7,
            alpha=0.8,
            zorder=3,
            rasterized=values.size > MOST_SHAPES,
        )
