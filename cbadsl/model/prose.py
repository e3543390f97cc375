"""The analyst's prose: its text by chapter and language, its pictures, and the values that it quotes."""

from __future__ import annotations

import io
import re
import textwrap
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from cbadsl.elaboration.context import Context
from cbadsl.graph.arithmetic import require_plain
from cbadsl.graph.units import display
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.encoding import read_bytes
from cbadsl.language.errors import InputError, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.quotes import QUOTE, quoted_formula
from cbadsl.language.source import Source, Span
from cbadsl.library.primitives.prose import FileText
from cbadsl.model.labels import labels_of
from cbadsl.model.published import Figure, require_single_number
from cbadsl.spec.blocks.report import ReportBlock
from cbadsl.spec.draft import path_beside

# A quoted value is computed as ours is for a published figure, and goes under this in place of a source.
QUOTED = "{{ }}"
MAX_PICTURE_BYTES = 1_000_000
MAX_PICTURE_PIXELS = 25_000_000
_STYLES = ("percent", "whole", *"123456789")
_OPENING = re.compile(r"(?<![\\{])\{\{")
_NOT_TEXT = ("authors", "institution", "series", "last_advice")
_NOT_CHAPTERS = ("title", "notice")


class Chapter(NamedTuple):
    """One chapter's Markdown in one language, and its pictures by address."""

    text: str
    pictures: dict[str, bytes]


@dataclass
class Prose:
    """`chapters` holds the text and the pictures of each chapter in each language; "" stands for any."""

    chapters: dict[str, dict[str, Chapter]] = field(default_factory=dict)
    quotes: dict[str, Figure] = field(default_factory=dict)
    # By name, and then by language.
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    # In tonnes.
    last_advice: float | None = None


def prose_of(context: Context) -> Prose:
    """The prose of the `report` block. Its errors are gathered in the context."""
    prose = Prose(labels=labels_of(context))
    for block in context.spec.all(ReportBlock):
        with context.problems.gather():
            prose.last_advice = _last_advice(context, block)
        for name, written in block.origin.assignments.items():
            if name in _NOT_TEXT:
                continue
            with context.problems.gather():
                versions = context.reason(written.value) or {}
                if name not in _NOT_CHAPTERS:
                    _add_chapter(context, prose, name, versions, written.value)
    return prose


def _last_advice(context: Context, block: ReportBlock) -> float | None:
    if block.last_advice is None:
        return None
    with located(block.last_advice.span):
        catch = context.block(block).node("last_advice")
        if not catch.is_constant or not np.isfinite(start_value(catch)):
            raise error("bad-value", msg("{what} is needed here", what=msg("a number")))
    return float(start_value(catch))


def _add_chapter(
    context: Context, prose: Prose, name: str, versions: dict[str, str], written: s.Expr
) -> None:
    for language, text in versions.items():
        place = _place(text, written)
        _find_quotes(context, text, place, prose.quotes)
        if not isinstance(text, FileText):
            # Text inside a .stock file is indented with its block.
            first, _, rest = text.partition("\n")
            text = f"{first}\n{textwrap.dedent(rest)}"
        prose.chapters.setdefault(name, {})[language] = Chapter(str(text), _pictures(text, place))


def _place(text: str, written: s.Expr) -> Span:
    """Where a text stands: in its own file, between its quotes, or failing that at its formula."""
    if isinstance(text, FileText):
        return Span(text.source, 0, len(text))
    for part in s.walk(written):
        if isinstance(part, s.Text) and part.value == text:
            return part.inside
    return written.span


def _find_quotes(context: Context, text: str, place: Span, quotes: dict[str, Figure]) -> None:
    """Adds to `quotes` each value that the text quotes."""
    quoted = {quote.start(): quote for quote in QUOTE.finditer(text)}
    for opening in _OPENING.finditer(text):
        quote = quoted.get(opening.start())
        span = place
        # Where the file spells the text with escapes, positions in the two differ.
        if place.text == text:
            start, end = (quote or opening).span()
            span = Span(place.source, place.start + start, place.start + end)
        with context.problems.gather(), located(span):
            _add_quote(context, quote, span, quotes)


def _add_quote(context: Context, quote: re.Match[str] | None, span: Span, quotes: dict[str, Figure]) -> None:
    if quote is None or not quoted_formula(quote):
        hint = msg("put a backslash before braces that are meant as text")
        raise error("bad-quote", msg("a quoted value reads `{{{{ formula }}}}`"), None, hint)
    style = None if quote["style"] is None else quote["style"].strip()
    if style is not None and style not in _STYLES:
        cause = msg("`{style}` is not a way to write a number", style=style)
        raise error("bad-quote", cause, None, suggest(style, _STYLES))
    formula = quoted_formula(quote)
    if formula not in quotes:
        quotes[formula] = _figure(context, formula, span)
    if style == "percent":
        require_plain(quotes[formula].ours)


def _figure(context: Context, formula: str, span: Span) -> Figure:
    """A quoted formula. Errors inside it are shown at the quote."""
    try:
        written = parse_formula(Source(span.source.name, formula))
        node = context.evaluator.node(written, context.user)
    except InputError as raised:
        problems = []
        for problem in raised.problems:
            is_inside = problem.span is None or problem.span.source.text == formula
            problems.append(replace(problem, span=span) if is_inside else problem)
        raise InputError(*problems) from None
    require_single_number(node, span)
    scale, unit = display(node.unit, context.axes.numbers)
    statement = s.Assignment(span, written, written)
    return Figure(QUOTED, statement, node, value=0.0, tolerance=None, scale=scale, unit=unit, reason=None)


def _pictures(text: str, place: Span) -> dict[str, bytes]:
    """The content of each picture that a text shows, by its address."""
    found = {}
    for address in _picture_addresses(text):
        name = unquote(address)
        start = place.start + max(0, place.text.find(name))
        span = Span(place.source, start, min(place.end, start + len(name)))
        with located(span):
            if "://" in name:
                cause = msg("a picture must be a file beside the text, since a report needs no network")
                raise error("bad-picture", cause)
            content = read_bytes(path_beside(s.Text(span, name)), name, MAX_PICTURE_BYTES)
            found[address] = _checked(content, name)
    return found


def _picture_addresses(text: str) -> list[str]:
    # Most prose has no picture, and need not wait for the Markdown parser.
    if "![" not in text:
        return []
    from markdown_it import MarkdownIt

    addresses = []
    for block in MarkdownIt("commonmark", {"html": False}).enable("table").parse(text):
        for token in block.children or ():
            if token.type == "image":
                addresses.append(str(token.attrs["src"]))
    return addresses


def _checked(content: bytes, name: str) -> bytes:
    """The content itself, once it is seen to be a picture that every format can hold."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as image:
            if image.width * image.height <= MAX_PICTURE_PIXELS:
                image.load()
                return content
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        pass
    cause = msg(
        "`{file}` is not a PNG or JPEG picture of at most {limit:,} pixels",
        file=name,
        limit=MAX_PICTURE_PIXELS,
    )
    raise error("bad-picture", cause)
