"""A drawing as a PNG. matplotlib's renderer fills in the pixels, and decides nothing."""

from __future__ import annotations

import io
import warnings
from typing import assert_never

import matplotlib
import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from cbadsl.report.drawing.shapes import BEFORE_ANCHOR, Areas, Box, Drawing, Lines, Markers, Words
from cbadsl.report.drawing.style import FONT, POINTS_PER_INCH
from cbadsl.report.drawing.values import Floats

_DPI = 200
_PIXELS_PER_POINT = _DPI / POINTS_PER_INCH
_TO_PIXELS = Affine2D().scale(_PIXELS_PER_POINT)
# The groups of matplotlib's settings that its renderer reads.
_SETTINGS_READ = ("agg.", "font.", "path.", "text.")


def png_file(drawing: Drawing) -> bytes:
    """The drawing, with the same look whatever the analyst's own matplotlib settings are."""
    defaults = matplotlib.rcParamsDefault
    settings = {name: defaults[name] for name in defaults if name.startswith(_SETTINGS_READ)}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        pixels = _pixels(drawing)
    buffer = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(buffer, "PNG", dpi=(_DPI, _DPI))
    return buffer.getvalue()


def _pixels(drawing: Drawing) -> np.ndarray:
    width = int(drawing.width * _PIXELS_PER_POINT)
    height = int(drawing.height * _PIXELS_PER_POINT)
    renderer = RendererAgg(width, height, _DPI)  # type: ignore[no-untyped-call]
    pixels = np.asarray(renderer.buffer_rgba())  # type: ignore[no-untyped-call]
    pixels[...] = 255
    _draw(renderer, drawing)
    return pixels.copy()


def _draw(renderer: RendererBase, drawing: Drawing) -> None:
    for shape in drawing.shapes:
        match shape:
            case Lines():
                _draw_lines(renderer, shape)
            case Areas():
                outlines = Path.make_compound_path(*map(_polygon, shape.outlines))
                fill = to_rgba(shape.tint.colour, shape.tint.opacity)
                renderer.draw_path(_context(shape.tint.colour, 0, shape.clip), outlines, _TO_PIXELS, fill)
            case Markers():
                _draw_markers(renderer, shape)
            case Words():
                _draw_words(renderer, shape)
            case _:
                assert_never(shape)


def _context(colour: str, line_width: float, clip: Box | None) -> GraphicsContextBase:
    context = GraphicsContextBase()
    context.set_foreground(colour)
    context.set_linewidth(line_width)
    if clip:
        box = Bbox.from_extents(clip.left, clip.bottom, clip.right, clip.top)
        context.set_clip_rectangle(box.transformed(_TO_PIXELS))
    return context


def _polygon(corners: Floats) -> Path:
    return Path(np.vstack([corners, corners[0]]), closed=True)


def _draw_lines(renderer: RendererBase, lines: Lines) -> None:
    context = _context(lines.pen.colour, lines.pen.width, lines.clip)
    if lines.pen.dashes:
        context.set_dashes(0, lines.pen.dash_lengths)
    else:
        context.set_capstyle("projecting")
    renderer.draw_path(context, Path.make_compound_path(*map(Path, lines.lines)), _TO_PIXELS)


def _draw_markers(renderer: RendererBase, markers: Markers) -> None:
    marker = markers.marker
    context = _context(marker.colour, marker.edge_width, markers.clip)
    context.set_alpha(marker.opacity)
    context.set_joinstyle("miter")
    outline = Path.circle(radius=0.5) if marker.corners is None else _polygon(marker.corners)
    for centre, size in zip(markers.centres, markers.sizes, strict=True):
        placed = Affine2D().scale(size).translate(*centre).scale(_PIXELS_PER_POINT)
        renderer.draw_path(context, outline, placed, to_rgba(marker.fill))


def _draw_words(renderer: RendererBase, words: Words) -> None:
    font = FontProperties(family=[FONT], size=words.size, weight="bold" if words.bold else "normal")
    length, _, _ = renderer.get_text_width_height_descent(words.text, font, ismath=False)
    x = words.x * _PIXELS_PER_POINT
    y = words.y * _PIXELS_PER_POINT
    if words.vertical:
        y -= length * BEFORE_ANCHOR[words.align]
    else:
        x -= length * BEFORE_ANCHOR[words.align]
    # For text alone, the renderer counts from the top.
    _, height = renderer.get_canvas_width_height()
    context = _context(words.colour, 0, None)
    renderer.draw_text(context, x, height - y, words.text, font, angle=90 if words.vertical else 0)
