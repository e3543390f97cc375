"""What a figure shows. `report.drawing` decides how it is drawn.

A figure has panels, and a panel has two axes and some marks: lines, points, bars and so on.
A mark that has a `label` appears in its panel's legend.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cbadsl.dimensions import Label
from cbadsl.report.text import Text

# A missing value is None or NaN.
Numbers = Sequence[float | None] | NDArray[np.floating] | NDArray[np.integer]
NumberRows = Sequence[Numbers] | NDArray[np.floating]
# A position in a palette that is safe for colour-blind readers, or "ink", "grey", "target", "limit" or "caution".
Colour = int | str
Dashes = Literal["solid", "dashed", "dotted", "dashdot"]


@dataclass(frozen=True)
class Line:
    """A line through points. Each colour has dashes of its own, unless `dashes` is given."""

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = 0
    dashes: Dashes | None = None
    markers: bool = False
    thin: bool = False


@dataclass(frozen=True)
class Band:
    """A shaded interval, such as a confidence interval around a line."""

    x: Numbers
    lower: Numbers
    upper: Numbers
    label: Text | None = None
    colour: Colour = 0


@dataclass(frozen=True)
class Points:
    """Separate points, such as observations.

    `lower` and `upper` give error bars, and `names` are written beside the points.
    A `cloud` has thousands of points, which are drawn small and faint.
    """

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = "ink"
    _: KW_ONLY
    lower: Numbers | None = None
    upper: Numbers | None = None
    names: Sequence[Text | None] = ()
    hollow: bool = False
    large: bool = False
    cloud: bool = False


@dataclass(frozen=True)
class Bars:
    """Upright bars. They start at zero, or at `base` if they are stacked on others."""

    x: Numbers
    y: Numbers
    label: Text | None = None
    colour: Colour = 0
    base: Numbers | None = None


@dataclass(frozen=True)
class Bubbles:
    """A grid of circles whose areas show the size of values. Negative values are hollow.

    `values[i][j]` is drawn at `x[i]`, `y[j]`.
    """

    x: Numbers
    y: Numbers
    values: NumberRows


@dataclass(frozen=True)
class Histogram:
    """Bars that touch. There is one edge more than there are heights."""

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
    """One axis of a panel.

    `zero` makes it include zero. `whole` is for counts such as years and ages. `ticks` gives names to positions.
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
    ticks: Mapping[float, Text] = field(default_factory=dict)

    @staticmethod
    def of_labels(title: Text, labels: Sequence[Label]) -> Axis:
        """An axis along a dimension, whether its labels are numbers or words. Marks go at `positions_of(labels)`."""
        words: dict[float, Text] = {}
        positions = positions_of(labels)
        for position, label in zip(positions, labels, strict=True):
            if isinstance(label, str):
                words[position] = label
        whole = all(position.is_integer() for position in positions)
        return Axis(title, zero=False, whole=whole, ticks=words)


def positions_of(labels: Sequence[Label]) -> list[float]:
    """Where the labels of a dimension lie on an axis: a number at its value, and words at 0, 1, 2 and so on."""
    return [float(index if isinstance(label, str) else label) for index, label in enumerate(labels)]


@dataclass(frozen=True)
class Panel:
    """One plot: marks on a pair of axes. `notes` are written in its legend."""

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
    observed: NumberRows
    expected: NumberRows


@dataclass(frozen=True)
class Picture:
    """The content of the analyst's own PNG or JPEG file, such as a map. It is its figure's only panel."""

    content: bytes
