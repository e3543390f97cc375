"""Colours, dashes and type. Lengths are in points."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from cbadsl.report.charts import Colour, Dashes
from cbadsl.report.drawing.values import Floats

# Okabe and Ito's palette, which holds up under the common kinds of colour blindness; its yellow is left out.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#666666")
_NAMED = {"ink": "#22282e", "grey": "#6b7680", "target": "#00785a", "limit": "#c24e00", "caution": "#e6d200"}
DASHES: dict[Dashes, tuple[float, ...]] = {
    "solid": (),
    "dashed": (3.7, 1.6),
    "dashdot": (6.4, 1.6, 1, 1.6),
    "dotted": (1, 1.65),
}
_NAMED_DASHES: dict[str, Dashes] = {"target": "dashed", "limit": "dashdot"}
_TRIANGLE = np.array([(0, 0.5), (-0.5, -0.5), (0.5, -0.5)])
_FIFTHS = np.arange(5) * math.tau / 5
# The corners of each marker of size 1: a circle has none. Then a square, triangles, a diamond and a pentagon.
_MARKERS = (
    None,
    np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]),
    _TRIANGLE,
    np.array([(0, -1), (1, 0), (0, 1), (-1, 0)]) / math.sqrt(2),
    -_TRIANGLE,
    -_TRIANGLE[:, ::-1],
    _TRIANGLE[:, ::-1],
    np.column_stack([np.sin(_FIFTHS), np.cos(_FIFTHS)]) / 2,
)
_NARROW_LETTERS = " .,:;ilIjtfr()[]"

POINTS_PER_INCH = 72
FONT = "DejaVu Sans"
FONT_SIZE = 8.5
LINE_HEIGHT = 12.0
INK = _NAMED["ink"]
AXIS_COLOUR = "#8a949e"


@dataclass(frozen=True)
class Pen:
    """How a line looks. `dashes` are the lengths of dashes and gaps in turn, as multiples of its width."""

    colour: str
    width: float
    dashes: tuple[float, ...] = ()

    @property
    def dash_lengths(self) -> list[float]:
        return [self.width * length for length in self.dashes]


@dataclass(frozen=True)
class Tint:
    """How a filled area looks."""

    colour: str
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Marker:
    """How a point looks. With no `corners` it is a circle."""

    colour: str
    size: float
    corners: Floats | None = None
    hollow: bool = False
    edge_width: float = 1.0
    opacity: float = 1.0

    @property
    def fill(self) -> str:
        return "white" if self.hollow else self.colour


# How a mark looks: a line may have both a pen and a marker.
Look = tuple[Pen | Tint | Marker, ...]


def colour_of(colour: Colour) -> str:
    """A colour's hexadecimal code. The palette repeats when it runs out."""
    if isinstance(colour, str):
        return _NAMED[colour]
    return _PALETTE[colour % len(_PALETTE)]


def dashes_of(colour: Colour) -> Dashes:
    """The dashes that go with a colour, so that lines differ in grey print too."""
    if isinstance(colour, str):
        return _NAMED_DASHES.get(colour, "solid")
    # A colour that comes round again gets other dashes.
    repeats = colour // len(_PALETTE)
    return list(DASHES)[(colour + repeats) % len(DASHES)]


def corners_of(colour: Colour) -> Floats | None:
    """The shape of marker that goes with a colour."""
    if isinstance(colour, str):
        return None
    return _MARKERS[colour % len(_MARKERS)]


def text_width(text: str) -> float:
    """An estimate of a text's width in DejaVu Sans, which is wider than the fonts that browsers put in its place."""
    return FONT_SIZE * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    """A letter's width as a share of the font's size."""
    if letter in _NARROW_LETTERS:
        return 0.34
    return 0.72 if letter.isupper() else 0.63


def wrapped(text: str, width: float, most_lines: int = 2) -> list[str]:
    """A text in lines of about this width. An ellipsis stands for what does not fit."""
    if not text:
        return []
    if text_width(text) <= width:
        return [" ".join(text.split())]
    letters_per_line = max(4, int(len(text) * width / text_width(text)))
    return textwrap.wrap(text, letters_per_line, max_lines=most_lines, placeholder="…")


def shortened(text: str, width: float) -> str:
    """As much of a text as fits on one line."""
    return "".join(wrapped(text, width, most_lines=1))
