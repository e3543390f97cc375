"""The legend above a panel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cbadsl.report.drawing.area import Area
from cbadsl.report.drawing.shapes import Words
from cbadsl.report.drawing.style import LINE_HEIGHT, Look, Marker, Pen, Tint, shortened, text_width
from cbadsl.report.text import Text, plain

_SWATCH_WIDTH = 17.0
_GAP_AFTER_SWATCH = 4
_GAP_BETWEEN_ENTRIES = 9


@dataclass(frozen=True)
class LegendEntry:
    """A label and the look of its swatch. A note has no swatch."""

    label: Text
    look: Look = ()


@dataclass(frozen=True)
class _PlacedEntry:
    """An entry with its place: `offset` from the legend's left edge, in a `row` that counts from 1."""

    text: str
    look: Look
    offset: float
    row: int


class Legend:
    """Swatches and their labels, in as many rows as they need. A repeated label is shown once."""

    def __init__(self, entries: Sequence[LegendEntry], width: float, language: str) -> None:
        self.rows = 0
        self._placed: list[_PlacedEntry] = []
        # As if a row were full, so that the first entry opens one.
        offset = width
        for entry in entries:
            text = shortened(plain(entry.label, language), width - _SWATCH_WIDTH - _GAP_AFTER_SWATCH)
            if any(text == earlier.text for earlier in self._placed):
                continue
            length = _indent(entry.look) + text_width(text)
            if offset + length > width:
                offset = 0
                self.rows += 1
            self._placed.append(_PlacedEntry(text, entry.look, offset, self.rows))
            offset += length + _GAP_BETWEEN_ENTRIES

    def draw(self, area: Area, left: float, top: float) -> None:
        for entry in self._placed:
            x = left + entry.offset
            baseline = top - entry.row * LINE_HEIGHT + 3
            area.write(Words(x + _indent(entry.look), baseline, entry.text))
            _draw_swatch(area, x, baseline, entry.look)


def _indent(look: Look) -> float:
    """How far an entry's text starts from the entry's left edge."""
    return _SWATCH_WIDTH + _GAP_AFTER_SWATCH if look else 0


def _draw_swatch(area: Area, left: float, baseline: float, look: Look) -> None:
    """Draws a rectangle for a filled mark, or else a short line with a marker in its middle."""
    right = left + _SWATCH_WIDTH
    for part in look:
        match part:
            case Tint():
                area.rectangles(left, right, baseline - 1, baseline + 7, part)
            case Pen():
                area.line([left, right], baseline + 3, part)
            case Marker():
                area.markers((left + right) / 2, baseline + 3, part)
