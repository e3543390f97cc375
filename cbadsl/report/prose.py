"""The analyst's Markdown as blocks. HTML in it stays text."""

from __future__ import annotations

import base64
from collections.abc import Iterator

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

from cbadsl.report.charts import Picture
from cbadsl.report.document import Block, Column, Figure, Heading, Items, Listing, Paragraph, Table
from cbadsl.report.text import Span, Styled

_TABLE_CAPTION = ("Table:", "Tabla:")


def parse_markdown(text: str) -> Node:
    return Node(MarkdownIt("commonmark", {"html": False}).enable("table").parse(text))


def blocks_of(text: str, pictures: dict[str, str], name: str) -> list[Block]:
    """`pictures` holds each image's file in base64, under the address that the text gives it."""
    root = parse_markdown(text)
    top = min((int(node.tag[1]) for node in root.walk() if node.type == "heading"), default=1)
    return list(_blocks(root, pictures, name, top))


def _blocks(parent: Node, pictures: dict[str, str], name: str, top: int) -> Iterator[Block]:
    for node in parent.children:
        if node.type == "heading":
            yield Heading(_styled(node), min(4, int(node.tag[1]) - top + 2))
        elif node.type in ("bullet_list", "ordered_list"):
            start = int(node.attrs.get("start", 1))
            yield Items([_item(item) for item in node.children], node.type == "ordered_list", start)
        elif node.type in ("fence", "code_block"):
            yield Listing(node.content.rstrip("\n"))
        elif node.type == "table":
            headings, *rows = [
                [_styled(c) for c in row.children] for part in node.children for row in part.children
            ]
            yield Table(name, _caption(node.previous_sibling) or "", list(map(Column, headings)), rows)
        elif node.type == "blockquote":
            yield from _blocks(node, pictures, name, top)
        elif node.type == "paragraph" and not _caption(node) and (words := _styled(node)).spans:
            yield Paragraph(words)
        for image in node.walk() if node.type != "blockquote" else ():
            if image.type == "image":
                content = base64.b64decode(pictures[str(image.attrs["src"])])
                yield Figure(name, _styled(image), [Picture(content)])


def _caption(node: Node | None) -> Styled | None:
    """A paragraph `Table: …` just above a table is its caption, as in Pandoc."""
    if node is None or node.type != "paragraph" or getattr(node.next_sibling, "type", None) != "table":
        return None
    first, *rest = _styled(node).spans or (Span(""),)
    if not first.text.startswith(_TABLE_CAPTION):
        return None
    return Styled((Span(first.text.split(":", 1)[1].lstrip()), *rest))


def _item(item: Node) -> Styled:
    """What is nested in an item goes on lines of its own."""
    spans: list[Span] = []
    for node in item.walk():
        if node.type in ("inline", "fence", "code_block"):
            nested = node.parent is not item and node.parent is not None and node.parent.parent is not item
            spans += [Span("\n– " if nested else "\n")] if spans else []
            spans += _styled(node).spans if node.type == "inline" else [Span(node.content, code=True)]
    return Styled(tuple(spans))


def _styled(node: Node) -> Styled:
    return Styled(tuple(span for child in node.children for span in _spans(child) if span.text))


def _spans(node: Node, bold: bool = False, italic: bool = False, link: str | None = None) -> Iterator[Span]:
    if node.type == "link" and str(node.attrs["href"]).startswith(("https://", "http://", "mailto:")):
        link = str(node.attrs["href"])
    if node.type in ("text", "text_special", "code_inline", "softbreak", "hardbreak"):
        text = {"softbreak": " ", "hardbreak": "\n"}.get(node.type, node.content)
        yield Span(text, node.type == "code_inline", bold, italic, link)
    elif node.type != "image":
        for child in node.children:
            yield from _spans(child, bold or node.type == "strong", italic or node.type == "em", link)
