"""Finds where a name is defined."""

from __future__ import annotations

import re

from cbadsl.editor import reference
from cbadsl.editor.cursor import cursor_at
from cbadsl.editor.document import Document
from cbadsl.graph.node import Node
from cbadsl.language.source import Span
from cbadsl.spec.spec import Spec

# It only looks ahead at the name, because a line that ends in `survey` may be followed by a `let`.
_DECLARATION = re.compile(r"\b(?:let|function|fleet|survey)\s+(?=(\w+))")


def declarations(document: Document) -> dict[str, Span]:
    """Where the present text first declares each name, whether or not it makes a model."""
    found: dict[str, Span] = {}
    for declaration in _DECLARATION.finditer(document.code):
        found.setdefault(declaration[1], Span(document.source, *declaration.span(1)))
    return found


def definition(document: Document, offset: int) -> Span | None:
    """Where the name at this place is defined: in the text, in the last model's files, or in the library."""
    name = cursor_at(document.source.text, offset, whole_word=True).name
    declared = declarations(document)
    if name in declared:
        return declared[name]

    if document.model:
        spec = document.model.spec
        if name in spec.definitions:
            return spec.definitions[name].name.span
        value = document.value(name)
        in_a_block = _assignment(spec, name, value.name if isinstance(value, Node) else None)
        if in_a_block:
            return in_a_block

    function = reference.functions().get(name)
    return function.span if function else None


def _assignment(spec: Spec, name: str, address: str | None) -> Span | None:
    """The key or the entry that the analyst wrote for a name. `address` is that of the name's value."""
    first_word = name.partition(".")[0]
    for block in spec.blocks:
        origin = block.origin
        for key, assignment in (origin.assignments | origin.entries).items():
            has_the_address = f"{origin.address}.{key}" in (name, address)
            # An entry, such as a reference point, is used without its block's name.
            is_the_entry = key in origin.entries and key == first_word
            if (has_the_address or is_the_entry) and key not in origin.defaulted:
                return assignment.target.span
    return None
