"""Completions, hover text and definitions for a place in a document."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

from cbadsl.editor import reference
from cbadsl.editor.document import Document, Place, blanked
from cbadsl.elaboration.definitions import RESERVED
from cbadsl.elaboration.functions import Closure
from cbadsl.elaboration.scope import Scope
from cbadsl.families import FAMILIES
from cbadsl.graph.node import Node
from cbadsl.graph.units import UNITS
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.language.parser import parse_formula
from cbadsl.language.source import Source, Span
from cbadsl.language.spelling import spell
from cbadsl.spec.keys import Block


@dataclass(frozen=True)
class Completion:
    label: str
    kind: Literal["Class", "Property", "Function", "Variable", "Keyword", "Unit"]
    detail: str = ""


def _schema(document: Document, kind: str | None) -> type[Block] | None:
    return next((schema for schema in reference.blocks(document.family) if schema.kind == kind), None)


def _value(document: Document, dotted: str) -> Any:
    if document.model is None:
        return None
    context = document.model.context
    try:
        return context.evaluator.value(parse_formula(Source("", dotted)), context.user)
    except InputError:
        return None


def _function(document: Document, name: str | None) -> reference.FunctionHelp | None:
    own = document.model.context.spec.definitions.get(name or "") if document.model else None
    return (
        reference.function_help(own) if isinstance(own, s.Function) else reference.functions().get(name or "")
    )


def completions(document: Document, offset: int, language: str) -> list[Completion]:
    place = document.place(offset, whole_word=False)
    if "." in place.dotted:
        return _members(document, place.dotted.rpartition(".")[0], language)
    schema = _schema(document, place.block)
    if place.starts_statement and place.block is None:
        found = [
            Completion(b.kind, "Class", b.summary.render(language)) for b in reference.blocks(document.family)
        ]
        return found + [Completion(word, "Keyword") for word in ("scenario", "let", "function", "include")]
    if place.starts_statement and schema and schema.declared_keys():
        return _keys(schema, language)
    before = blanked(document.source.text[:offset])
    if re.search(r"\bmodel\s*=\s*\w*$", before):
        return [Completion(name, "Class") for name in FAMILIES]
    if re.search(r"\b(in|per)\s+\w*$", before):
        return [Completion(name, "Unit") for name in UNITS]
    called = _function(document, place.function)
    found = [Completion(name, "Property") for name in called.parameters] if called else []
    # The text is read too, since a name may be newer than the last model that could be built.
    names = {
        *RESERVED,
        *re.findall(r"\b(?:let|function|fleet|survey)\s+(\w+)", blanked(document.source.text)),
    }
    if document.model:
        context = document.model.context
        names.update(
            name for scope in (context.user, context.labelled, context.model) for name in scope.names()
        )
    found += [Completion(name, "Variable") for name in sorted(names - set(reference.functions()))]
    return found + [Completion(f.name, "Function", f.signature) for f in reference.functions().values()]


def _keys(schema: type[Block], language: str) -> list[Completion]:
    return [
        Completion(key, "Property", reference.key_text(schema, key, language))
        for key in schema.declared_keys()
    ]


def _members(document: Document, base: str, language: str) -> list[Completion]:
    value = _value(document, base)
    fields = value.fields if isinstance(value, Node) else value
    if isinstance(fields, Scope):
        return [Completion(name, "Property") for name in fields.names() if name != "value"]
    schema = _schema(document, base)
    return _keys(schema, language) if schema else []


def hover(document: Document, offset: int, language: str) -> str | None:
    """Markdown: what the thing means, its equation, and its unit and dimensions."""
    place = document.place(offset, whole_word=True)
    name, schema = place.dotted, _schema(document, place.block)
    if place.starts_statement and schema and name in schema.declared_keys():
        node = _value(document, f"{schema.kind}.{name}")
        return "\n\n".join([reference.key_text(schema, name, language), *_shape(document, node, language)])
    if place.starts_statement and place.block is None and (block := _schema(document, name)):
        return block.summary.render(language)
    if place.function and place.is_followed_by_equals:
        name = place.function
    value = _value(document, name)
    if not isinstance(value, Node) and (function := _function(document, name)):
        parts = [_plain(function.doc.render(language)), _code(function.code)]
        return "\n\n".join(
            parts + (_shape(document, _bare(document, name), language) if isinstance(value, Closure) else [])
        )
    if not isinstance(value, Node) or document.model is None:
        return None
    address = value.attrs.get("name", name)
    formulas = dict(document.model.context.spec.formulas())
    written = (
        formulas.get(address) or formulas.get(f"data.{address}") or formulas.get(f"reference_points.{name}")
    )
    parts = [value.attrs["key"].description.render(language)] if "key" in value.attrs else []
    parts += [_code(f"{name} = {spell(written)[:600]}")] if written else []
    return "\n\n".join(parts + _shape(document, value, language))


def _bare(document: Document, name: str) -> Node | None:
    try:
        return document.model.quantity(name) if document.model else None
    except InputError:
        return None


def _shape(document: Document, node: Any, language: str) -> list[str]:
    if not isinstance(node, Node) or document.model is None:
        return []
    unit = node.unit.spelled(document.model.context.axes.numbers) or msg("a plain number")
    said = [msg("Unit: {unit}.", unit=unit)] + (
        [msg("Runs over {labels}.", labels=list(map(str, node.dims)))] if node.dims else []
    )
    return [" ".join(sentence.render(language) for sentence in said)]


def _code(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}stock\n{text}\n{fence}"


def _plain(text: str) -> str:
    """An analyst's comment stays text: no link, picture or tag comes of it."""
    return re.sub(r"([\[\]<>])", r"\\\1", text)


def definition(document: Document, offset: int) -> Span | None:
    place: Place = document.place(offset, whole_word=True)
    name, source = place.dotted, document.source
    if found := re.search(rf"\b(?:let|function|fleet|survey)\s+({re.escape(name)})\b", blanked(source.text)):
        return Span(source, *found.span(1)) if name else None
    if document.model:
        spec = document.model.context.spec
        if name in spec.definitions:
            return spec.definitions[name].name.span
        value = _value(document, name)
        address = value.attrs.get("name") if isinstance(value, Node) else None
        for block in spec.blocks:
            origin = block.origin
            for key, written in (origin.assignments | origin.entries).items():
                is_meant = f"{origin.address}.{key}" in (name, address) or (
                    key in origin.entries and key == name.split(".")[0]
                )
                if is_meant and key not in origin.defaulted:
                    return written.target.span
    function = reference.functions().get(name)
    return function.span if function else None
