"""Figures as SVG and PNG."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence

from cbadsl.report.charts import Lattice, Panel, Picture
from cbadsl.report.document import Figure
from cbadsl.report.drawing.area import Area
from cbadsl.report.drawing.lattice import LatticeDrawing
from cbadsl.report.drawing.panels import PanelDrawing
from cbadsl.report.drawing.shapes import Drawing
from cbadsl.report.drawing.svg import svg_element, svg_file

# Two narrow panels span a page. A wide one can still be read on a phone.
_NARROW_PANEL = 250.0
_WIDE_PANEL = 340.0
_PANELS_PER_ROW = 2
_GAP_BETWEEN_ROWS = 6
_PICTURE_DPI = 120


def whole_image(figure: Figure, kind: str, language: str) -> bytes:
    """The figure as one file, whose `kind` is "svg" or "png"."""
    charts = []
    for panel in figure.panels:
        if isinstance(panel, Picture):
            return _picture(panel, kind)
        charts.append(panel)
    drawing = _in_rows(charts, _panel_width(figure), language)
    if kind == "svg":
        return svg_file(drawing, figure.name)
    from cbadsl.report.drawing.png import png_file

    return png_file(drawing)


def inline_panels(figure: Figure, language: str) -> list[str]:
    """An <svg> element for each panel, so that a page can set them side by side or one under another."""
    elements = []
    for index, panel in enumerate(figure.panels):
        if isinstance(panel, Picture):
            elements.append(_picture(panel, "svg").decode())
        else:
            drawing = _in_rows([panel], _panel_width(figure), language)
            elements.append(svg_element(drawing, f"{figure.name}-{index}"))
    return elements


def _panel_width(figure: Figure) -> float:
    return _WIDE_PANEL if len(figure.panels) == 1 else _NARROW_PANEL


def _in_rows(charts: Sequence[Panel | Lattice], width: float, language: str) -> Drawing:
    """Panels of one width, drawn from left to right and then down."""
    panels = [_laid_out(chart, width, language) for chart in charts]
    rows = [panels[start : start + _PANELS_PER_ROW] for start in range(0, len(panels), _PANELS_PER_ROW)]
    heights = [max(panel.height for panel in row) for row in rows]
    total_height = sum(heights) + _GAP_BETWEEN_ROWS * (len(rows) - 1)
    whole = Area()
    top = total_height
    for row, height in zip(rows, heights, strict=True):
        for column, panel in enumerate(row):
            panel.draw(whole.at(column * width, top - height), height)
        top -= height + _GAP_BETWEEN_ROWS
    return Drawing(width * len(rows[0]), total_height, whole.shapes())


def _laid_out(chart: Panel | Lattice, width: float, language: str) -> PanelDrawing | LatticeDrawing:
    if isinstance(chart, Panel):
        return PanelDrawing(chart, width, language)
    return LatticeDrawing(chart, width, language)


def _picture(picture: Picture, kind: str) -> bytes:
    """The analyst's own picture as a PNG, or inside an SVG."""
    from PIL import Image

    with Image.open(io.BytesIO(picture.content), formats=["PNG", "JPEG"]) as image:
        if kind == "png":
            buffer = io.BytesIO()
            image.convert("RGBA").save(buffer, "PNG", dpi=(_PICTURE_DPI, _PICTURE_DPI))
            return buffer.getvalue()
        encoded = base64.b64encode(picture.content).decode()
        source = f"data:{image.get_format_mimetype()};base64,{encoded}"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {image.width} {image.height}">'
            f'<image width="{image.width}" height="{image.height}" href="{source}"/></svg>'
        ).encode()
