"""Calling a function: its body becomes part of the graph, marked with where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from cbadsl.elaboration.functions import Arg, Closure, Primitive, Site, lacks_argument
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.leaves import in_unit, named
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.spec.draft import repeated

if TYPE_CHECKING:
    from cbadsl.elaboration.evaluator import Evaluator


def call_primitive(function: Primitive, arguments: Mapping[str, Arg], site: Site) -> Any:
    known = function.python_parameters
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise lacks_argument(function, name, site.span)
    return function.run(site, **{known[k].name if k in known else k: arg for k, arg in arguments.items()})


def call_closure(
    evaluator: Evaluator, function: Closure, arguments: Mapping[str, Arg], span: Span | None
) -> Any:
    """The function's `value`, whose fields are its arguments and the other names of its body."""
    definition = function.definition
    check_definition(definition)
    _refuse_overridden(function, arguments)
    evaluator.found.functions.setdefault(definition)
    inside = Scope(function.scope)

    def local(name: str, formula: s.Expr, scope: Scope) -> Any:
        try:
            value = evaluator.value(formula, scope)
        except InputError as raised:
            raise InputError(*(_at_call(problem, function, span) for problem in raised.problems)) from None
        return _local_name(f"{function.name}.{name}", value) if name != "value" else value

    def missing(name: str) -> None:
        raise lacks_argument(function, name, span)

    for parameter in definition.parameters:
        name = parameter.name.name
        if name in arguments:
            inside.entries[name] = arguments[name].lazy
        elif parameter.default is None:
            inside.define(name, partial(missing, name))
        else:
            # In `spawners = spawners`, the default means the name outside the function.
            outside = any(isinstance(n, s.Name) and n.name == name for n in _free_names(parameter.default))
            inside.define(
                name, partial(local, name, parameter.default, function.scope if outside else inside)
            )
    for statement in definition.body:
        if isinstance(statement, s.Function):
            inside.entries[statement.name.name] = Closure(statement, inside)
        elif isinstance(statement, s.Assignment | s.Let):
            name = _defined_name(statement).name
            inside.define(name, partial(local, name, statement.value, inside))
    result = inside["value"]
    if isinstance(result, Closure):
        result = evaluator.as_node(result)
    if not isinstance(result, Node):
        return result
    marked = in_unit(result, result.unit, function=definition, locals=inside, passed=tuple(arguments))
    marked.fields = Scope(None, (result.fields.entries if result.fields else {}) | inside.entries)
    return marked


def _local_name(name: str, value: Any) -> Any:
    worth_naming = isinstance(value, Node) and value.op not in ("name", "constant", "labels", "forward")
    return named(name, value, local=True) if worth_naming else value


def _at_call(problem: Problem, function: Closure, span: Span | None) -> Problem:
    """The analyst cannot edit the library, so a problem inside it is shown at the call."""
    if span is None or (problem.span and not problem.span.source.is_built_in):
        return problem
    if problem.code == "circular":
        return problem
    where = problem.span.text if problem.span else function.name
    hint = problem.hint or msg("in `{function}`, at `{formula}`", function=function.name, formula=where[:80])
    return replace(problem, span=span, hint=hint)


def _defined_name(statement: s.Statement) -> s.Name:
    name = statement.target if isinstance(statement, s.Assignment) else getattr(statement, "name", None)
    noted = isinstance(statement, s.Assignment) and (statement.within or statement.because)
    if not isinstance(name, s.Name) or noted or isinstance(statement, s.Observation):
        cause = msg("a function's body holds only `name = formula` and other functions")
        raise error("misplaced", cause, statement.span)
    return name


def _free_names(node: s.Syntax) -> list[s.Name]:
    parts = list(s.walk(node))
    labels = {n.name for n in parts if isinstance(n, s.Argument)} | {
        n.attribute for n in parts if isinstance(n, s.Attribute)
    }
    return [n for n in parts if isinstance(n, s.Name) and n not in labels]


@cache
def check_definition(definition: s.Function) -> None:
    seen: dict[str, s.Name] = {}
    for name in (*(p.name for p in definition.parameters), *map(_defined_name, definition.body)):
        if (first := seen.setdefault(name.name, name)) is not name:
            raise InputError(repeated(name.name, name.span, first.span))
    if "value" not in seen:
        cause = msg("`{function}` has no `value = …`", function=definition.name.name)
        raise error("missing-key", cause, definition.name.span)


@cache
def _alternatives(definition: s.Function) -> dict[str, list[str]]:
    """Parameters that serve only to give others their default, as `cv` does for `sd`."""
    in_body = {name.name for statement in definition.body for name in _free_names(statement)}
    defaults = {
        p.name.name: {n.name for n in _free_names(p.default)} for p in definition.parameters if p.default
    }
    idle = [p.name.name for p in definition.parameters if p.name.name not in in_body]
    return {
        name: [other for other, used in defaults.items() if name in used and other != name] for name in idle
    }


def _refuse_overridden(function: Closure, arguments: Mapping[str, Arg]) -> None:
    for name, served in _alternatives(function.definition).items():
        if name in arguments and served and all(other in arguments for other in served):
            cause = msg("give `{name}` or `{other}`, not both", name=name, other=served[0])
            raise error("bad-argument", cause, arguments[name].span)
