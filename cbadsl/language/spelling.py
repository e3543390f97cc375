"""A formula's text on one line, with any overrides in place."""

from __future__ import annotations

import re

from cbadsl.language import syntax as s

# Text between quotes, or else a run of spaces and comments.
_TEXT_OR_SPACE = re.compile(r'(?P<text>""".*?"""|"[^"\n]*")|(?:\s|#[^\n]*)+', re.DOTALL)


def spell(node: s.Syntax) -> str:
    """A node's text on one line, without its comments."""
    return _TEXT_OR_SPACE.sub(lambda found: found["text"] or " ", _text(node)).strip()


def _text(node: s.Syntax) -> str:
    """A node's text. Calls and `by` are spelled from their parts, since an override may have replaced one."""
    if isinstance(node, s.Patched):
        cells = ", ".join(map(_text, node.cells))
        return f"{_text(node.base)} with [{cells}] = {_text(node.value)}"
    if isinstance(node, s.Call):
        arguments = ", ".join(map(_argument_text, node.arguments))
        return f"{_text(node.function)}({arguments})"
    if isinstance(node, s.ByLabel):
        pieces = [f"{piece.labels.span.text} = {_text(piece.value)}" for piece in node.pieces]
        return f"by {node.dimension.name} {{ {'; '.join(pieces)} }}"

    # Any other node keeps what was written between its children.
    written = node.span.source.text
    position = node.span.start
    parts = []
    for child in s.children(node):
        if _is_within(child, node) and child.span.start >= position:
            parts.append(written[position : child.span.start])
            parts.append(_text(child))
            position = child.span.end
    parts.append(written[position : node.span.end])
    return "".join(parts)


def _argument_text(argument: s.Argument) -> str:
    value = _text(argument.value)
    return f"{argument.name.name} = {value}" if argument.name else value


def _is_within(part: s.Syntax, whole: s.Syntax) -> bool:
    if part.span.source is not whole.span.source:
        return False
    return whole.span.start <= part.span.start <= part.span.end <= whole.span.end
