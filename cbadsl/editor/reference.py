"""What is known of each block, key and function, read from its one declaration."""

from __future__ import annotations

import inspect
import re
from dataclasses import dataclass, field
from functools import cache

from cbadsl.elaboration.functions import Primitive
from cbadsl.families import FAMILIES
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.language.source import Span
from cbadsl.language.tokens import lark_parser
from cbadsl.library import library_functions, primitives
from cbadsl.recording.equations.record import documentation
from cbadsl.spec.blocks import common_blocks
from cbadsl.spec.keys import Block, Key

_UNITS = {"mass": msg("a mass"), "fish": msg("a number of fish")}


@dataclass(frozen=True)
class FunctionHelp:
    """`code` is a function's whole definition, or a primitive's signature."""

    name: str
    group: str
    signature: str
    doc: Message
    code: str
    parameters: tuple[str, ...]
    settings: dict[str, str] = field(default_factory=dict)
    span: Span | None = None


def function_help(function: s.Function) -> FunctionHelp:
    written = [" ".join(p.span.text.split()) for p in function.parameters if p.name.name != "observed"]
    return FunctionHelp(
        name=function.name.name,
        group=function.span.source.name.removeprefix("library/").removesuffix(".stock"),
        signature=f"{function.name.name}({', '.join(written)})",
        doc=documentation(function) or verbatim(""),
        code=function.span.text,
        parameters=tuple(p.name.name for p in function.parameters if p.name.name != "observed"),
        span=function.name.span,
    )


def _primitive_help(primitive: Primitive) -> FunctionHelp:
    own = primitive.python_parameters
    written = [name if p.default is inspect.Parameter.empty else f"{name} = …" for name, p in own.items()]
    settings = dict(primitive.further()) if primitive.further else {}
    signature = f"{primitive.name}({', '.join(written + ['…'] * bool(settings))})"
    return FunctionHelp(
        primitive.name, "built_in", signature, primitive.doc, signature, tuple(primitive.parameters), settings
    )


@cache
def functions() -> dict[str, FunctionHelp]:
    found = [*map(_primitive_help, primitives().values()), *map(function_help, library_functions().values())]
    return {entry.name: entry for entry in found if not entry.name.startswith("_")}


@cache
def blocks(family: str | None = None) -> dict[type[Block], list[str]]:
    """Each block with the families that have it; an empty list stands for all."""
    found: dict[type[Block], list[str]] = {schema: [] for schema in common_blocks()}
    for name in [family] if family in FAMILIES else FAMILIES:
        for schema in FAMILIES[name or ""]():
            found.setdefault(schema, []).append(name or "")
    return found


def keywords() -> list[str]:
    patterns = [terminal.pattern for terminal in lark_parser().terminals]
    return sorted(p.value for p in patterns if p.type == "str" and re.fullmatch(r"[a-z]+", p.value))


def block_kinds() -> list[str]:
    return sorted({schema.kind for schema in blocks()} | {"scenario", "assume"})


def block_heading(schema: type[Block]) -> str:
    label = {"never": "", "name": " NAME", "optional": " [NAME]", "text": ' "TITLE"'}[schema.labelled]
    return f"{schema.kind}{label} {{ … }}"


def key_rules(schema: type[Block], name: str) -> list[Message]:
    """What the key takes, and what holds when it is left out."""
    rules: Key = schema.declared_keys()[name]
    declared = next(found for own, found in schema.model_fields.items() if (found.alias or own) == name)
    said = [_UNITS[rules.unit]] if rules.unit in _UNITS else []
    said += [msg("may vary by {dimensions}", dimensions=rules.over)] if rules.over else []
    if rules.default is not None:
        return [*said, msg("default `{value}`", value=rules.default)]
    return [*said, msg("required") if declared.is_required() else msg("optional")]


def key_text(schema: type[Block], name: str, language: str) -> str:
    rules = "; ".join(rule.render(language) for rule in key_rules(schema, name))
    return f"{schema.declared_keys()[name].description.render(language)} ({rules})"
