"""Colours, dashes and type. Lengths are in points."""

from __future__ import annotations

import textwrap
from typing import Any

from cbadsl.report.charts import Colour

# The value of a matplotlib keyword. Which types it may have depends on the keyword.
Property = Any
# The keywords for a line, or for a filled shape if they include "facecolor".
Look = dict[str, Property]

# Okabe and Ito's palette, which holds up under the common kinds of colour blindness; its yellow is left out.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#666666")
_NAMED = {"ink": "#22282e", "grey": "#6b7680", "target": "#00785a", "limit": "#c24e00", "caution": "#e6d200"}
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_NAMED_DASHES = {"target": "dashed", "limit": "dashdot"}
_MARKERS = "os^Dv<>p"
_NARROW_LETTERS = " .,:;ilIjtfr()[]"

POINTS_PER_INCH = 72
FONT_SIZE = 8.5
LINE_HEIGHT = 12.0
INK = _NAMED["ink"]
AXIS_COLOUR = "#8a949e"

SETTINGS = {
    "font.size": FONT_SIZE,
    "font.family": "DejaVu Sans",
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "axes.edgecolor": AXIS_COLOUR,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "grid.linewidth": 0.6,
    "xtick.color": AXIS_COLOUR,
    "ytick.color": AXIS_COLOUR,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2.5,
    "axes.titley": 1.0,
}


def colour_of(colour: Colour) -> str:
    """A colour's hexadecimal code. The palette repeats when it runs out."""
    if isinstance(colour, str):
        return _NAMED[colour]
    return _PALETTE[colour % len(_PALETTE)]


def dashes_of(colour: Colour) -> str:
    """The dashes that go with a colour, so that lines differ in grey print too."""
    if isinstance(colour, str):
        return _NAMED_DASHES.get(colour, "solid")
    # A colour that comes round again gets other dashes.
    repeats = colour // len(_PALETTE)
    return _DASHES[(colour + repeats) % len(_DASHES)]


def marker_of(colour: Colour) -> str:
    """The shape of point that goes with a colour."""
    if isinstance(colour, str):
        return "o"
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
