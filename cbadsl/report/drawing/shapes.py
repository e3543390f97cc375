"""A finished drawing: lines, filled areas, markers and words, in points from its lower left corner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cbadsl.report.drawing.style import FONT_SIZE, INK, Marker, Pen, Tint
from cbadsl.report.drawing.values import Floats

Align = Literal["left", "center", "right"]
# The share of a text's length that lies before its anchor.
BEFORE_ANCHOR = {"left": 0, "center": 0.5, "right": 1}


@dataclass(frozen=True)
class Box:
    """A rectangle."""

    left: float
    bottom: float
    right: float
    top: float


@dataclass(frozen=True)
class Lines:
    """Separate lines. Each has a row of x and y for each of its corners. What lies outside `clip` is hidden."""

    lines: list[Floats]
    pen: Pen
    clip: Box | None


@dataclass(frozen=True)
class Areas:
    """Filled polygons, given as `Lines` are."""

    outlines: list[Floats]
    tint: Tint
    clip: Box | None


@dataclass(frozen=True)
class Markers:
    """A marker at each row of `centres`, with the size that `sizes` gives it."""

    centres: Floats
    sizes: Floats
    marker: Marker
    clip: Box | None


@dataclass(frozen=True)
class Words:
    """One line of text, whose baseline passes through `x`, `y`. A `vertical` one reads upwards."""

    x: float
    y: float
    text: str
    align: Align = "left"
    size: float = FONT_SIZE
    colour: str = INK
    bold: bool = False
    vertical: bool = False


Shape = Lines | Areas | Markers | Words


@dataclass(frozen=True)
class Drawing:
    """Shapes on a white ground, from the back to the front."""

    width: float
    height: float
    shapes: list[Shape]
