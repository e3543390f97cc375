"""The analyst's prose: its text by chapter and language, its pictures, and the values that it quotes."""

from __future__ import annotations

import io
import re
import textwrap
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from cbadsl.elaboration.context import Context
from cbadsl.graph.arithmetic import require_plain
from cbadsl.graph.units import display
from cbadsl.language import syntax as s
from cbadsl.language.encoding import read_bytes
from cbadsl.language.errors import InputError, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source, Span
from cbadsl.library.primitives.prose import FileText
from cbadsl.model.published import Figure
from cbadsl.spec.blocks.report import ReportBlock
from cbadsl.spec.draft import path_beside

# `{{ formula }}` or `{{ formula | style }}`, unless a backslash comes first.
QUOTE = re.compile(r"(?<!\\)\{\{(?P<formula>[^{}|]*)(?:\|(?P<style>[^{}|]*))?\}\}")
# A quoted value is computed as ours is for a published figure, and goes under this in place of a source.
QUOTED = "{{ }}"
MAX_PICTURE_BYTES = 1_000_000
MAX_PICTURE_PIXELS = 25_000_000
_STYLES = ("percent", "whole", *"123456789")
_NOT_PROSE = ("title", "authors", "institution", "series")


@dataclass
class Prose:
    """`chapters` holds the text and the pictures of each chapter in each language; "" stands for any."""

    chapters: dict[str, dict[str, tuple[str, dict[str, bytes]]]] = field(default_factory=dict)
    quotes: dict[str, Figure] = field(default_factory=dict)


def quoted_formula(quote: re.Match[str]) -> str:
    return " ".join(quote["formula"].split())


def prose_of(context: Context) -> Prose:
    if "#prose" not in context.model:
        prose = context.model.entries["#prose"] = Prose()
        for block in context.spec.all(ReportBlock):
            for name, written in block.origin.assignments.items():
                with context.problems.gather():
                    versions = context.reason(written.value) if name not in _NOT_PROSE[1:] else None
                    for language, text in (versions or {}).items() if name not in _NOT_PROSE else ():
                        place = _place(text, written.value)
                        _find_quotes(context, text, place, prose.quotes)
                        first, _, rest = text.partition("\n")
                        text = text if isinstance(text, FileText) else f"{first}\n{textwrap.dedent(rest)}"
                        prose.chapters.setdefault(name, {})[language] = str(text), _pictures(text, place)
    return context.model["#prose"]


def _place(text: str, written: s.Expr) -> Span:
    if isinstance(text, FileText):
        return Span(text.source, 0, len(text))
    literals = (part for part in s.walk(written) if isinstance(part, s.Text) and part.value == text)
    return next((literal.inside for literal in literals), written.span)


def _find_quotes(context: Context, text: str, place: Span, quotes: dict[str, Figure]) -> None:
    def span_of(start: int, end: int) -> Span:
        return Span(place.source, place.start + start, place.start + end) if place.text == text else place

    quoted = {quote.start(): quote for quote in QUOTE.finditer(text)}
    for opening in re.finditer(r"(?<![\\{])\{\{", text):
        quote = quoted.get(opening.start())
        with context.problems.gather(), located(span_of(*(quote or opening).span())):
            if quote is None or not quoted_formula(quote):
                hint = msg("put a backslash before braces that are meant as text")
                raise error("bad-quote", msg("a quoted value reads `{{{{ formula }}}}`"), None, hint)
            if quote["style"] is not None and (style := quote["style"].strip()) not in _STYLES:
                cause = msg("`{style}` is not a way to write a number", style=style)
                raise error("bad-quote", cause, None, suggest(style, _STYLES))
            if (formula := quoted_formula(quote)) not in quotes:
                quotes[formula] = _figure(context, formula, span_of(*quote.span()))
            if (quote["style"] or "").strip() == "percent":
                require_plain(quotes[formula].ours)


def _figure(context: Context, formula: str, span: Span) -> Figure:
    try:
        written = parse_formula(Source(span.source.name, formula))
        node = context.evaluator.node(written, context.user)
    except InputError as raised:
        inside = (p.span is None or p.span.source.text == formula for p in raised.problems)
        moved = (replace(p, span=span) if own else p for p, own in zip(raised.problems, inside, strict=True))
        raise InputError(*moved) from None
    if node.dims or node.varies_with & {"draw", "ahead"}:
        hint = msg("choose one cell with `[…]`; for a projected value, use `projected_mean(…, f = …)`")
        raise error("dimension-mismatch", msg("a single number is needed here"), span, hint)
    scale, unit = display(node.unit, context.axes.numbers)
    return Figure(QUOTED, s.Assignment(span, written, written), node, 0.0, None, scale, unit, None)


def _pictures(text: str, place: Span) -> dict[str, bytes]:
    if "![" not in text:
        return {}
    from markdown_it import MarkdownIt

    blocks = MarkdownIt("commonmark", {"html": False}).enable("table").parse(text)
    addresses = (str(t.attrs["src"]) for block in blocks for t in block.children or () if t.type == "image")
    found = {}
    for address in addresses:
        name = unquote(address)
        start = place.start + max(0, place.text.find(name))
        span = Span(place.source, start, min(place.end, start + len(name)))
        with located(span):
            if "://" in name:
                raise error(
                    "bad-picture",
                    msg("a picture must be a file beside the text, since a report needs no network"),
                )
            found[address] = _checked(
                read_bytes(path_beside(s.Text(span, name)), name, MAX_PICTURE_BYTES), name
            )
    return found


def _checked(content: bytes, name: str) -> bytes:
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
