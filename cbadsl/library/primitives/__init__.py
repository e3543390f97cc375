"""The functions that need an algorithm, or that look at how a formula is written. Modules here are found by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.functions import Arg, Primitive, Site
from cbadsl.elaboration.indexing import chosen_labels
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

REGISTERED: dict[str, Primitive] = {}
F = TypeVar("F", bound=Callable[..., Any])


def primitive(
    name: str, doc: Message, further: Callable[[], Mapping[str, str]] | None = None
) -> Callable[[F], F]:
    """`further` names, with their descriptions, the arguments that the function takes as `**settings`."""

    def register(run: F) -> F:
        REGISTERED[name] = Primitive(name, doc, run, further)
        return run

    return register


def span_of(argument: Arg | None) -> Span | None:
    return argument.span if argument else None


def flag(argument: Arg | None) -> bool:
    if argument is None:
        return False
    with located(argument.span):
        return bool(whole_number(argument.node()))


def word(argument: Arg, *choices: str) -> str:
    written = argument.written
    found = (
        written.name if isinstance(written, s.Name) else written.value if isinstance(written, s.Text) else ""
    )
    if found not in choices:
        raise error("bad-value", msg("the choices are: {names}", names=choices), argument.span)
    return found


def dimensions(site: Site, over: Arg, of: Node | None = None) -> list[Dimension]:
    """`over = age`, `over = 2014..2023` or `over = [year, age]`. A bare `age` means all that `of` has."""
    evaluator, written = site.evaluator, over.written
    items = (
        [evaluator.written(item, over.scope) for item in written.items]
        if isinstance(written, s.ListOf)
        else [over]
    )
    found: list[Dimension] = []
    for item in items:
        with located(item.span):
            value = item.value()
            own = [dim.name for dim in of.dims] if of else []
            dim, _ = chosen_labels(evaluator, value, "index" if of else "over", None, own)
            if any(dim.name == earlier.name for earlier in found):
                raise error("repeated", msg("`{name}` is given twice", name=dim.name))
        is_bare = isinstance(value, Node) and value.op == "labels"
        found.append((of.dim(dim.name) or dim) if of and is_bare else dim)
    return found


def one_dimension(site: Site, over: Arg, of: Node | None = None) -> Dimension:
    found = dimensions(site, over, of)
    if len(found) != 1:
        raise error("bad-argument", msg("one dimension is needed here"), over.span)
    return found[0]
