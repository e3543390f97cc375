"""Colours, dashes and type. Lengths are in points."""

from __future__ import annotations

import textwrap

from cbadsl.report.charts import Colour

# Okabe and Ito's palette, which holds up under the common kinds of colour blindness; its yellow is left out.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#666666")
_NAMED = {"ink": "#22282e", "grey": "#6b7680", "target": "#00785a", "limit": "#c24e00", "caution": "#e6d200"}
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MARKERS = "os^Dv<>p"

FONT_SIZE = 8.5
LINE_HEIGHT = 12.0
INK = _NAMED["ink"]

SETTINGS = {
    "font.size": FONT_SIZE,
    "font.family": "DejaVu Sans",
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "axes.edgecolor": "#8a949e",
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "grid.linewidth": 0.6,
    "xtick.color": "#8a949e",
    "ytick.color": "#8a949e",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2.5,
    "axes.titley": 1.0,
}


def colour_of(colour: Colour) -> str:
    return _NAMED[colour] if isinstance(colour, str) else _PALETTE[colour % len(_PALETTE)]


def dashes_of(colour: Colour) -> str:
    """So that lines differ in grey print too."""
    if isinstance(colour, str):
        return {"target": "dashed", "limit": "dashdot"}.get(colour, "solid")
    return _DASHES[(colour + colour // len(_PALETTE)) % len(_DASHES)]


def marker_of(colour: Colour) -> str:
    return "o" if isinstance(colour, str) else _MARKERS[colour % len(_MARKERS)]


def text_width(text: str) -> float:
    """An estimate for DejaVu Sans, which is wider than the fonts that browsers put in its place."""
    return FONT_SIZE * sum(0.34 if c in " .,:;ilIjtfr()[]" else 0.72 if c.isupper() else 0.63 for c in text)


def wrapped(text: str, width: float, most_lines: int = 2) -> list[str]:
    if text_width(text) <= width:
        return [" ".join(text.split())] if text else []
    letters = max(4, int(len(text) * width / text_width(text)))
    return textwrap.wrap(text, letters, max_lines=most_lines, placeholder="…")
