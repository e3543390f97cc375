"""One panel: its title, legend, axes and marks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import rounded
from cbadsl.report.drawing.area import Area, Layer
from cbadsl.report.drawing.labels import Labeller
from cbadsl.report.drawing.legend import Legend, LegendEntry
from cbadsl.report.drawing.marks import appearance, bubble_marker, draw_mark, largest_bubble
from cbadsl.report.drawing.scales import Plot, Scale, scale_of
from cbadsl.report.drawing.shapes import Words
from cbadsl.report.drawing.style import AXIS_COLOUR, LINE_HEIGHT, Pen, text_width, wrapped
from cbadsl.report.drawing.values import Floats, floats
from cbadsl.report.text import plain

_LEAST_LEFT_MARGIN = 38
_RIGHT_MARGIN = 12
_Y_LABEL_LINE_HEIGHT = LINE_HEIGHT - 1
# How much wider a title's bold type is than ordinary text.
_TITLE_WIDENING = 1.2
# An interval that reaches this many times the highest estimate is cut off.
_TALLEST_INTERVAL = 3
_AXIS_PEN = Pen(AXIS_COLOUR, 0.7)
_GRID_PEN = Pen("#e3e7eb", 0.6)
_TICK_LENGTH = 2.6
# From an axis to the names of its ticks, and the height of their figures.
_TICK_NAME_GAP = 5.5
_TICK_NAME_HEIGHT = 6.5


class PanelDrawing:
    """A panel laid out for a given width. Its `height` is known before it is drawn."""

    def __init__(self, panel: charts.Panel, width: float, language: str) -> None:
        panel = _with_intervals_cut(panel)
        self._panel = panel
        self._language = language

        # The y axis comes first, because its ticks decide how much width is left for the x axis.
        plot_height = _plot_height(panel, width)
        y_scale = scale_of(panel, "y", plot_height, language)
        self._y_label = wrapped(y_scale.label, plot_height + 10)
        widest_tick = max(map(text_width, y_scale.ticks.values()), default=0)
        needed = len(self._y_label) * _Y_LABEL_LINE_HEIGHT + widest_tick + 11
        self._left = min(width / 2, max(_LEAST_LEFT_MARGIN, needed))

        plot_width = width - self._left - _RIGHT_MARGIN
        x_scale = scale_of(panel, "x", plot_width, language)
        self._x_label = wrapped(x_scale.label, plot_width)
        self._bottom = 19 + len(self._x_label) * LINE_HEIGHT
        self._plot = Plot(x_scale, y_scale, plot_width, plot_height)

        self._title = wrapped(plain(panel.title or "", language), (width - self._left) / _TITLE_WIDENING)
        self._legend = Legend(_legend_entries(panel), width - self._left, language)
        lines_above = len(self._title) + self._legend.rows
        self.height = self._bottom + plot_height + lines_above * LINE_HEIGHT + 10

    def draw(self, area: Area, height: float) -> None:
        """Draws the panel. `height` is at least its own, since the panels of a row share their base and their top."""
        self._draw_plot(area.at(self._left, self._bottom))
        self._write_axis_labels(area)
        for row, line in enumerate(self._title, 1):
            area.write(Words(self._left, height - row * LINE_HEIGHT + 1, line, size=9, bold=True))
        self._legend.draw(area, self._left, height - len(self._title) * LINE_HEIGHT - 3)

    def _draw_plot(self, area: Area) -> None:
        plot = self._plot
        _draw_axes(area.on(Layer.AXES), plot)
        if not _has_regions(self._panel):
            heights = floats(list(_shown_ticks(plot.y, plot.height)))
            area.on(Layer.GRID).line([0, plot.width], heights[:, None], _GRID_PEN)
        for mark in self._panel.marks:
            draw_mark(area, mark, plot)
        Labeller(area.on(Layer.LABELS), plot, self._language).label(self._panel.marks)

    def _write_axis_labels(self, area: Area) -> None:
        centre = self._left + self._plot.width / 2
        for row, line in enumerate(self._x_label):
            area.write(Words(centre, self._bottom - 26 - row * LINE_HEIGHT, line, "center"))
        middle = self._bottom + self._plot.height / 2
        for row, line in enumerate(self._y_label):
            area.write(Words(9 + row * _Y_LABEL_LINE_HEIGHT, middle, line, "center", vertical=True))


def _plot_height(panel: charts.Panel, width: float) -> float:
    """The height of the plot alone, without the text around it."""
    is_a_list_of_names = panel.y.ticks and not panel.y.label
    if is_a_list_of_names:
        return 16.0 * len(panel.y.ticks) + 8
    if panel.tall:
        return 0.66 * width
    if width < 300:
        return 0.5 * width
    return 0.43 * width


def _has_regions(panel: charts.Panel) -> bool:
    return any(isinstance(mark, charts.Region) for mark in panel.marks)


def _with_intervals_cut(panel: charts.Panel) -> charts.Panel:
    """The panel with a lower y axis, and a note, if an interval is so wide that it would flatten the estimates."""
    lower_limit, upper_limit = panel.y.limits
    if panel.y.log or upper_limit is not None or _has_regions(panel):
        return panel
    estimates = []
    upper_bounds = []
    for mark in panel.marks:
        if isinstance(mark, charts.Line | charts.Points | charts.Bars | charts.Bubbles | charts.Reference):
            estimates.append(floats(mark.y))
        if isinstance(mark, charts.Band | charts.Points):
            upper_bounds.append(floats(mark.upper))
    highest_estimate = _highest(estimates)
    if not 0 < _TALLEST_INTERVAL * highest_estimate < _highest(upper_bounds):
        return panel
    axis = replace(panel.y, limits=(lower_limit, 2 * highest_estimate))
    return replace(panel, y=axis, notes=[*panel.notes, msg("The widest intervals are cut off")])


def _highest(arrays: list[Floats]) -> float:
    """The highest value in any of the arrays, or zero if none is above zero."""
    values = np.concatenate([np.zeros(1), *(array.ravel() for array in arrays)])
    return float(np.nanmax(values))


def _draw_axes(area: Area, plot: Plot) -> None:
    """Draws the two axes, with their ticks."""
    area.line([0, 0, plot.width], [plot.height, 0, 0], _AXIS_PEN)
    along_x = _shown_ticks(plot.x, plot.width)
    area.line(floats(list(along_x))[:, None], [0, -_TICK_LENGTH], _AXIS_PEN)
    for x, name in along_x.items():
        area.write(Words(x, -_TICK_NAME_GAP - _TICK_NAME_HEIGHT, name, "center"))
    along_y = _shown_ticks(plot.y, plot.height)
    area.line([0, -_TICK_LENGTH], floats(list(along_y))[:, None], _AXIS_PEN)
    for y, name in along_y.items():
        area.write(Words(-_TICK_NAME_GAP, y - _TICK_NAME_HEIGHT / 2, name, "right"))


def _shown_ticks(scale: Scale, length: float) -> dict[float, str]:
    """The name of each tick that lies on the axis, by its place in points."""
    ticks = {value: name for value, name in scale.ticks.items() if scale.low <= value <= scale.high}
    return dict(zip(scale.place(list(ticks), length).tolist(), ticks.values(), strict=True))


def _legend_entries(panel: charts.Panel) -> list[LegendEntry]:
    """The labelled marks, and then the notes. Reference lines are labelled on the plot instead."""
    entries = []
    for mark in panel.marks:
        if isinstance(mark, charts.Bubbles):
            entries += _bubble_entries(mark)
        elif mark.label and not isinstance(mark, charts.Reference):
            entries.append(LegendEntry(mark.label, appearance(mark)))
    return entries + [LegendEntry(note) for note in panel.notes]


def _bubble_entries(bubbles: charts.Bubbles) -> list[LegendEntry]:
    entries = []
    if (floats(bubbles.values) < 0).any():
        entries.append(LegendEntry(msg("Positive"), (bubble_marker(positive=True),)))
        entries.append(LegendEntry(msg("Negative"), (bubble_marker(positive=False),)))
    largest = rounded(largest_bubble(bubbles), 2)
    entries.append(LegendEntry(msg("Largest circle: {value}", value=largest)))
    return entries
