"""The words to offer at a place in a document."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from cbadsl.editor import reference
from cbadsl.editor.cursor import Cursor, code_of, cursor_at
from cbadsl.editor.definition import declarations
from cbadsl.editor.document import Document
from cbadsl.elaboration.definitions import RESERVED
from cbadsl.elaboration.scope import Scope
from cbadsl.families import family_names
from cbadsl.graph.node import Node
from cbadsl.graph.units import UNITS
from cbadsl.spec.keys import Block

# The words that start a statement outside any block, beside the kinds of block.
_KEYWORDS = ("scenario", "let", "function", "include")
_BEFORE_A_FAMILY = re.compile(r"\bmodel\s*=\s*\w*$")
_BEFORE_A_UNIT = re.compile(r"\b(in|per)\s+\w*$")


@dataclass(frozen=True)
class Completion:
    """A word to offer. Its `kind` is the protocol's name for its icon."""

    label: str
    kind: Literal["Class", "Property", "Function", "Variable", "Keyword", "Unit"]
    detail: str = ""


def completions(document: Document, offset: int, language: str) -> list[Completion]:
    """Every word that could stand at this place. The editor keeps those that match what has been typed."""
    cursor = cursor_at(document.source.text, offset, whole_word=False)
    owner, dot, _ = cursor.name.rpartition(".")
    if dot:
        return _members(document, owner, language)

    if cursor.starts_statement:
        if cursor.block is None:
            return _outside_blocks(document, language)
        schema = document.schema(cursor.block)
        if schema and schema.declared_keys():
            return _keys(schema, language)

    before = code_of(document.source.text[:offset])
    if _BEFORE_A_FAMILY.search(before):
        return [Completion(name, "Class") for name in family_names()]
    if _BEFORE_A_UNIT.search(before):
        return [Completion(name, "Unit") for name in UNITS]
    return _in_a_formula(document, cursor)


def _members(document: Document, owner: str, language: str) -> list[Completion]:
    """What may follow a dot: the fields of a value, or the keys of a block."""
    value = document.value(owner)
    fields = value.fields if isinstance(value, Node) else value
    if isinstance(fields, Scope):
        return [Completion(name, "Property") for name in fields.names() if name != "value"]
    schema = document.schema(owner)
    return _keys(schema, language) if schema else []


def _outside_blocks(document: Document, language: str) -> list[Completion]:
    blocks = [
        Completion(schema.kind, "Class", schema.summary.render(language)) for schema in document.schemas
    ]
    return blocks + [Completion(word, "Keyword") for word in _KEYWORDS]


def _keys(schema: type[Block], language: str) -> list[Completion]:
    found = []
    for key in schema.declared_keys():
        found.append(Completion(key, "Property", reference.key_text(schema, key, language)))
    return found


def _in_a_formula(document: Document, cursor: Cursor) -> list[Completion]:
    """The arguments of the function that is being called, then the names, and then the library's functions."""
    found = []
    called = document.function(cursor.function) if cursor.function else None
    if called:
        found += [Completion(name, "Property") for name in called.parameters]
    functions = reference.functions()
    found += [Completion(name, "Variable") for name in sorted(_names(document) - functions.keys())]
    found += [Completion(function.name, "Function", function.signature) for function in functions.values()]
    return found


def _names(document: Document) -> set[str]:
    """The names that a formula may use. Some in the text may be newer than the last model."""
    names = {*RESERVED, *declarations(document)}
    if document.model:
        formulas = document.model.formulas
        for scope in (formulas.user, formulas.labelled, formulas.model):
            names.update(scope.names())
    return names
