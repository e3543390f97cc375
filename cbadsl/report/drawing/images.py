"""Figures as SVG and PNG."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure as Canvas
from PIL import Image

from cbadsl.report.charts import Panel, Picture
from cbadsl.report.document import Figure
from cbadsl.report.drawing.lattice import LatticeDrawing
from cbadsl.report.drawing.panels import PanelDrawing, Sheet
from cbadsl.report.drawing.style import SETTINGS

# In points. Two narrow panels span a page; a wide one can still be read on a phone.
_NARROW, _WIDE = 250.0, 340.0
PNG_DPI = 200
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "png": {"Software": None}}


@contextmanager
def _house_style(salt: str) -> Iterator[None]:
    """The same look whatever the analyst's own matplotlib settings are, and the same bytes every time."""
    defaults = matplotlib.rcParamsDefault
    changed = {k: defaults[k] for k in defaults if k != "backend" and matplotlib.rcParams[k] != defaults[k]}
    settings: Any = {**changed, **SETTINGS, "svg.hashsalt": salt}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _picture(picture: Picture, kind: str) -> bytes:
    with Image.open(io.BytesIO(picture.content), formats=["PNG", "JPEG"]) as image:
        if kind == "png":
            image.convert("RGBA").save(buffer := io.BytesIO(), "PNG", dpi=(120, 120))
            return buffer.getvalue()
        source = f"data:{image.get_format_mimetype()};base64,{base64.b64encode(picture.content).decode()}"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {image.width} {image.height}">'
            f'<image width="{image.width}" height="{image.height}" href="{source}"/></svg>'
        ).encode()


def _image(panels: Sequence[Any], width: float, kind: str, language: str, salt: str) -> bytes:
    if isinstance(panels[0], Picture):
        return _picture(panels[0], kind)
    with _house_style(salt):
        drawings = [
            PanelDrawing(panel, width, language)
            if isinstance(panel, Panel)
            else LatticeDrawing(panel, width, language)
            for panel in panels
        ]
        rows = [drawings[start : start + 2] for start in range(0, len(drawings), 2)]
        heights = [max(drawing.height for drawing in row) for row in rows]
        top = sum(heights) + 6 * (len(rows) - 1)
        canvas = Canvas(figsize=(width * len(rows[0]) / 72, top / 72), dpi=72)
        for row, height in zip(rows, heights, strict=True):
            for column, drawing in enumerate(row):
                drawing.draw(Sheet(canvas, column * width, top - height), height)
            top -= height + 6
        buffer = io.BytesIO()
        canvas.savefig(buffer, format=kind, dpi=PNG_DPI, metadata=_NO_METADATA[kind])
    return buffer.getvalue()


def _panel_width(figure: Figure) -> float:
    return _WIDE if len(figure.panels) == 1 else _NARROW


def whole_image(figure: Figure, kind: str, language: str) -> bytes:
    """The figure as one "svg" or "png" file."""
    image = _image(figure.panels, _panel_width(figure), kind, language, figure.name)
    return image.replace(b"'DejaVu Sans'", b"'DejaVu Sans', Arial, sans-serif") if kind == "svg" else image


def inline_panels(figure: Figure, language: str) -> list[str]:
    """An <svg> element for each panel, so that a page can set them side by side or one under another."""
    return [
        _for_a_page(_image([panel], _panel_width(figure), "svg", language, f"{figure.name}-{index}").decode())
        for index, panel in enumerate(figure.panels)
    ]


def _for_a_page(svg: str) -> str:
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r"<[^>]+>\s*", _shorter_tag, svg)


def _shorter_tag(match: re.Match[str]) -> str:
    """Drops the ids that every panel would repeat, the font's name, and digits too fine to see."""
    tag = re.sub(r'^<g id="[^"]*"', "<g", match[0].rstrip())
    tag = re.sub(r"font-family: '[^']*';? ?", "", tag)
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", tag))
