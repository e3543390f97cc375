"""What the `reweighting` block asks of each likelihood component."""

from __future__ import annotations

from cbadsl.elaboration.context import Context
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located, suggest
from cbadsl.language.messages import msg
from cbadsl.population.sample_rows import SampleRows
from cbadsl.population.term import Term
from cbadsl.spec.blocks.reweighting import ReweightingBlock
from cbadsl.spec.keys import Key
from cbadsl.spec.spec import Spec

METHODS = ("francis", "mcallister_ianelli")
# A variance among fewer samples than this says nothing.
FEWEST_SAMPLES = 3


def _entries(spec: Spec) -> dict[str, s.Assignment]:
    """The lines of the `reweighting` block, by component."""
    entries: dict[str, s.Assignment] = {}
    for block in spec.all(ReweightingBlock):
        entries.update(block.origin.entries)
    return entries


def methods_of(spec: Spec) -> dict[str, str]:
    """The components whose multiplier is still to be found, each with its method."""
    methods = {}
    for name, entry in _entries(spec).items():
        if isinstance(entry.value, s.Name) and entry.value.name in METHODS:
            methods[name] = entry.value.name
    return methods


def size_multiplier(context: Context, name: str) -> Node | None:
    """The number by which the file multiplies a component's effective sample size, if it gives one."""
    if name not in _entries(context.spec) or name in methods_of(context.spec):
        return None
    written = _entries(context.spec)[name].value
    with located(written.span):
        if isinstance(written, s.Name) and written.name not in context.user:
            cause = msg("`{name}` is not a method of reweighting", name=written.name)
            raise error("bad-value", cause, None, suggest(written.name, METHODS))
        node = context.evaluator.node(written, context.user)
        if not node.is_constant:
            raise error("bad-value", msg("this must be known before the fit, so it cannot hold an estimate"))
        return context.checked(node, Key(ReweightingBlock.summary, within=(0, None)), f"reweighting.{name}")


def check_reweighted(context: Context, terms: dict[str, Term]) -> None:
    """Checks that each component named in the block can be reweighted."""
    components = context.model.block("likelihood").entries
    for name, entry in _entries(context.spec).items():
        with context.problems.gather(), located(entry.target.span):
            if name not in components:
                cause = msg("the likelihood has no component `{name}`", name=name)
                raise error("unknown-name", cause, None, suggest(name, components))
            if name in terms:
                _check_term(terms[name], is_tuned=name in methods_of(context.spec))


def _check_term(term: Term, *, is_tuned: bool) -> None:
    assert isinstance(term.written, s.Call)
    if term.observed is None or not term.is_composition or "fitted" not in term.fields or not term.is_sized:
        raise error("bad-value", msg("only proportions at age that are given a `size` can be reweighted"))
    if not is_tuned:
        return
    given = [argument.name.name for argument in term.written.arguments if argument.name]
    if "concentration" in term.fields or "weight" in given:
        cause = msg("`{name}` has a weight of its own, so it cannot also be reweighted", name=term.name)
        raise error("bad-value", cause)
    assert term.observed is not None
    if len(set(SampleRows(term.observed.dims).occasions)) < FEWEST_SAMPLES:
        raise error("bad-value", msg("reweighting needs at least {count} samples", count=FEWEST_SAMPLES))
