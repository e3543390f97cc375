"""Calling a function: its body becomes part of the graph, marked with where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

from cbadsl.elaboration.functions import Arg, Closure, Primitive, lacks_argument
from cbadsl.elaboration.interface import Evaluator, Site
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.leaves import marked
from cbadsl.graph.node import Call, Constant, Forward, Labels, Named, Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.spec.draft import repeated

_LONGEST_FORMULA_SHOWN = 80


def call_primitive(function: Primitive, arguments: Mapping[str, Arg], site: Site) -> object:
    """Runs a function that is written in Python."""
    parameters = function.python_parameters
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise lacks_argument(function, name, site.span)
    by_python_name = {}
    for name, argument in arguments.items():
        python_name = parameters[name].name if name in parameters else name
        by_python_name[python_name] = argument
    return function.run(site, **by_python_name)


def call_closure(
    evaluator: Evaluator, function: Closure, arguments: Mapping[str, Arg], span: Span | None
) -> object:
    """The function's `value`, whose fields are its arguments and the other names of its body."""
    definition = function.definition
    check_definition(definition)
    _refuse_overridden(function, arguments)
    evaluator.found.functions.setdefault(definition)
    inside = _names_inside(evaluator, function, arguments, span)
    result = inside["value"]
    if isinstance(result, Closure):
        result = evaluator.as_node(result)
    if not isinstance(result, Node):
        return result
    fields = Scope(None, result.fields.entries if result.fields else None)
    fields.entries.update(inside.entries)
    return marked(result, Call(definition, inside, tuple(arguments), function.meaning), fields)


def _names_inside(
    evaluator: Evaluator, function: Closure, arguments: Mapping[str, Arg], span: Span | None
) -> Scope:
    """The parameters and the body's names for one call. None of them is evaluated yet."""
    inside = Scope(function.scope)

    def evaluate(name: str, formula: s.Expr, scope: Scope) -> object:
        try:
            value = evaluator.value(formula, scope)
        except InputError as raised:
            problems = [_at_call(problem, function, span) for problem in raised.problems]
            raise InputError(*problems) from None
        if name == "value":
            return value
        return _with_local_name(f"{function.name}.{name}", value)

    def refuse(name: str) -> None:
        raise lacks_argument(function, name, span)

    for parameter in function.definition.parameters:
        name = parameter.name.name
        if name in arguments:
            inside.entries[name] = arguments[name].lazy
        elif parameter.default is None:
            inside.define(name, partial(refuse, name))
        else:
            # In `spawners = spawners`, the default means the name outside the function.
            scope = function.scope if name in _free_names(parameter.default) else inside
            inside.define(name, partial(evaluate, name, parameter.default, scope))
    for statement in function.definition.body:
        if isinstance(statement, s.Function):
            inside.entries[statement.name.name] = Closure(statement, inside)
        elif isinstance(statement, s.Assignment | s.Let):
            name = _defined_name(statement).name
            inside.define(name, partial(evaluate, name, statement.value, inside))
    return inside


def _with_local_name(name: str, value: object) -> object:
    """Names a step of a calculation, for the generated code and the report's equations."""
    if not isinstance(value, Node) or isinstance(value.operation, Named | Constant | Labels | Forward):
        return value
    return marked(value, Named(name, is_local=True))


def _at_call(problem: Problem, function: Closure, span: Span | None) -> Problem:
    """The analyst cannot edit the library, so a problem inside it is shown at the call."""
    is_in_own_file = problem.span is not None and not problem.span.source.is_built_in
    if span is None or is_in_own_file or problem.code == "circular":
        return problem
    formula = problem.span.text if problem.span else function.name
    hint = problem.hint or msg(
        "in `{function}`, at `{formula}`", function=function.name, formula=formula[:_LONGEST_FORMULA_SHOWN]
    )
    return replace(problem, span=span, hint=hint)


def _defined_name(statement: s.Statement) -> s.Name:
    """The name that a statement of a function's body defines."""
    if isinstance(statement, s.Assignment):
        is_plain = not statement.within and not statement.because
        if is_plain and isinstance(statement.target, s.Name):
            return statement.target
    elif not isinstance(statement, s.Observation):
        name = getattr(statement, "name", None)
        if isinstance(name, s.Name):
            return name
    cause = msg("a function's body holds only `name = formula` and other functions")
    raise error("misplaced", cause, statement.span)


def _free_names(written: s.Syntax) -> set[str]:
    """The names that a formula reads. Those of arguments, and those after a dot, are not among them."""
    parts = list(s.walk(written))
    not_read = {part.name for part in parts if isinstance(part, s.Argument)}
    not_read |= {part.attribute for part in parts if isinstance(part, s.Attribute)}
    return {part.name for part in parts if isinstance(part, s.Name) and part not in not_read}


@cache
def check_definition(definition: s.Function) -> None:
    """Refuses a function that defines a name twice, or has no value."""
    names = [parameter.name for parameter in definition.parameters]
    names += [_defined_name(statement) for statement in definition.body]
    seen: dict[str, s.Name] = {}
    for name in names:
        if name.name in seen:
            raise InputError(repeated(name.name, name.span, seen[name.name].span))
        seen[name.name] = name
    if "value" not in seen:
        cause = msg("`{function}` has no `value = …`", function=definition.name.name)
        raise error("missing-key", cause, definition.name.span)


@cache
def _alternatives(definition: s.Function) -> dict[str, list[str]]:
    """The parameters that serve only to give others their default, as `cv` does for `sd`, with those others."""
    read_in_body: set[str] = set()
    for statement in definition.body:
        read_in_body |= _free_names(statement)
    read_by_default = {}
    for parameter in definition.parameters:
        if parameter.default:
            read_by_default[parameter.name.name] = _free_names(parameter.default)
    found = {}
    for parameter in definition.parameters:
        name = parameter.name.name
        if name not in read_in_body:
            found[name] = [other for other, read in read_by_default.items() if name in read and other != name]
    return found


def _refuse_overridden(function: Closure, arguments: Mapping[str, Arg]) -> None:
    """Refuses an argument that could have no effect, such as `cv` beside `sd`."""
    for name, served in _alternatives(function.definition).items():
        if name in arguments and served and all(other in arguments for other in served):
            cause = msg("give `{name}` or `{other}`, not both", name=name, other=served[0])
            raise error("bad-argument", cause, arguments[name].span)
