"""What the `reweighting` block asks of each likelihood component."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from cbadsl.spec.keys import Key

if TYPE_CHECKING:
    from cbadsl.population.likelihood import Term

METHODS = ("francis", "mcallister_ianelli")
# A variance among fewer samples than this says nothing.
FEWEST_SAMPLES = 3


def _entries(context: Context) -> dict[str, s.Assignment]:
    return {
        name: entry
        for block in context.spec.all(ReweightingBlock)
        for name, entry in block.origin.entries.items()
    }


def methods_of(context: Context) -> dict[str, str]:
    """The components whose multiplier is still to be found, each with its method."""
    return {
        name: entry.value.name
        for name, entry in _entries(context).items()
        if isinstance(entry.value, s.Name) and entry.value.name in METHODS
    }


def size_multiplier(context: Context, name: str) -> Node | None:
    if name not in _entries(context) or name in methods_of(context):
        return None
    written = _entries(context)[name].value
    with located(written.span):
        if isinstance(written, s.Name) and written.name not in context.user:
            cause = msg("`{name}` is not a method of reweighting", name=written.name)
            raise error("bad-value", cause, None, suggest(written.name, METHODS))
        node = context.evaluator.node(written, context.user)
        if not node.is_constant:
            raise error("bad-value", msg("this must be known before the fit, so it cannot hold an estimate"))
        return context.checked(node, Key(ReweightingBlock.summary, within=(0, None)), f"reweighting.{name}")


def check_reweighted(context: Context, terms: dict[str, Term]) -> None:
    components = context.model["likelihood"].entries
    for name, entry in _entries(context).items():
        with context.problems.gather(), located(entry.target.span):
            if name not in components:
                cause = msg("the likelihood has no component `{name}`", name=name)
                raise error("unknown-name", cause, None, suggest(name, components))
            if name in terms:
                _check_term(terms[name], is_tuned=name in methods_of(context))


def _check_term(term: Term, *, is_tuned: bool) -> None:
    assert isinstance(term.written, s.Call)
    fields, observed = term.fields, term.observed
    if observed is None or "shown" not in fields or "fitted" not in fields or not term.is_sized:
        raise error("bad-value", msg("only proportions at age that are given a `size` can be reweighted"))
    if not is_tuned:
        return
    if "concentration" in fields or any(a.name and a.name.name == "weight" for a in term.written.arguments):
        cause = msg("`{name}` has a weight of its own, so it cannot also be reweighted", name=term.name)
        raise error("bad-value", cause)
    if observed.attrs["value"][..., 0].size < FEWEST_SAMPLES:
        raise error("bad-value", msg("reweighting needs at least {count} samples", count=FEWEST_SAMPLES))
