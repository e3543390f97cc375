"""What can be called: functions written in the language, and primitives written in Python."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cbadsl.elaboration.scope import Scope
from cbadsl.graph.lazy import Lazy
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located, suggest
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.spec.addresses import positional_names
from cbadsl.spec.meanings import Meaning

_LONGEST_NAME_OF_AN_ARGUMENT = 60


@dataclass(frozen=True, eq=False)
class Closure:
    """A function written in the language, with the names that it can see."""

    definition: s.Function
    scope: Scope
    # What its result stands for, if it is a function of the library that other code must know.
    meaning: Meaning | None = None
    # The result of naming it with no arguments, shared by every such use.
    bare: list[Lazy[object]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.definition.name.name

    @property
    def parameters(self) -> list[str]:
        return [parameter.name.name for parameter in self.definition.parameters]

    @property
    def positional(self) -> list[str]:
        """The parameters that may be given without their names, in order."""
        return positional_names(self.definition)


@dataclass(frozen=True, eq=False)
class Primitive:
    """A function written in Python.

    `run` takes a `Site` and then one `Arg` for each argument; a final `_` in a name is not written.
    `further` names, with their descriptions, the arguments that it takes as `**settings`.
    """

    name: str
    doc: Message
    run: Callable[..., object]
    further: Callable[[], Mapping[str, str]] | None = None

    @cached_property
    def python_parameters(self) -> dict[str, inspect.Parameter]:
        """The named parameters of `run`, by the names that a file gives them."""
        _site, *parameters = inspect.signature(self.run).parameters.values()
        named = [parameter for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD]
        return {parameter.name.removesuffix("_"): parameter for parameter in named}

    @property
    def parameters(self) -> list[str]:
        names = list(self.python_parameters)
        if self.further:
            names += self.further()
        return names

    @property
    def positional(self) -> list[str]:
        """The parameters that may be given without their names, in order."""
        parameters = self.python_parameters.items()
        return [name for name, parameter in parameters if parameter.kind is not parameter.KEYWORD_ONLY]


class Arg:
    """An argument of a call. It is evaluated only if it is used."""

    def __init__(
        self,
        written: s.Expr | None,
        scope: Scope,
        compute: Callable[[], object],
        as_node: Callable[[object], Node],
    ) -> None:
        self.written = written
        self.scope = scope
        self.span = written.span if written else None
        name = self.span.text[:_LONGEST_NAME_OF_AN_ARGUMENT] if self.span else ""
        self.lazy = Lazy(name, compute)
        self._as_node = as_node

    @property
    def text(self) -> str:
        """The argument as the file spells it."""
        return self.span.text if self.span else ""

    def value(self) -> object:
        return self.lazy.get()

    def node(self) -> Node:
        """Its value, which must be a number or an array."""
        with located(self.span):
            return self._as_node(self.value())


def bind(function: Closure | Primitive, arguments: Sequence[s.Argument]) -> dict[str, s.Argument]:
    """Each argument under the name of its parameter."""
    bound: dict[str, s.Argument] = {}
    free_positions = list(function.positional)
    for argument in arguments:
        if argument.name:
            name = argument.name.name
            span = argument.name.span
            # After an argument with a name, none may go by its position.
            free_positions.clear()
        elif free_positions:
            name = free_positions.pop(0)
            span = argument.span
        else:
            raise _no_place_for(argument, function)
        if name not in function.parameters:
            cause = msg("`{function}` has no argument `{name}`", function=function.name, name=name)
            raise error("bad-argument", cause, span, suggest(name, function.parameters))
        if name in bound:
            raise error("repeated", msg("`{name}` is given twice", name=name), span)
        bound[name] = argument
    return bound


def _no_place_for(argument: s.Argument, function: Closure | Primitive) -> InputError:
    cause = msg("`{function}` has no place for this argument", function=function.name)
    hint = None
    if function.parameters:
        hint = msg("give it a name; the names are: {names}", names=function.parameters)
    return error("bad-argument", cause, argument.span, hint)


def lacks_argument(function: Closure | Primitive, name: str, span: Span | None) -> InputError:
    """The error for a call that leaves out an argument which is needed."""
    cause = msg("`{function}` needs the argument `{name}`", function=function.name, name=name)
    hint = msg("a distribution is used after `~` or as a `prior`") if name == "observed" else None
    return error("missing-argument", cause, span, hint)
