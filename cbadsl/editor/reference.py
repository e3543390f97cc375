"""What is known of each block, key and function, read from its one declaration."""

from __future__ import annotations

import inspect
from dataclasses import dataclass, field
from functools import cache

from cbadsl.elaboration.functions import Primitive
from cbadsl.families import blocks_by_family
from cbadsl.language import syntax as s
from cbadsl.language.messages import Message, msg, verbatim
from cbadsl.language.source import Span
from cbadsl.language.tokens import lark_parser
from cbadsl.library import library_functions, primitives
from cbadsl.recording.equations.written import documentation
from cbadsl.spec.addresses import positional_names
from cbadsl.spec.blocks import common_blocks
from cbadsl.spec.keys import Block, Labelling

_UNITS = {"mass": msg("a mass"), "fish": msg("a number of fish"), "length": msg("a length")}
_LABELS: dict[Labelling, str] = {"never": "", "name": " NAME", "optional": " [NAME]", "text": ' "TITLE"'}


@dataclass(frozen=True)
class FunctionHelp:
    """What help, the editor and the reference page say of a function."""

    name: str
    # The library's file that defines it, or "built_in" for a primitive.
    group: str
    signature: str
    doc: Message
    # A function's whole definition, or a primitive's signature.
    code: str
    parameters: tuple[str, ...]
    # Further named arguments, with their descriptions.
    settings: dict[str, str] = field(default_factory=dict)
    span: Span | None = None


def function_help(function: s.Function) -> FunctionHelp:
    """The help of a function that is written in the language."""
    names = positional_names(function)
    written = []
    for parameter in function.parameters:
        if parameter.name.name in names:
            written.append(" ".join(parameter.span.text.split()))
    return FunctionHelp(
        name=function.name.name,
        group=function.span.source.name.removeprefix("library/").removesuffix(".stock"),
        signature=f"{function.name.name}({', '.join(written)})",
        doc=documentation(function) or verbatim(""),
        code=function.span.text,
        parameters=tuple(names),
        span=function.name.span,
    )


def _primitive_help(primitive: Primitive) -> FunctionHelp:
    """The help of a function that is written in Python."""
    written = []
    for name, parameter in primitive.python_parameters.items():
        is_required = parameter.default is inspect.Parameter.empty
        written.append(name if is_required else f"{name} = …")
    settings = dict(primitive.further()) if primitive.further else {}
    if settings:
        written.append("…")
    signature = f"{primitive.name}({', '.join(written)})"
    return FunctionHelp(
        name=primitive.name,
        group="built_in",
        signature=signature,
        doc=primitive.doc,
        code=signature,
        parameters=tuple(primitive.parameters),
        settings=settings,
    )


@cache
def functions() -> dict[str, FunctionHelp]:
    """The help of each public function, by name: the primitives, and then the library."""
    entries = [_primitive_help(primitive) for primitive in primitives().values()]
    entries += [function_help(function) for function in library_functions().values()]
    return {entry.name: entry for entry in entries if not entry.name.startswith("_")}


@cache
def blocks(family: str | None = None) -> dict[type[Block], list[str]]:
    """Each block with the families that have it; an empty list stands for all.

    Given the name of a family, it leaves out the blocks that only other families have.
    """
    families = blocks_by_family()
    names = list(families)
    if family is not None and family in families:
        names = [family]
    families_of: dict[type[Block], list[str]] = {schema: [] for schema in common_blocks()}
    for name in names:
        for schema in families[name]():
            families_of.setdefault(schema, []).append(name)
    return families_of


def keywords() -> list[str]:
    """The words of the grammar, such as `let` and `when`."""
    patterns = [terminal.pattern for terminal in lark_parser().terminals]
    literals = [pattern.value for pattern in patterns if pattern.type == "str"]
    return sorted(literal for literal in literals if literal.isalpha())


def block_kinds() -> list[str]:
    """Every word that can open a block."""
    return sorted({schema.kind for schema in blocks()} | {"scenario", "assume"})


def block_heading(schema: type[Block]) -> str:
    """How a block is written, such as `fleet NAME { … }`."""
    return f"{schema.kind}{_LABELS[schema.labelled]} {{ … }}"


def key_rules(schema: type[Block], name: str) -> list[Message]:
    """What the key takes, and what holds when it is left out."""
    key = schema.declared_keys()[name]
    rules = []
    if key.unit in _UNITS:
        rules.append(_UNITS[key.unit])
    if key.over:
        rules.append(msg("may vary by {dimensions}", dimensions=key.over))
    if key.default is not None:
        rules.append(msg("default `{value}`", value=key.default))
    elif key.or_else:
        rules.append(msg("required, or else `{other}`", other=key.or_else))
    elif schema.requires(name):
        rules.append(msg("required"))
    else:
        rules.append(msg("optional"))
    return rules


def key_text(schema: type[Block], name: str, language: str) -> str:
    """A key's description, with its rules in brackets."""
    description = schema.declared_keys()[name].description.render(language)
    rules = "; ".join(rule.render(language) for rule in key_rules(schema, name))
    return f"{description} ({rules})"
