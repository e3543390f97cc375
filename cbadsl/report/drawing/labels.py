"""Labels of reference lines and points, each put where it hides least.

Positions are in points from the plot's lower left corner. Every mark is reduced to a sample of the positions
that it covers, and a label takes the place, of several that are tried, that hides the fewest of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.report import charts
from cbadsl.report.drawing.area import Area
from cbadsl.report.drawing.scales import Plot
from cbadsl.report.drawing.shapes import BEFORE_ANCHOR, Align, Box, Words
from cbadsl.report.drawing.style import FONT_SIZE, INK, Tint, colour_of, shortened, text_width
from cbadsl.report.drawing.values import Floats, floats
from cbadsl.report.text import Text, plain

_TEXT_HEIGHT = 9.5
_GAP = 2.0
_LABEL_SIZE = 8
_BACKGROUND = Tint("white", 0.85)
# Where a label is tried along a horizontal line, as a share of the line's length. The best comes first.
_ALONG_A_LINE: tuple[tuple[float, Align], ...] = (
    (0.99, "right"),
    (0.02, "left"),
    (0.5, "center"),
    (0.7, "center"),
    (0.3, "center"),
)

# How many positions stand for each kind of mark, and so how much it costs to hide it.
_SAMPLES_PER_POINT = 8
_SAMPLES_PER_BAR = 12
_SAMPLES_PER_LINE = 400
_SAMPLES_PER_REFERENCE = 150
_COST_OF_OVERLAP = 1000
_COST_OF_LEAVING_THE_PLOT = 3000


class _Box(Box):
    """The rectangle that a label covers."""

    def overlaps(self, other: _Box) -> bool:
        across = self.left < other.right and self.right > other.left
        return across and self.bottom < other.top and self.top > other.bottom

    def count_hidden(self, positions: Floats) -> int:
        """How many of the positions lie in the box, or within a point of it."""
        x, y = positions.T
        across = (x > self.left - 1) & (x < self.right + 1)
        up = (y > self.bottom - 1) & (y < self.top + 1)
        return int(np.count_nonzero(across & up))


@dataclass(frozen=True)
class _Place:
    """A place for a label: its anchor, how it is aligned on the anchor, and whether it reads upwards."""

    x: float
    y: float
    align: Align
    vertical: bool = False

    def box_for(self, text: str, size: float = FONT_SIZE) -> _Box:
        length = text_width(text) * size / FONT_SIZE
        before = length * BEFORE_ANCHOR[self.align]
        if self.vertical:
            bottom = self.y - before
            return _Box(self.x, bottom, self.x + _TEXT_HEIGHT, bottom + length)
        left = self.x - before
        return _Box(left, self.y, left + length, self.y + _TEXT_HEIGHT)


class Labeller:
    """Writes the labels of one plot, and keeps them off its marks and off one another."""

    def __init__(self, area: Area, plot: Plot, language: str) -> None:
        self._area = area
        self._plot = plot
        self._language = language
        self._written: list[_Box] = []

    def label(self, marks: Sequence[charts.Mark]) -> None:
        """Labels the reference lines, and then the points that have names."""
        covered = [self._covered_by(mark) for mark in marks]
        for index, mark in enumerate(marks):
            if isinstance(mark, charts.Reference) and mark.label:
                # Its own line counts for little, so that a label with no room beside it may lie on it.
                own_line = covered[index][::12]
                avoided = np.concatenate([*covered[:index], own_line, *covered[index + 1 :]])
                self._write(mark.label, self._places_beside(mark), avoided, colour_of(mark.colour))
        for mark in marks:
            if isinstance(mark, charts.Points):
                self._name_points(mark, np.concatenate(covered))

    def _name_points(self, points: charts.Points, avoided: Floats) -> None:
        gap = 6 if points.large else 4
        for name, (x, y) in zip(points.names, self._positions(points.x, points.y), strict=False):
            if name and 0 <= x <= self._plot.width and 0 <= y <= self._plot.height:
                self._write(name, _places_around(x, y, gap), avoided, INK)

    def _positions(self, x: charts.Numbers, y: charts.Numbers) -> Floats:
        """Where data lie on the plot: a row of x and y, in points, for each pair of values."""
        plot = self._plot
        return np.column_stack([plot.x.share(x) * plot.width, plot.y.share(y) * plot.height])

    def _covered_by(self, mark: charts.Mark) -> Floats:
        """A sample of the positions that a mark covers. Bands, regions and bubbles may be written over."""
        match mark:
            case charts.Points():
                weight = 1 if mark.cloud else _SAMPLES_PER_POINT
                return np.repeat(self._positions(mark.x, mark.y), weight, axis=0)
            case charts.Line():
                corners = self._positions(mark.x, mark.y)
                per_segment = max(2, _SAMPLES_PER_LINE // max(1, len(corners)))
                return _between(corners[:-1], corners[1:], per_segment)
            case charts.Bars():
                return self._covered_by_bars(mark.x, mark.y)
            case charts.Histogram():
                return self._covered_by_bars(mark.edges[1:], mark.heights)
            case charts.Reference():
                return self._covered_by_reference(mark)
        return np.empty((0, 2))

    def _covered_by_bars(self, x: charts.Numbers, heights: charts.Numbers) -> Floats:
        feet = self._positions(x, np.zeros_like(floats(heights)))
        tops = self._positions(x, heights)
        return _between(feet, tops, _SAMPLES_PER_BAR)

    def _covered_by_reference(self, line: charts.Reference) -> Floats:
        plot = self._plot
        if line.x is None:
            start, end = self._positions([plot.x.low, plot.x.high], [line.y, line.y])
        else:
            start, end = self._positions([line.x, line.x], [plot.y.low, plot.y.high])
        return _between(start, end, _SAMPLES_PER_REFERENCE)

    def _places_beside(self, line: charts.Reference) -> list[_Place]:
        """Places on either side of a line, and on it. There are none if the line is outside the plot."""
        width = self._plot.width
        height = self._plot.height
        x, y = self._positions([line.x], [line.y])[0]
        places = []
        if 0 <= y <= height:
            for share, align in _ALONG_A_LINE:
                for bottom in _beside(y):
                    places.append(_Place(share * width, bottom, align))
        elif 0 <= x <= width:
            anchors: dict[Align, float] = {"right": height - 1, "left": 3, "center": height / 2}
            for align, anchor in anchors.items():
                for left in _beside(x):
                    places.append(_Place(left, anchor, align, vertical=True))
        return places

    def _write(self, label: Text, places: list[_Place], avoided: Floats, colour: str) -> None:
        """Writes a label at the first of the places that cost least."""
        if not places:
            return
        room = self._plot.height if places[0].vertical else self._plot.width
        text = shortened(plain(label, self._language), room)
        best = min(places, key=lambda place: self._cost(place.box_for(text), avoided))
        self._written.append(best.box_for(text))

        # The baseline lies 2 points inside the box.
        x = best.x + _TEXT_HEIGHT - 2 if best.vertical else best.x
        y = best.y if best.vertical else best.y + 2
        behind = best.box_for(text, _LABEL_SIZE)
        self._area.rectangles(behind.left, behind.right, behind.bottom, behind.top, _BACKGROUND)
        self._area.write(Words(x, y, text, best.align, _LABEL_SIZE, colour, vertical=best.vertical))

    def _cost(self, box: _Box, avoided: Floats) -> int:
        """How bad a place is: it may hide marks, overlap other labels, or leave the plot."""
        cost = box.count_hidden(avoided)
        cost += _COST_OF_OVERLAP * sum(box.overlaps(other) for other in self._written)
        # There is a little room above the plot and to its right.
        if (
            box.left < 0
            or box.bottom < 0
            or box.right > self._plot.width + 6
            or box.top > self._plot.height + 4
        ):
            cost += _COST_OF_LEAVING_THE_PLOT
        return cost


def _between(starts: Floats, ends: Floats, count: int) -> Floats:
    """Evenly spaced positions from each start to its end."""
    return np.linspace(starts, ends, count).reshape(-1, 2)


def _beside(line: float) -> list[float]:
    """Where a label's box may start: just after a line, just before it, or centred on it."""
    return [line + _GAP, line - _GAP - _TEXT_HEIGHT, line - _TEXT_HEIGHT / 2]


def _places_around(x: float, y: float, gap: float) -> list[_Place]:
    """Eight places around a point: three on each side, one above and one below."""
    places = []
    for rise in (gap - 2, -_TEXT_HEIGHT / 2, 2 - gap - _TEXT_HEIGHT):
        places.append(_Place(x + gap, y + rise, "left"))
        places.append(_Place(x - gap, y + rise, "right"))
    places.append(_Place(x, y + gap, "center"))
    places.append(_Place(x, y - gap - _TEXT_HEIGHT, "center"))
    return places
