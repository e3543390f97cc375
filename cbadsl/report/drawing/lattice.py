"""Many small plots. They share one set of axes, since a set for each would take seconds."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import rounded
from cbadsl.report.drawing.area import PanelArea
from cbadsl.report.drawing.legend import Legend, LegendEntry
from cbadsl.report.drawing.marks import MOST_SHAPES, appearance, draw_rectangles
from cbadsl.report.drawing.style import AXIS_COLOUR, LINE_HEIGHT, text_width
from cbadsl.report.drawing.values import Floats, floats, largest_finite
from cbadsl.report.vocabulary import EXPECTED, OBSERVED

_ROW_HEIGHT = 44.0
_TALLEST_BAR = 33.0
_GAP_BETWEEN_PLOTS = 8.0
_BOTTOM_MARGIN = 14.0
_OBSERVED_LOOK = {**appearance(charts.Bars([], [], colour="grey")), "alpha": 0.45}
_EXPECTED_LOOK = {**appearance(charts.Line([], [])), "linewidth": 1.2}


class LatticeDrawing:
    """A lattice laid out for a given width. Its `height` is known before it is drawn."""

    def __init__(self, lattice: charts.Lattice, width: float, language: str) -> None:
        self._lattice = lattice
        self._width = width
        self._observed = floats(lattice.observed)
        self._expected = floats(lattice.expected)
        self._largest = max(largest_finite(self._observed), largest_finite(self._expected)) or 1.0

        categories = len(lattice.categories)
        self._columns = 6 if categories <= 14 else 4
        rows = math.ceil(len(lattice.titles) / self._columns)
        self._column_width = width / self._columns
        self._category_width = (self._column_width - _GAP_BETWEEN_PLOTS) / categories

        # Each of these has a row for each small plot. The plots run from left to right, and then down.
        row, column = np.divmod(np.arange(len(lattice.titles))[:, None], self._columns)
        self._lefts = column * self._column_width + _GAP_BETWEEN_PLOTS / 2
        self._bases = _BOTTOM_MARGIN + (rows - 1 - row) * _ROW_HEIGHT
        self._centres = self._lefts + (np.arange(categories) + 0.5) * self._category_width

        entries = [
            LegendEntry(OBSERVED, _OBSERVED_LOOK),
            LegendEntry(EXPECTED, _EXPECTED_LOOK),
            LegendEntry(msg("Tallest value: {value}", value=rounded(self._largest, 2))),
        ]
        self._legend = Legend(entries, width, language)
        self.height = _BOTTOM_MARGIN + rows * _ROW_HEIGHT + self._legend.rows * LINE_HEIGHT + 6

    def draw(self, area: PanelArea, height: float) -> None:
        """Draws the lattice on axes whose unit is the point."""
        axes = area.add_axes(0, 0, self._width, height)
        axes.set(xlim=(0, self._width), ylim=(0, height))
        axes.set_axis_off()
        if self._observed.size > 4 * MOST_SHAPES:
            axes.set_rasterization_zorder(10)
        self._draw_observed(axes)
        self._draw_base_lines(axes)
        self._draw_expected(axes)
        self._write_titles(area)
        self._write_categories(area)
        self._legend.draw(area, _GAP_BETWEEN_PLOTS / 2, height)

    def _heights(self, values: Floats) -> Floats:
        """How far up the lattice each value reaches."""
        return floats(self._bases + values / self._largest * _TALLEST_BAR)

    def _draw_observed(self, axes: Axes) -> None:
        half_width = 0.42 * self._category_width
        left = self._centres - half_width
        right = self._centres + half_width
        draw_rectangles(axes, left, right, self._bases, self._heights(self._observed), **_OBSERVED_LOOK)

    def _draw_base_lines(self, axes: Axes) -> None:
        left = self._centres[:, :1] - self._category_width / 2
        right = self._centres[:, -1:] + self._category_width / 2
        draw_rectangles(axes, left, right, self._bases - 0.5, self._bases, facecolor=AXIS_COLOUR, linewidth=0)

    def _draw_expected(self, axes: Axes) -> None:
        # One line serves all the plots. A NaN breaks it after each.
        breaks = np.full((len(self._centres), 1), np.nan)
        x = np.hstack([self._centres, breaks])
        y = np.hstack([self._heights(self._expected), breaks])
        axes.plot(x.ravel(), y.ravel(), **_EXPECTED_LOOK)

    def _write_titles(self, area: PanelArea) -> None:
        for index, title in enumerate(self._lattice.titles):
            right = self._lefts[index, 0] + self._column_width - _GAP_BETWEEN_PLOTS
            area.write(right, self._bases[index, 0] + _TALLEST_BAR - 4, title, ha="right", size=8)

    def _write_categories(self, area: PanelArea) -> None:
        """Names the categories under the lowest plot of each column, and skips some if not all fit."""
        names = self._lattice.categories
        widest = max(map(text_width, names))
        step = max(1, math.ceil((widest - 1) / self._category_width))
        plots = len(self._lattice.titles)
        for index in range(max(0, plots - self._columns), plots):
            baseline = self._bases[index, 0] - 9
            for centre, name in zip(self._centres[index, ::step], names[::step], strict=True):
                area.write(centre, baseline, name, ha="center", size=7.5)
