"""The analyst's own names: data, `let` and `function`."""

from __future__ import annotations

from functools import partial

from cbadsl.elaboration.calls import check_definition
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Closure
from cbadsl.elaboration.key_checks import check_range
from cbadsl.graph.leaves import marked
from cbadsl.graph.node import Named, Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import Problem, error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.stock import DataBlock
from cbadsl.spec.draft import repeated

# Reports and defaults speak of these, so a file may not give them another meaning. The list never grows.
_RESERVED_WORDS = """
    year years age ages season seasons first_year last_year first_age last_age
    ssb biomass numbers recruits spawners true false none missing model data
"""
RESERVED = frozenset(_RESERVED_WORDS.split())


def define_names(context: Context) -> None:
    """Declares each name of the `data` block, each `let` and each `function`."""
    data_block = context.spec.one(DataBlock)
    data = context.block(data_block)
    context.model.entries["data"] = data
    context.model.entries["model"] = context.model
    for name, entry in data_block.origin.entries.items():
        data.define(name, partial(_data_value, context, name, entry.value))
        # Data with a reserved name are reached as `data.NAME`.
        if name not in RESERVED:
            context.user.entries[name] = data.entries[name]
    _warn_of_idle_definitions(context)
    for name, definition in context.spec.definitions.items():
        if name in RESERVED:
            cause = msg("`{name}` is one of the model's own names", name=name)
            context.problems.add(Problem("reserved-name", cause, definition.name.span, msg("choose another")))
        elif name in data_block.origin.entries:
            context.problems.add(
                repeated(name, definition.name.span, data_block.origin.entries[name].target.span)
            )
        elif isinstance(definition, s.Function):
            context.user.entries[name] = Closure(definition, context.user)
            with context.problems.gather():
                check_definition(definition)
        else:
            context.user.define(name, partial(_let_value, context, definition))


def _warn_of_idle_definitions(context: Context) -> None:
    """A scenario's `let` that replaces nothing is most likely misspelt. A `--set` may undo another."""
    for stray in context.spec.stray:
        cause = msg("the scenario's `{name}` replaces nothing, and nothing uses it", name=stray.name)
        hint = suggest(stray.name, [name for name in context.spec.definitions if name != stray.name])
        context.warnings.append(Problem("idle-definition", cause, stray.span, hint))
    for change in context.spec.set_twice:
        cause = msg(
            "`{address}` is set twice, and only the later value counts", address=change.target.span.text
        )
        context.warnings.append(Problem("set-twice", cause, change.span))


def _let_value(context: Context, let: s.Let) -> object:
    value = context.evaluator.value(let.value, context.user)
    if not isinstance(value, Node):
        return value
    return marked(value, Named(let.name.name, let.name.span))


def _data_value(context: Context, name: str, formula: s.Expr) -> Node:
    node = context.evaluator.node(formula, context.user)
    with located(formula.span):
        if not node.is_constant:
            hint = msg("name it with `let`, outside the block")
            raise error("misplaced", msg("data cannot depend on an estimate or on the stock"), None, hint)
        is_mass_or_count = (node.unit.mass, node.unit.fish) in ((1, None), (0, 1))
        check_range(node, 0 if is_mass_or_count else None, None, name)
    return marked(node, Named(name, formula.span, is_data=True))
