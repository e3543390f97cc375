"""What can be called: functions written in the language, and primitives written in Python."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cbadsl.elaboration.scope import Lazy, Scope
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.spec.addresses import positional_names

if TYPE_CHECKING:
    from cbadsl.elaboration.evaluator import Evaluator


@dataclass(frozen=True, eq=False)
class Closure:
    definition: s.Function
    scope: Scope
    # The result of naming it with no arguments, shared by every such use.
    bare: list[Lazy] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.definition.name.name

    @property
    def parameters(self) -> list[str]:
        return [parameter.name.name for parameter in self.definition.parameters]

    @property
    def positional(self) -> list[str]:
        return positional_names(self.definition)


@dataclass(frozen=True, eq=False)
class Primitive:
    """`run` takes a `Site` and then one `Arg` for each argument; a final `_` in a name is not written."""

    name: str
    doc: Message
    run: Callable[..., Any]
    further: Callable[[], Mapping[str, str]] | None = None

    @cached_property
    def python_parameters(self) -> dict[str, inspect.Parameter]:
        found = list(inspect.signature(self.run).parameters.values())[1:]
        return {p.name.removesuffix("_"): p for p in found if p.kind is not p.VAR_KEYWORD}

    @property
    def parameters(self) -> list[str]:
        return [*self.python_parameters, *(self.further() if self.further else ())]

    @property
    def positional(self) -> list[str]:
        return [name for name, p in self.python_parameters.items() if p.kind is not p.KEYWORD_ONLY]


@dataclass(frozen=True, eq=False)
class Site:
    """Where a primitive is called. `address` is None inside a function."""

    evaluator: Evaluator
    scope: Scope
    span: Span | None
    address: str | None


class Arg:
    """An argument, evaluated only if it is used."""

    def __init__(
        self, evaluator: Evaluator, written: s.Expr | None, scope: Scope, compute: Callable[[], Any]
    ) -> None:
        self._evaluator, self.written, self.scope = evaluator, written, scope
        self.span = written.span if written else None
        self.lazy = Lazy(self.span.text[:60] if self.span else "", compute)

    def value(self) -> Any:
        return self.lazy.get()

    def node(self) -> Node:
        with located(self.span):
            return self._evaluator.as_node(self.value())


def bind(function: Closure | Primitive, arguments: Sequence[s.Argument]) -> dict[str, s.Argument]:
    """Each argument under the name of its parameter."""
    bound: dict[str, s.Argument] = {}
    positions = iter(function.positional)
    after_named = False
    for argument in arguments:
        name = argument.name.name if argument.name else None if after_named else next(positions, None)
        after_named |= argument.name is not None
        span = argument.name.span if argument.name else argument.span
        if name is None:
            cause = msg("`{function}` has no place for this argument", function=function.name)
            hint = msg("give it a name; the names are: {names}", names=function.parameters)
            raise error("bad-argument", cause, span, hint if function.parameters else None)
        if name not in function.parameters:
            cause = msg("`{function}` has no argument `{name}`", function=function.name, name=name)
            raise error("bad-argument", cause, span, suggest(name, function.parameters))
        if name in bound:
            raise error("repeated", msg("`{name}` is given twice", name=name), span)
        bound[name] = argument
    return bound


def lacks_argument(function: Closure | Primitive, name: str, span: Span | None) -> Exception:
    cause = msg("`{function}` needs the argument `{name}`", function=function.name, name=name)
    hint = msg("a distribution is used after `~` or as a `prior`") if name == "observed" else None
    return error("missing-argument", cause, span, hint)
