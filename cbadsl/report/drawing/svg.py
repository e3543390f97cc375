"""A drawing as SVG. Its text stays text, so that it can be searched and edited."""

from __future__ import annotations

import hashlib
from html import escape
from itertools import groupby
from typing import assert_never

from cbadsl.report.drawing.shapes import Areas, Box, Drawing, Lines, Markers, Shape, Words
from cbadsl.report.drawing.style import FONT, FONT_SIZE, INK
from cbadsl.report.drawing.values import Floats

_ANCHORS = {"left": None, "center": "middle", "right": "end"}


def svg_file(drawing: Drawing, name: str) -> bytes:
    """The drawing as a file of its own."""
    element = _Writer(drawing, name).element(font=f"'{FONT}', Arial, sans-serif")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{element}\n'.encode("utf-8", "replace")


def svg_element(drawing: Drawing, name: str) -> str:
    """The drawing as an element that takes its page's font. `name` keeps its ids apart from the page's others."""
    return _Writer(drawing, name).element(font=None)


class _Writer:
    """Writes one drawing. In SVG, y runs down from the top."""

    def __init__(self, drawing: Drawing, name: str) -> None:
        self._drawing = drawing
        self._prefix = hashlib.sha256(ascii(name).encode()).hexdigest()[:10]
        self._clips: dict[Box, str] = {}

    def element(self, font: str | None) -> str:
        body = [_tag("rect", width="100%", height="100%", fill="white")]
        for clip, shapes in groupby(self._drawing.shapes, key=_clip_of):
            content = "".join(map(self._shape, shapes))
            body.append(_tag("g", content, clip_path=self._clip_address(clip)) if clip else content)
        body += [self._clip_path(box, name) for box, name in self._clips.items()]
        width = _short(self._drawing.width)
        height = _short(self._drawing.height)
        return _tag(
            "svg",
            "".join(body),
            xmlns="http://www.w3.org/2000/svg",
            width=f"{width}pt",
            height=f"{height}pt",
            viewBox=f"0 0 {width} {height}",
            font_family=font,
            font_size=FONT_SIZE,
            fill=INK,
            stroke_linejoin="round",
        )

    def _clip_address(self, box: Box) -> str:
        name = self._clips.setdefault(box, f"clip-{self._prefix}-{len(self._clips)}")
        return f"url(#{name})"

    def _clip_path(self, box: Box, name: str) -> str:
        top = self._drawing.height - box.top
        rectangle = _tag("rect", x=box.left, y=top, width=box.right - box.left, height=box.top - box.bottom)
        return _tag("clipPath", rectangle, id=name)

    def _shape(self, shape: Shape) -> str:
        match shape:
            case Lines():
                pen = shape.pen
                return _tag(
                    "path",
                    d="".join(map(self._path, shape.lines)),
                    fill="none",
                    stroke=pen.colour,
                    stroke_width=pen.width,
                    stroke_dasharray=" ".join(map(_short, pen.dash_lengths)) or None,
                    stroke_linecap=None if pen.dashes else "square",
                )
            case Areas():
                outlines = "".join(f"{self._path(outline)}z" for outline in shape.outlines)
                return _tag("path", d=outlines, fill=shape.tint.colour, fill_opacity=shape.tint.opacity)
            case Markers():
                return self._markers(shape)
            case Words():
                return self._words(shape)
            case _:
                assert_never(shape)

    def _path(self, corners: Floats) -> str:
        height = self._drawing.height
        return "M" + " ".join([f"{_short(x)} {_short(height - y)}" for x, y in corners.tolist()])

    def _markers(self, markers: Markers) -> str:
        """Each marker is an element of its own, so that faint ones darken where they overlap."""
        marker = markers.marker
        elements = []
        for centre, size in zip(markers.centres.tolist(), markers.sizes.tolist(), strict=True):
            if marker.corners is None:
                x, y = centre
                elements.append(_tag("circle", cx=x, cy=self._drawing.height - y, r=size / 2))
            else:
                elements.append(_tag("path", d=f"{self._path(marker.corners * size + centre)}z"))
        return _tag(
            "g",
            "".join(elements),
            fill=marker.fill,
            fill_opacity=marker.opacity,
            stroke=marker.colour,
            stroke_opacity=marker.opacity,
            stroke_width=marker.edge_width,
            stroke_linejoin="miter",
        )

    def _words(self, words: Words) -> str:
        y = self._drawing.height - words.y
        return _tag(
            "text",
            escape(words.text, quote=False),
            x=words.x,
            y=y,
            text_anchor=_ANCHORS[words.align],
            font_size=None if words.size == FONT_SIZE else words.size,
            font_weight="bold" if words.bold else None,
            fill=None if words.colour == INK else words.colour,
            transform=f"rotate(-90 {_short(words.x)} {_short(y)})" if words.vertical else None,
        )


def _clip_of(shape: Shape) -> Box | None:
    return None if isinstance(shape, Words) else shape.clip


def _tag(name: str, content: str = "", /, **attributes: str | float | None) -> str:
    """An element. An attribute that is None is left out. No attribute may hold an analyst's text."""
    written = [name]
    for attribute, value in attributes.items():
        if value is not None:
            text = value if isinstance(value, str) else _short(value)
            written.append(f'{attribute.replace("_", "-")}="{text}"')
    opening = " ".join(written)
    return f"<{opening}>{content}</{name}>" if content else f"<{opening}/>"


def _short(number: float) -> str:
    """A number without digits that are too fine to see."""
    return f"{number:.2f}".rstrip("0").rstrip(".")
