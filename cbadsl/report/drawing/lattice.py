"""Many small plots. They share one set of axes, since a set for each would take seconds."""

from __future__ import annotations

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import rounded
from cbadsl.report.drawing.marks import MOST_SHAPES, appearance, rectangles
from cbadsl.report.drawing.panels import Key, Sheet
from cbadsl.report.drawing.scales import floats
from cbadsl.report.drawing.style import LINE_HEIGHT, text_width
from cbadsl.report.vocabulary import EXPECTED, OBSERVED

_ROW, _TALLEST, _GAP, _FOOT = 44.0, 33.0, 8.0, 14.0
_BARS = {**appearance(charts.Bars([], [], colour="grey")), "alpha": 0.45}
_LINE = {**appearance(charts.Line([], [])), "linewidth": 1.2}


class LatticeDrawing:
    def __init__(self, lattice: charts.Lattice, width: float, language: str) -> None:
        self.lattice, self.width = lattice, width
        self.columns = 6 if len(lattice.categories) <= 14 else 4
        self.rows = -(-len(lattice.titles) // self.columns)
        self.observed, self.expected = floats(lattice.observed), floats(lattice.expected)
        both = np.concatenate([self.observed.ravel(), self.expected.ravel()])
        self.largest = float(both[np.isfinite(both)].max(initial=0)) or 1.0
        scale = msg("Tallest value: {value}", value=rounded(self.largest, 2))
        self.key = Key([(OBSERVED, _BARS), (EXPECTED, _LINE), (scale, None)], width, language)
        self.height = _FOOT + self.rows * _ROW + self.key.rows * LINE_HEIGHT + 6

    def draw(self, sheet: Sheet, height: float) -> None:
        axes = sheet.axes(0, 0, self.width, height)
        axes.set(xlim=(0, self.width), ylim=(0, height))
        axes.set_axis_off()
        if self.observed.size > 4 * MOST_SHAPES:
            axes.set_rasterization_zorder(10)
        cell, count = self.width / self.columns, len(self.lattice.categories)
        step = (cell - _GAP) / count
        row, column = np.divmod(np.arange(len(self.lattice.titles)), self.columns)
        left, base = column * cell + _GAP / 2, (_FOOT + (self.rows - 1 - row) * _ROW)[:, None]
        x = left[:, None] + (np.arange(count) + 0.5) * step
        tops = base + self.observed / self.largest * _TALLEST
        rectangles(axes, x - 0.42 * step, x + 0.42 * step, base, tops, **_BARS)
        rectangles(
            axes, x[:, :1] - step / 2, x[:, -1:] + step / 2, base - 0.5, base, facecolor="#8a949e", lw=0
        )
        gaps = np.full((len(x), 1), np.nan)
        fitted = base + self.expected / self.largest * _TALLEST
        axes.plot(np.hstack([x, gaps]).ravel(), np.hstack([fitted, gaps]).ravel(), **_LINE)
        for title, start, floor in zip(self.lattice.titles, left, base[:, 0], strict=True):
            sheet.write(start + cell - _GAP, floor + _TALLEST - 4, title, ha="right", size=8)
        every = int(np.ceil((text_width(self.lattice.categories[-1]) - 1) / step))
        for index in range(max(0, len(x) - self.columns), len(x)):
            for at, name in list(zip(x[index], self.lattice.categories, strict=True))[::every]:
                sheet.write(at, base[index, 0] - 9, name, ha="center", size=7.5)
        self.key.draw(sheet, _GAP / 2, height)
