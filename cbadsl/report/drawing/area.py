"""The part of a figure that one panel is drawn on."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from cbadsl.report.drawing.style import POINTS_PER_INCH, Property


class PanelArea:
    """Places text and axes on a figure, in points from a panel's lower left corner."""

    def __init__(self, figure: Figure, left: float, bottom: float) -> None:
        self.figure = figure
        self.left = left
        self.bottom = bottom
        to_inches = Affine2D().translate(left, bottom).scale(1 / POINTS_PER_INCH)
        self.transform = to_inches + figure.dpi_scale_trans

    def write(self, x: float, y: float, text: str, **look: Property) -> None:
        self.figure.text(x, y, text, transform=self.transform, rotation_mode="anchor", **look)

    def add_axes(self, x: float, y: float, width: float, height: float) -> Axes:
        """Transparent axes whose lower left corner is at `x`, `y`."""
        figure_width, figure_height = self.figure.get_size_inches() * POINTS_PER_INCH
        shares_of_figure = (
            (self.left + x) / figure_width,
            (self.bottom + y) / figure_height,
            width / figure_width,
            height / figure_height,
        )
        return self.figure.add_axes(shares_of_figure, autoscale_on=False, facecolor="none")
