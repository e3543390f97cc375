"""The parts of a figure that are drawn on: a panel, or the plot inside it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum, auto

import numpy as np
from numpy.typing import ArrayLike

from cbadsl.report.drawing.shapes import Areas, Box, Lines, Markers, Shape, Words
from cbadsl.report.drawing.style import Marker, Pen, Tint
from cbadsl.report.drawing.values import Floats


class Layer(IntEnum):
    """What lies over what, from the back to the front."""

    REGIONS = auto()
    GRID = auto()
    BANDS = auto()
    BARS = auto()
    CLOUDS = auto()
    REFERENCES = auto()
    AXES = auto()
    LINES = auto()
    ERROR_BARS = auto()
    LABELS = auto()
    POINTS = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Area:
    """Adds shapes to a figure, in points from the area's own lower left corner. A NaN is a missing position."""

    left: float = 0
    bottom: float = 0
    layer: Layer = Layer.TEXT
    clip: Box | None = None
    # All the areas of a figure share it.
    _drawn: list[tuple[Layer, Shape]] = field(default_factory=list)

    def at(self, x: float, y: float) -> Area:
        """The area whose corner is at this place in this one."""
        return replace(self, left=self.left + x, bottom=self.bottom + y)

    def on(self, layer: Layer) -> Area:
        """The same area, drawing on another layer."""
        return replace(self, layer=layer)

    def clipped(self, width: float, height: float) -> Area:
        """The same area, hiding whatever lies outside this size."""
        return replace(self, clip=Box(self.left, self.bottom, self.left + width, self.bottom + height))

    def shapes(self) -> list[Shape]:
        """All that the figure holds, from the back to the front."""
        return [shape for _, shape in sorted(self._drawn, key=lambda drawn: drawn[0])]

    def write(self, words: Words) -> None:
        if words.text:
            self._add(replace(words, x=self.left + words.x, y=self.bottom + words.y))

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """A line through the positions, broken where one is missing. With rows of them, a line for each row."""
        rows = self._positions(np.atleast_2d(x), y)
        # A missing position after each row lets them be taken as one.
        breaks = np.full((len(rows), 1, 2), np.nan)
        corners = np.hstack([rows, breaks]).reshape(-1, 2)
        lines = [corners[run] for run in _runs(np.isfinite(corners).all(axis=1))]
        if lines:
            self._add(Lines(lines, pen, self.clip))

    def band(self, x: Floats, lower: Floats, upper: Floats, tint: Tint) -> None:
        """The area between two lines, broken where either is."""
        below = self._positions(x, lower)
        above = self._positions(x, upper)
        runs = _runs(np.isfinite(below + above).all(axis=1))
        if runs:
            self._add(Areas([np.vstack([below[run], above[run][::-1]]) for run in runs], tint, self.clip))

    def rectangles(
        self, left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike, tint: Tint
    ) -> None:
        """One rectangle or many. One with a missing side is left out."""
        left, right, bottom, top = np.broadcast_arrays(left, right, bottom, top)
        x = np.stack([left, right, right, left], axis=-1)
        y = np.stack([bottom, bottom, top, top], axis=-1)
        corners = self._positions(x, y).reshape(-1, 4, 2)
        complete = corners[np.isfinite(corners).all(axis=(1, 2))]
        if len(complete):
            self._add(Areas(list(complete), tint, self.clip))

    def markers(self, x: ArrayLike, y: ArrayLike, marker: Marker, sizes: Floats | None = None) -> None:
        """A marker at each position. It has its own size unless `sizes` gives one for each."""
        centres = self._positions(x, y).reshape(-1, 2)
        if sizes is None:
            sizes = np.full(len(centres), marker.size)
        is_known = np.isfinite(centres).all(axis=1) & np.isfinite(sizes)
        if is_known.any():
            self._add(Markers(centres[is_known], sizes[is_known], marker, self.clip))

    def _positions(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Places in the area as places in the figure, with x and y along a last axis."""
        positions = np.stack(np.broadcast_arrays(x, y), axis=-1, dtype=float)
        positions += (self.left, self.bottom)
        return positions

    def _add(self, shape: Shape) -> None:
        self._drawn.append((self.layer, shape))


def _runs(is_known: ArrayLike) -> list[slice]:
    """Each run of two or more known positions."""
    changes = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).tolist()
    return [
        slice(start, end) for start, end in zip(changes[::2], changes[1::2], strict=True) if end > start + 1
    ]
