"""Figures as SVG and PNG."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure as Canvas
from PIL import Image

from cbadsl.report.charts import Lattice, Panel, Picture
from cbadsl.report.document import Figure
from cbadsl.report.drawing.area import PanelArea
from cbadsl.report.drawing.lattice import LatticeDrawing
from cbadsl.report.drawing.panels import PanelDrawing
from cbadsl.report.drawing.style import POINTS_PER_INCH, SETTINGS, Property

# Two narrow panels span a page. A wide one can still be read on a phone.
_NARROW_PANEL = 250.0
_WIDE_PANEL = 340.0
_PANELS_PER_ROW = 2
_GAP_BETWEEN_ROWS = 6
_CHART_DPI = 200
_PICTURE_DPI = 120
# A date or a version in the file would make two runs differ.
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}

_Drawing = PanelDrawing | LatticeDrawing


def whole_image(figure: Figure, kind: str, language: str) -> bytes:
    """The figure as one file, whose `kind` is "svg" or "png"."""
    image = _image(figure.panels, _panel_width(figure), kind, language, figure.name)
    if kind == "svg":
        return image.replace(b"'DejaVu Sans'", b"'DejaVu Sans', Arial, sans-serif")
    return image


def inline_panels(figure: Figure, language: str) -> list[str]:
    """An <svg> element for each panel, so that a page can set them side by side or one under another."""
    elements = []
    for index, panel in enumerate(figure.panels):
        svg = _image([panel], _panel_width(figure), "svg", language, f"{figure.name}-{index}")
        elements.append(_for_a_page(svg.decode()))
    return elements


def _panel_width(figure: Figure) -> float:
    return _WIDE_PANEL if len(figure.panels) == 1 else _NARROW_PANEL


def _image(
    panels: Sequence[Panel | Lattice | Picture], width: float, kind: str, language: str, name: str
) -> bytes:
    """Panels of one width as a file. The ids in an SVG are made from `name`, so that a page's do not clash."""
    drawings: list[_Drawing] = []
    for panel in panels:
        match panel:
            case Picture():
                return _picture(panel, kind)
            case Panel():
                drawings.append(PanelDrawing(panel, width, language))
            case Lattice():
                drawings.append(LatticeDrawing(panel, width, language))
    buffer = io.BytesIO()
    with _report_style(name):
        canvas = _in_rows(drawings, width)
        canvas.savefig(buffer, format=kind, dpi=_CHART_DPI, metadata=_NO_METADATA[kind])
    return buffer.getvalue()


def _in_rows(drawings: list[_Drawing], width: float) -> Canvas:
    """A canvas with the panels drawn on it, from left to right and then down."""
    rows = [drawings[start : start + _PANELS_PER_ROW] for start in range(0, len(drawings), _PANELS_PER_ROW)]
    heights = [max(drawing.height for drawing in row) for row in rows]
    total_width = width * len(rows[0])
    total_height = sum(heights) + _GAP_BETWEEN_ROWS * (len(rows) - 1)
    inches = (total_width / POINTS_PER_INCH, total_height / POINTS_PER_INCH)
    canvas = Canvas(figsize=inches, dpi=POINTS_PER_INCH)
    top = total_height
    for row, height in zip(rows, heights, strict=True):
        for column, drawing in enumerate(row):
            drawing.draw(PanelArea(canvas, column * width, top - height), height)
        top -= height + _GAP_BETWEEN_ROWS
    return canvas


@contextmanager
def _report_style(name: str) -> Iterator[None]:
    """Gives the same look whatever the analyst's own matplotlib settings are, and the same bytes every time."""
    settings: Property = {}
    defaults = matplotlib.rcParamsDefault
    for setting in defaults:
        # Merely reading the back end's name would load one.
        if setting != "backend" and matplotlib.rcParams[setting] != defaults[setting]:
            settings[setting] = defaults[setting]
    settings.update(SETTINGS)
    settings["svg.hashsalt"] = name
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _picture(picture: Picture, kind: str) -> bytes:
    """The analyst's own picture as a PNG, or inside an SVG."""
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


def _for_a_page(svg: str) -> str:
    """An SVG file as a short element, without the style sheet that would apply to the whole page."""
    element = svg[svg.index("<svg") :]
    element = re.sub(r"<style.*?</style>", "", element, count=1, flags=re.DOTALL)
    return re.sub(r"<[^>]+>\s*", _shorter_tag, element)


def _shorter_tag(match: re.Match[str]) -> str:
    """A tag without the ids that every panel would repeat, the font's name, and digits too fine to see."""
    tag = match[0].rstrip()
    tag = re.sub(r'^<g id="[^"]*"', "<g", tag)
    tag = re.sub(r"font-family: '[^']*';? ?", "", tag)
    tag = re.sub(r"(\.\d\d)\d+", r"\1", tag)
    return re.sub(r"\s+", " ", tag)
