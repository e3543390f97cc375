"""What a figure shows, with no word on how it is drawn.

Numbers may be lists or arrays, with None for missing. `colour` is a position in a colour-blind safe
palette, or "ink", "grey", "target", "limit" or "caution". A mark with a `label` appears in its panel's key.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from cbadsl.report.text import Text

Numbers = Any
Colour = int | str
Dashes = Literal["solid", "dashed", "dotted", "dashdot"]


@dataclass(frozen=True)
class Line:
    """Lines past the first colour get dashes of their own, unless `dashes` says otherwise."""

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = 0
    dashes: Dashes | None = None
    markers: bool = False
    thin: bool = False


@dataclass(frozen=True)
class Band:
    x: Numbers
    lower: Numbers
    upper: Numbers
    label: Text | None = None
    colour: Colour = 0


@dataclass(frozen=True)
class Points:
    """`lower` and `upper` give error bars; `names` are written beside the points; a `cloud` has thousands."""

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = "ink"
    _: KW_ONLY
    lower: Numbers = None
    upper: Numbers = None
    names: Sequence[Text | None] = ()
    hollow: bool = False
    large: bool = False
    cloud: bool = False


@dataclass(frozen=True)
class Bars:
    """`base` stacks these bars on others."""

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = 0
    base: Numbers = None


@dataclass(frozen=True)
class Bubbles:
    """`values[i][j]` is at `x[i]`, `y[j]`. Area shows size; negative values are hollow."""

    x: Numbers
    y: Numbers
    values: Numbers


@dataclass(frozen=True)
class Histogram:
    """There is one edge more than there are heights."""

    edges: Numbers
    heights: Numbers
    label: Text | None = None
    colour: Colour = 0


@dataclass(frozen=True)
class Reference:
    """A line across the panel at `x` or at `y`, with its label beside it. With neither, nothing is drawn."""

    label: Text | None
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    colour: Colour = "ink"


@dataclass(frozen=True)
class Region:
    """A tinted rectangle behind the data. None stands for the panel's edge."""

    x: tuple[float | None, float | None]
    y: tuple[float | None, float | None]
    label: Text | None = None
    colour: Colour = "grey"


Mark = Line | Band | Points | Bars | Bubbles | Histogram | Reference | Region


@dataclass(frozen=True)
class Axis:
    """`zero` includes zero; `whole` is for years and ages; `ticks` names positions, as for categories.

    Large masses are rescaled to thousands or millions of tonnes.
    """

    label: Text = ""
    unit: Text | None = None
    _: KW_ONLY
    zero: bool = True
    whole: bool = False
    log: bool = False
    percent: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    ticks: dict[float, Text] = field(default_factory=dict)


@dataclass(frozen=True)
class Panel:
    """`notes` are written in the key."""

    marks: Sequence[Mark]
    x: Axis
    y: Axis
    title: Text | None = None
    tall: bool = False
    notes: Sequence[Text] = ()


@dataclass(frozen=True)
class Lattice:
    """Many small plots on one scale: bars of `observed[i]` and a line of `expected[i]` under `titles[i]`."""

    titles: Sequence[str]
    categories: Sequence[str]
    observed: Numbers
    expected: Numbers


@dataclass(frozen=True)
class Picture:
    """The content of the analyst's own PNG or JPEG file, such as a map. It is its figure's only panel."""

    content: bytes
