"""One panel: its title, key, axes and marks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator
from matplotlib.transforms import Affine2D

from cbadsl.language.messages import msg
from cbadsl.report import charts
from cbadsl.report.digits import rounded
from cbadsl.report.drawing.labels import Labeller
from cbadsl.report.drawing.marks import appearance, bubble_appearance, draw_mark, largest_bubble
from cbadsl.report.drawing.scales import Scale, floats, scale_of
from cbadsl.report.drawing.style import LINE_HEIGHT, text_width, wrapped
from cbadsl.report.text import Text, plain

_SWATCH = 17.0
_TALLEST_INTERVAL = 3
KeyEntry = tuple[Text, dict[str, Any] | None]


class Sheet:
    """Writes on a figure in points, from a panel's lower left corner."""

    def __init__(self, figure: Figure, left: float, bottom: float) -> None:
        self.figure, self.left, self.bottom = figure, left, bottom
        self.transform = Affine2D().translate(left, bottom).scale(1 / 72) + figure.dpi_scale_trans

    def write(self, x: float, y: float, text: str, **look: Any) -> None:
        self.figure.text(x, y, text, transform=self.transform, rotation_mode="anchor", **look)

    def axes(self, x: float, y: float, width: float, height: float) -> Any:
        across, up = self.figure.get_size_inches() * 72
        box = ((self.left + x) / across, (self.bottom + y) / up, width / across, height / up)
        return self.figure.add_axes(box, autoscale_on=False, facecolor="none")


class Key:
    """Swatches and their labels, flowing in rows."""

    def __init__(self, entries: list[KeyEntry], width: float, language: str) -> None:
        self.entries: list[tuple[float, int, str, dict[str, Any] | None]] = []
        x, self.rows = width, 0
        for label, look in entries:
            text = "".join(wrapped(plain(label, language), width - _SWATCH - 4, 1))
            if any(text == earlier for _, _, earlier, _ in self.entries):
                continue
            length = (_SWATCH + 4 if look else 0) + text_width(text)
            if x + length > width:
                x, self.rows = 0, self.rows + 1
            self.entries.append((x, self.rows, text, look))
            x += length + 9

    def draw(self, sheet: Sheet, left: float, top: float) -> None:
        for offset, row, text, look in self.entries:
            x, y = left + offset, top - row * LINE_HEIGHT + 3
            sheet.write(x + (_SWATCH + 4 if look else 0), y, text)
            if look and "facecolor" in look:
                sheet.figure.add_artist(Rectangle((x, y - 1), _SWATCH, 8, transform=sheet.transform, **look))
            elif look:
                across = [x, x + _SWATCH / 2, x + _SWATCH]
                swatch = Line2D(across, [y + 3] * 3, markevery=[1], transform=sheet.transform, **look)
                sheet.figure.add_artist(swatch)


class PanelDrawing:
    def __init__(self, panel: charts.Panel, width: float, language: str) -> None:
        panel = _with_intervals_cut(panel)
        self.panel, self.width, self.language = panel, width, language
        self.plot_height = (0.66 if panel.tall else 0.5 if width < 300 else 0.43) * width
        if panel.y.ticks and not panel.y.label:
            self.plot_height = 16.0 * len(panel.y.ticks) + 8
        self.y = scale_of(panel, "y", self.plot_height, language)
        self.y_label = wrapped(self.y.label, self.plot_height + 10)
        widest = max(map(text_width, self.y.ticks.values()), default=0)
        self.left = min(width / 2, max(38, len(self.y_label) * (LINE_HEIGHT - 1) + widest + 11))
        self.plot_width = width - self.left - 12
        self.x = scale_of(panel, "x", self.plot_width, language)
        self.x_label = wrapped(self.x.label, self.plot_width)
        self.bottom = 19 + len(self.x_label) * LINE_HEIGHT
        self.title = wrapped(plain(panel.title or "", language), (width - self.left) / 1.2)
        self.key = Key(_key_entries(panel), width - self.left, language)
        self.height = self.bottom + self.plot_height + (len(self.title) + self.key.rows) * LINE_HEIGHT + 10

    def draw(self, sheet: Sheet, height: float) -> None:
        """`height` is at least `self.height`: the panels of a row share their baseline and their top."""
        size = (self.plot_width, self.plot_height)
        axes = sheet.axes(self.left, self.bottom, *size)
        if self.x.log:
            axes.set_xscale("log")
        if self.y.log:
            axes.set_yscale("log")
        axes.set_xlim(self.x.low, self.x.high)
        axes.set_ylim(self.y.low, self.y.high)
        _set_ticks(axes.xaxis, self.x)
        _set_ticks(axes.yaxis, self.y)
        axes.yaxis.grid(not any(isinstance(mark, charts.Region) for mark in self.panel.marks))
        for mark in self.panel.marks:
            draw_mark(axes, mark, self.x, self.y, size)
        Labeller(axes, self.x, self.y, size, self.language).label(list(self.panel.marks))
        for row, line in enumerate(self.x_label):
            y = self.bottom - 26 - row * LINE_HEIGHT
            sheet.write(self.left + self.plot_width / 2, y, line, ha="center")
        for row, line in enumerate(self.y_label):
            x = 9 + row * (LINE_HEIGHT - 1)
            sheet.write(x, self.bottom + self.plot_height / 2, line, ha="center", rotation=90)
        for row, line in enumerate(self.title, 1):
            sheet.write(self.left, height - row * LINE_HEIGHT + 1, line, weight="bold", size=9)
        self.key.draw(sheet, self.left, height - len(self.title) * LINE_HEIGHT - 3)


def _with_intervals_cut(panel: charts.Panel) -> charts.Panel:
    """An interval far above its estimates would flatten them, so it is cut off and the key says so."""

    def highest(name: str) -> float:
        values = np.concatenate([[0], *(floats(getattr(mark, name, None)).ravel() for mark in panel.marks)])
        return float(np.nanmax(values))

    estimates = highest("y") if not any(isinstance(m, charts.Region) for m in panel.marks) else 0
    if (
        panel.y.log
        or panel.y.limits[1] is not None
        or not 0 < _TALLEST_INTERVAL * estimates < highest("upper")
    ):
        return panel
    axis = replace(panel.y, limits=(panel.y.limits[0], 2 * estimates))
    return replace(panel, y=axis, notes=[*panel.notes, msg("The widest intervals are cut off")])


def _set_ticks(axis: Any, scale: Scale) -> None:
    axis.set_major_locator(FixedLocator(list(scale.ticks)))
    axis.set_major_formatter(FixedFormatter(list(scale.ticks.values())))
    axis.set_minor_locator(NullLocator())
    # A label with a fixed place spares matplotlib from measuring the ticks.
    axis.set_label_coords(0, 0)


def _key_entries(panel: charts.Panel) -> list[KeyEntry]:
    entries: list[KeyEntry] = []
    for mark in panel.marks:
        if isinstance(mark, charts.Bubbles):
            if (floats(mark.values) < 0).any():
                entries += [
                    (msg("Positive"), bubble_appearance(True)),
                    (msg("Negative"), bubble_appearance(False)),
                ]
            entries.append((msg("Largest circle: {value}", value=rounded(largest_bubble(mark), 2)), None))
        elif mark.label and not isinstance(mark, charts.Reference):
            entries.append((mark.label, appearance(mark)))
    return [*entries, *((note, None) for note in panel.notes)]
