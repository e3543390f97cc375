"""Labels of reference lines and points, each put where it hides least."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from cbadsl.report import charts
from cbadsl.report.drawing.scales import Scale, floats
from cbadsl.report.drawing.style import INK, colour_of, text_width, wrapped
from cbadsl.report.text import Text, plain

_HEIGHT, _GAP = 9.5, 2.0
_SAMPLES = 12
_PAPER = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6}

# A place for a label: the point that it hangs from, and how it is aligned on that point.
Place = tuple[float, float, str, bool]


class Labeller:
    """Works in points, from the lower left corner of the axes."""

    def __init__(self, axes: Axes, x: Scale, y: Scale, size: tuple[float, float], language: str) -> None:
        self.axes, self.x, self.y, self.language = axes, x, y, language
        self.width, self.height = size
        self.ink = np.empty((0, 2))
        self.boxes: list[tuple[float, float, float, float]] = []

    def label(self, marks: list[charts.Mark]) -> None:
        inks = [np.empty((0, 2)), *(self._ink_of(mark) for mark in marks)]
        for index, mark in enumerate(marks, 1):
            if isinstance(mark, charts.Reference) and mark.label:
                # A label with no room beside its line may lie on it.
                self.ink = np.concatenate([*inks[:index], inks[index][::12], *inks[index + 1 :]])
                self._write(mark.label, self._beside_line(mark), colour_of(mark.colour))
        self.ink = np.concatenate(inks)
        for mark in marks:
            if isinstance(mark, charts.Points):
                for name, (x, y) in zip(mark.names, self._at(mark.x, mark.y), strict=False):
                    if name and 0 <= x <= self.width and 0 <= y <= self.height:
                        self._write(name, self._around(x, y, 6 if mark.large else 4), INK)

    def _at(self, x: charts.Numbers, y: charts.Numbers) -> np.ndarray:
        return np.column_stack([self.x.share(x) * self.width, self.y.share(y) * self.height])

    def _ink_of(self, mark: charts.Mark) -> np.ndarray:
        if isinstance(mark, charts.Points):
            return np.repeat(self._at(mark.x, mark.y), 1 if mark.cloud else 8, axis=0)
        if isinstance(mark, charts.Line):
            corners = self._at(mark.x, mark.y)
            return np.linspace(corners[:-1], corners[1:], max(2, 400 // max(1, len(corners)))).reshape(-1, 2)
        if isinstance(mark, charts.Bars | charts.Histogram):
            x, y = (mark.x, mark.y) if isinstance(mark, charts.Bars) else (mark.edges[1:], mark.heights)
            return np.linspace(self._at(x, floats(y) * 0), self._at(x, y), _SAMPLES).reshape(-1, 2)
        if isinstance(mark, charts.Reference):
            x = [self.x.low, self.x.high] if mark.x is None else [mark.x, mark.x]
            y = [self.y.low, self.y.high] if mark.x is not None else [mark.y, mark.y]
            start, end = self._at(x, y)
            return np.linspace(start, end, 150)
        return np.empty((0, 2))

    def _beside_line(self, line: charts.Reference) -> Iterator[Place]:
        x, y = self._at(line.x, line.y)[0]
        if 0 <= y <= self.height:
            for share, align in (
                (0.99, "right"),
                (0.02, "left"),
                (0.5, "center"),
                (0.7, "center"),
                (0.3, "center"),
            ):
                yield share * self.width, y + _GAP, align, False
                yield share * self.width, y - _GAP - _HEIGHT, align, False
                yield share * self.width, y - _HEIGHT / 2, align, False
        elif 0 <= x <= self.width:
            for y, align in ((self.height - 1, "right"), (3, "left"), (self.height / 2, "center")):
                yield x + _GAP, y, align, True
                yield x - _GAP - _HEIGHT, y, align, True
                yield x - _HEIGHT / 2, y, align, True

    def _around(self, x: float, y: float, gap: float) -> Iterator[Place]:
        for up in (gap - 2, -_HEIGHT / 2, 2 - gap - _HEIGHT):
            yield x + gap, y + up, "left", False
            yield x - gap, y + up, "right", False
        yield x, y + gap, "center", False
        yield x, y - gap - _HEIGHT, "center", False

    def _write(self, label: Text, places: Iterator[Place], colour: str) -> None:
        candidates = list(places)
        if not candidates:
            return
        room = self.height if candidates[0][3] else self.width
        text = "".join(wrapped(plain(label, self.language), room, 1))
        x, y, align, upright = best = min(candidates, key=lambda place: self._cost(_box(place, text)))
        self.boxes.append(_box(best, text))
        x, y = (x + _HEIGHT - 2, y) if upright else (x, y + 2)
        self.axes.text(
            x / self.width,
            y / self.height,
            text,
            transform=self.axes.transAxes,
            ha=align,
            rotation=90 if upright else 0,
            rotation_mode="anchor",
            color=colour,
            fontsize=8,
            bbox=_PAPER,
            zorder=3.8,
        )

    def _cost(self, box: tuple[float, float, float, float]) -> float:
        left, bottom, right, top = box
        x, y = self.ink.T
        hidden = np.count_nonzero((x > left - 1) & (x < right + 1) & (y > bottom - 1) & (y < top + 1))
        clashes = sum(left < r and right > x0 and bottom < t and top > y0 for x0, y0, r, t in self.boxes)
        outside = left < 0 or bottom < 0 or right > self.width + 6 or top > self.height + 4
        return int(hidden) + 1000 * clashes + 3000 * outside


def _box(place: Place, text: str) -> tuple[float, float, float, float]:
    x, y, align, upright = place
    length = text_width(text)
    back = length * {"left": 0, "center": 0.5, "right": 1}[align]
    if upright:
        return x, y - back, x + _HEIGHT, y - back + length
    return x - back, y, x - back + length, y + _HEIGHT
