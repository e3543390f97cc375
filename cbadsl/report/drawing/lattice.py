"""Many small plots on one scale."""

from __future__ import annotations

import math

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import rounded
from cbadsl.report.drawing.area import Area
from cbadsl.report.drawing.legend import Legend, LegendEntry
from cbadsl.report.drawing.shapes import Words
from cbadsl.report.drawing.style import AXIS_COLOUR, LINE_HEIGHT, Pen, Tint, colour_of, text_width
from cbadsl.report.drawing.values import Floats, floats, largest_finite
from cbadsl.report.vocabulary import EXPECTED, OBSERVED

_ROW_HEIGHT = 44.0
_TALLEST_BAR = 33.0
_GAP_BETWEEN_PLOTS = 8.0
_BOTTOM_MARGIN = 14.0
_OBSERVED_TINT = Tint(colour_of("grey"), 0.45)
_EXPECTED_PEN = Pen(colour_of(0), 1.2)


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
            LegendEntry(OBSERVED, (_OBSERVED_TINT,)),
            LegendEntry(EXPECTED, (_EXPECTED_PEN,)),
            LegendEntry(msg("Tallest value: {value}", value=rounded(self._largest, 2))),
        ]
        self._legend = Legend(entries, width, language)
        self.height = _BOTTOM_MARGIN + rows * _ROW_HEIGHT + self._legend.rows * LINE_HEIGHT + 6

    def draw(self, area: Area, height: float) -> None:
        """Draws the lattice. `height` is at least its own."""
        self._draw_observed(area)
        self._draw_base_lines(area)
        area.line(self._centres, self._heights(self._expected), _EXPECTED_PEN)
        self._write_titles(area)
        self._write_categories(area)
        self._legend.draw(area, _GAP_BETWEEN_PLOTS / 2, height)

    def _heights(self, values: Floats) -> Floats:
        """How far up the lattice each value reaches."""
        return floats(self._bases + values / self._largest * _TALLEST_BAR)

    def _draw_observed(self, area: Area) -> None:
        half_width = 0.42 * self._category_width
        left = self._centres - half_width
        right = self._centres + half_width
        area.rectangles(left, right, self._bases, self._heights(self._observed), _OBSERVED_TINT)

    def _draw_base_lines(self, area: Area) -> None:
        left = self._centres[:, :1] - self._category_width / 2
        right = self._centres[:, -1:] + self._category_width / 2
        area.rectangles(left, right, self._bases - 0.5, self._bases, Tint(AXIS_COLOUR))

    def _write_titles(self, area: Area) -> None:
        for index, title in enumerate(self._lattice.titles):
            right = self._lefts[index, 0] + self._column_width - _GAP_BETWEEN_PLOTS
            area.write(Words(right, self._bases[index, 0] + _TALLEST_BAR - 4, title, "right", size=8))

    def _write_categories(self, area: Area) -> None:
        """Names the categories under the lowest plot of each column, and skips some if not all fit."""
        names = self._lattice.categories
        widest = max(map(text_width, names))
        step = max(1, math.ceil((widest - 1) / self._category_width))
        plots = len(self._lattice.titles)
        for index in range(max(0, plots - self._columns), plots):
            baseline = self._bases[index, 0] - 9
            for centre, name in zip(self._centres[index, ::step], names[::step], strict=True):
                area.write(Words(centre, baseline, name, "center", size=7.5))
