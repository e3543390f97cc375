"""The functions that need an algorithm, or that look at how a formula is written. Modules here are found by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.axes import dimension_standing_for, whole_number
from cbadsl.elaboration.functions import Arg, Primitive
from cbadsl.elaboration.indexing import chosen_labels
from cbadsl.elaboration.interface import Site
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

REGISTERED: dict[str, Primitive] = {}
Run = TypeVar("Run", bound=Callable[..., object])


def primitive(
    name: str, doc: Message, further: Callable[[], Mapping[str, str]] | None = None
) -> Callable[[Run], Run]:
    """Makes a Python function callable from a file, as `name`. `Primitive` says what it must take."""

    def register(run: Run) -> Run:
        REGISTERED[name] = Primitive(name, doc, run, further)
        return run

    return register


def span_of(argument: Arg | None) -> Span | None:
    return argument.span if argument else None


def needs(what: Message, span: Span | None) -> InputError:
    """The error for an argument of the wrong kind."""
    return error("bad-value", msg("{what} is needed here", what=what), span)


def flag(argument: Arg | None) -> bool:
    """An argument that is `true` or `false`. One that is left out is false."""
    if argument is None:
        return False
    with located(argument.span):
        return bool(whole_number(argument.node()))


def word(argument: Arg, *choices: str) -> str:
    """An argument that is one of a few words, with or without quotes."""
    written = argument.written
    found = ""
    if isinstance(written, s.Name):
        found = written.name
    elif isinstance(written, s.Text):
        found = written.value
    if found not in choices:
        raise error("bad-value", msg("the choices are: {names}", names=choices), argument.span)
    return found


def dimensions(site: Site, over: Arg, of: Sequence[Dimension] | None = None) -> list[Dimension]:
    """What `over = age`, `over = 2014..2023` or `over = [year, age]` means, for a value over the dimensions `of`.

    A bare `age` means all the ages that the value has.
    """
    evaluator = site.evaluator
    items = [over]
    if isinstance(over.written, s.ListOf):
        items = [evaluator.written(item, over.scope) for item in over.written.items]
    elif isinstance(several := over.value(), tuple):
        # A primitive has given several dimensions at once.
        return list(several)
    own = {dim.name: dim for dim in of or ()}
    found: list[Dimension] = []
    for item in items:
        with located(item.span):
            value = item.value()
            dim = chosen_labels(evaluator, value, "over" if of is None else "index", None, list(own)).dim
            if any(dim.name == earlier.name for earlier in found):
                raise error("repeated", msg("`{name}` is given twice", name=dim.name))
        if _is_bare(value, item):
            dim = own.get(dim.name, dim)
        found.append(dim)
    return found


def _is_bare(value: object, item: Arg) -> bool:
    """Whether a dimension is named alone, as `age` or `area` is, with no range."""
    if isinstance(value, Dimension):
        return value.has_words and item.text == value.name
    return dimension_standing_for(value) is not None


def one_dimension(site: Site, over: Arg, of: Sequence[Dimension] | None = None) -> Dimension:
    """As `dimensions`, where just one is allowed."""
    found = dimensions(site, over, of)
    if len(found) != 1:
        raise error("bad-argument", msg("one dimension is needed here"), over.span)
    return found[0]
