"""The analyst's Markdown as blocks. HTML in it stays text."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

from cbadsl.report.charts import Picture
from cbadsl.report.document import Block, Column, Figure, Heading, Items, Listing, Paragraph, Table
from cbadsl.report.text import Span, Styled

_TABLE_CAPTION = ("Table:", "Tabla:")
_LINK_SCHEMES = ("https://", "http://", "mailto:")
_CODE_BLOCKS = ("fence", "code_block")
# The analyst's highest heading becomes a section of the chapter that the text is in.
_SECTION_LEVEL = 2
_DEEPEST_LEVEL = 4


def parse_markdown(text: str) -> Node:
    """The syntax tree of CommonMark with tables."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return Node(parser.parse(text))


def blocks_of(text: str, pictures: Mapping[str, str], name: str) -> list[Block]:
    """Markdown as the blocks of a report. Its tables and figures are given `name`.

    `pictures` holds each image's file in base64, under the address that the text gives it.
    """
    root = parse_markdown(text)
    levels = [_heading_level(node) for node in root.walk() if node.type == "heading"]
    converter = _Converter(pictures, name, top_level=min(levels, default=1))
    return list(converter.blocks_in(root))


@dataclass(frozen=True)
class _Converter:
    """Turns the nodes of one Markdown text into blocks."""

    pictures: Mapping[str, str]
    name: str
    top_level: int

    def blocks_in(self, parent: Node) -> Iterator[Block]:
        """The blocks under a node. Pictures follow the block that holds them, and quotations become plain text."""
        for node in parent.children:
            if node.type == "blockquote":
                yield from self.blocks_in(node)
                continue
            block = self._block(node)
            if block is not None:
                yield block
            yield from self._figures(node)

    def _block(self, node: Node) -> Block | None:
        if node.type == "heading":
            level = _heading_level(node) - self.top_level + _SECTION_LEVEL
            return Heading(_styled(node), min(level, _DEEPEST_LEVEL))
        if node.type in ("bullet_list", "ordered_list"):
            items = [_item(item) for item in node.children]
            return Items(items, numbered=node.type == "ordered_list", start=int(node.attrs.get("start", 1)))
        if node.type in _CODE_BLOCKS:
            return Listing(node.content.rstrip("\n"))
        if node.type == "table":
            return self._table(node)
        if node.type == "paragraph" and _caption(node) is None:
            words = _styled(node)
            # A paragraph that holds only a picture has no words.
            return Paragraph(words) if words.spans else None
        return None

    def _table(self, node: Node) -> Table:
        rows = []
        for head_or_body in node.children:
            for row in head_or_body.children:
                rows.append([_styled(cell) for cell in row.children])
        columns = [Column(heading) for heading in rows[0]]
        return Table(self.name, _caption(node.previous_sibling) or "", columns, rows[1:])

    def _figures(self, parent: Node) -> Iterator[Figure]:
        for node in parent.walk():
            if node.type == "image":
                content = base64.b64decode(self.pictures[str(node.attrs["src"])])
                yield Figure(self.name, _styled(node), [Picture(content)])


def _heading_level(heading: Node) -> int:
    return int(heading.tag.removeprefix("h"))


def _caption(node: Node | None) -> Styled | None:
    """The caption that a node holds, if it is a paragraph `Table: …` just above a table, as in Pandoc."""
    if node is None or node.type != "paragraph":
        return None
    following = node.next_sibling
    if following is None or following.type != "table":
        return None
    spans = _styled(node).spans
    if not spans or not spans[0].text.startswith(_TABLE_CAPTION):
        return None
    opening = spans[0].text.split(":", 1)[1].lstrip()
    return Styled((Span(opening), *spans[1:]))


def _item(item: Node) -> Styled:
    """The text of a list's item. Further paragraphs, and the items of inner lists, go on lines of their own."""
    spans: list[Span] = []
    for node in item.walk():
        if node.type != "inline" and node.type not in _CODE_BLOCKS:
            continue
        if spans:
            spans.append(Span("\n– " if _is_nested(node, item) else "\n"))
        if node.type == "inline":
            spans += _styled(node).spans
        else:
            spans.append(Span(node.content, code=True))
    return Styled(tuple(spans))


def _is_nested(node: Node, item: Node) -> bool:
    """Whether a node lies deeper in an item than the item's own paragraphs."""
    parent = node.parent
    return parent is not None and parent is not item and parent.parent is not item


def _styled(node: Node) -> Styled:
    """The words inside a node, with their styles."""
    spans = [span for child in node.children for span in _spans(child, Span(""))]
    return Styled(tuple(span for span in spans if span.text))


def _spans(node: Node, style: Span) -> list[Span]:
    """The words of a node. `style` is an empty span in the style of what surrounds it."""
    match node.type:
        case "text" | "text_special":
            return [replace(style, text=node.content)]
        case "code_inline":
            return [replace(style, text=node.content, code=True)]
        case "softbreak":
            return [replace(style, text=" ")]
        case "hardbreak":
            return [replace(style, text="\n")]
        case "image":
            return []
        case "strong":
            style = replace(style, bold=True)
        case "em":
            style = replace(style, italic=True)
        case "link":
            address = str(node.attrs["href"])
            if address.startswith(_LINK_SCHEMES):
                style = replace(style, link=address)
    return [span for child in node.children for span in _spans(child, style)]
