"""The Markdown that explains the name under the pointer: its meaning, its equation, its unit and dimensions."""

from __future__ import annotations

import re
from contextlib import suppress

from cbadsl.editor import reference
from cbadsl.editor.cursor import Cursor, cursor_at
from cbadsl.editor.document import Document
from cbadsl.elaboration.functions import Closure
from cbadsl.graph.node import Named, Node
from cbadsl.language.errors import InputError
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model

_LONGEST_FORMULA = 600


def hover(document: Document, offset: int, language: str) -> str | None:
    """The explanation of the name at this place, if there is one."""
    cursor = cursor_at(document.source.text, offset, whole_word=True)
    paragraphs = _of_key_or_block(document, cursor, language) or _of_name(document, cursor, language)
    return "\n\n".join(paragraphs) if paragraphs else None


def _of_key_or_block(document: Document, cursor: Cursor, language: str) -> list[str]:
    """The paragraphs for the first word of a statement, if that is a kind of block or one of its keys."""
    if not cursor.starts_statement:
        return []
    if cursor.block is None:
        schema = document.schema(cursor.name)
        return [schema.summary.render(language)] if schema else []

    schema = document.schema(cursor.block)
    if schema is None or cursor.name not in schema.declared_keys():
        return []
    paragraphs = [reference.key_text(schema, cursor.name, language)]
    value = document.value(f"{schema.kind}.{cursor.name}")
    if document.model and isinstance(value, Node):
        paragraphs.append(_unit_and_dimensions(document.model, value, language))
    return paragraphs


def _of_name(document: Document, cursor: Cursor, language: str) -> list[str]:
    """The paragraphs for a value or a function. The name of an argument stands for its function."""
    name = cursor.name
    if cursor.function and cursor.is_followed_by_equals:
        name = cursor.function
    value = document.value(name)
    if document.model and isinstance(value, Node):
        return _of_value(document.model, name, value, language)

    function = document.function(name)
    if function is None:
        return []
    paragraphs = [_as_text(function.doc.render(language)), _as_code(function.code)]
    if document.model and isinstance(value, Closure):
        # A function that needs no arguments, such as `ssb`, is also a value.
        with suppress(InputError):
            paragraphs.append(_unit_and_dimensions(document.model, document.model.quantity(name), language))
    return paragraphs


def _of_value(model: Model, name: str, value: Node, language: str) -> list[str]:
    """The description of a value's key, the formula that the analyst wrote for it, and its unit."""
    paragraphs = []
    if isinstance(value.operation, Named) and value.operation.key is not None:
        paragraphs.append(value.operation.key.description.render(language))

    formulas = dict(model.spec.formulas())
    own_name = value.name or name
    for address in (own_name, f"data.{own_name}", f"reference_points.{name}"):
        if address in formulas:
            formula = spell(formulas[address])[:_LONGEST_FORMULA]
            paragraphs.append(_as_code(f"{name} = {formula}"))
            break

    paragraphs.append(_unit_and_dimensions(model, value, language))
    return paragraphs


def _unit_and_dimensions(model: Model, node: Node, language: str) -> str:
    unit = node.unit.spelled(model.axes.numbers) or msg("a plain number")
    sentences = [msg("Unit: {unit}.", unit=unit)]
    if node.dims:
        sentences.append(msg("Runs over {labels}.", labels=[str(dim) for dim in node.dims]))
    return " ".join(sentence.render(language) for sentence in sentences)


def _as_code(text: str) -> str:
    """A block of code, with a fence longer than any run of backticks inside it."""
    longest_run = max((len(run) for run in re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest_run + 1)
    return f"{fence}stock\n{text}\n{fence}"


def _as_text(text: str) -> str:
    """An analyst's comment, escaped so that no link, picture or tag comes of it."""
    return re.sub(r"([\[\]<>])", r"\\\1", text)
