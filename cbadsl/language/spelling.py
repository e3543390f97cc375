"""A formula's text on one line, with any overrides in place."""

from __future__ import annotations

import re

from cbadsl.language import syntax as s

_TEXT_OR_SPACE = re.compile(r'(""".*?"""|"[^"\n]*")|((?:\s|#[^\n]*)+)', re.DOTALL)


def spell(node: s.Syntax) -> str:
    return _one_line(_text(node))


def _is_within(part: s.Syntax, whole: s.Syntax) -> bool:
    return (
        part.span.source is whole.span.source
        and whole.span.start <= part.span.start <= part.span.end <= whole.span.end
    )


def _text(node: s.Syntax) -> str:
    """Overrides replace only arguments and pieces, so only calls and `by` are ever spelled from their parts."""
    if isinstance(node, s.Patched):
        return f"{_text(node.base)} with [{', '.join(map(_text, node.cells))}] = {_text(node.value)}"
    if isinstance(node, s.Call):
        named = [f"{a.name.name} = {_text(a.value)}" if a.name else _text(a.value) for a in node.arguments]
        return f"{_text(node.function)}({', '.join(named)})"
    if isinstance(node, s.ByLabel):
        pieces = [f"{piece.labels.span.text} = {_text(piece.value)}" for piece in node.pieces]
        return f"by {node.dimension.name} {{ {'; '.join(pieces)} }}"
    text, parts, position = node.span.source.text, [], node.span.start
    for part in s.children(node):
        if _is_within(part, node) and part.span.start >= position:
            parts += [text[position : part.span.start], _text(part)]
            position = part.span.end
    return "".join([*parts, text[position : node.span.end]])


def _one_line(text: str) -> str:
    return _TEXT_OR_SPACE.sub(lambda found: found[1] or " ", text).strip()
