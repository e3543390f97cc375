"""The terms of the objective: observations, penalties and priors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from cbadsl.dimensions import classes_of
from cbadsl.elaboration.calls import call_closure
from cbadsl.elaboration.context import Context, check_range
from cbadsl.elaboration.functions import Arg, Closure, bind
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import require_plain, where
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.leaves import constant, marked, named
from cbadsl.graph.node import Named, Node, Observed, postorder
from cbadsl.graph.operators import Reduction
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg
from cbadsl.language.source import Span
from cbadsl.language.thousands import ambiguous
from cbadsl.population.reweighting import check_reweighted, size_multiplier
from cbadsl.spec.blocks.stock import LikelihoodBlock

_PREDICTED = ("expected", "abundance")


@dataclass(frozen=True, eq=False)
class Term:
    """`value` is the sum of `cells`. `fields` are the distribution's: `expected`, `residual` and so on.

    `observed` is the input that resampling changes, with NaN where a value is missing. It is None
    for a prior or a penalty, whose left side the fit changes.
    """

    name: str
    value: Node
    cells: Node
    fields: Scope
    observed: Node | None
    written: s.Expr
    is_sized: bool = False
    weight: Node | None = None

    @property
    def span(self) -> Span:
        return self.written.span

    @property
    def shared_over(self) -> str | None:
        """For observed proportions, the dimension over which they add up to 1."""
        return _shared_over(self.fields, self.observed) if self.observed else None


def _shared_over(fields: Scope | None, left: Node) -> str | None:
    classes = classes_of(left.dims)
    return classes.name if classes and "shown" in (fields or ()) else None


def likelihood_terms(context: Context) -> dict[str, Term]:
    terms: dict[str, Term] = {}
    scope = context.model.entries["likelihood"] = Scope()
    for block in context.spec.all(LikelihoodBlock):
        for statement in block.origin.statements:
            assert isinstance(statement, s.Observation)
            scope.define(statement.name.name, partial(_observation, context, statement, terms))
    for name in scope.entries:
        with context.problems.gather():
            scope[name]
    check_reweighted(context, terms)
    return terms


def _family_penalties(context: Context) -> dict[str, Term]:
    """A family may define `#penalties`: by name, the cells of each and the formula that gave rise to it."""
    return {
        name: Term(name, named(name, shaping.total(cells, *cells.dims)), cells, Scope(), None, written)
        for name, (cells, written) in (context.model.get("#penalties") or {}).items()
    }


def prior_terms(context: Context) -> dict[str, Term]:
    terms = {}
    # A prior's own arguments may hold estimates with priors, so the list can grow on the way.
    for address, node, prior in context.evaluator.found.priors:
        assert prior.written is not None
        with context.problems.gather(), located(prior.span):
            terms[f"{address}.prior"] = _term(context, f"{address}.prior", node, prior.written, prior.scope)
    # With nothing else to fit, a penalty alone would pass the starting values off as estimates.
    return terms | _family_penalties(context) if terms or context.model["likelihood"].entries else terms


def _observation(context: Context, statement: s.Observation, terms: dict[str, Term]) -> Node:
    name = statement.name.name
    left = context.evaluator.node(statement.observed, context.user)
    with located(statement.observed.span):
        left = _observed(left, f"likelihood.{name}.observed") if left.is_constant else left
    with located(statement.distribution.span):
        terms[name] = _term(context, name, left, statement.distribution, context.user)
    return terms[name].value


def _observed(data: Node, key: str) -> Node:
    """The data as an input, without the years or ages in which nothing was observed."""
    gaps = [
        part for part in postorder([data]) if part.op == "constant" and np.isnan(part.attrs["value"]).any()
    ]
    filled = {gap: constant(np.nan_to_num(gap.attrs["value"], nan=0.5), gap.dims, gap.unit) for gap in gaps}
    values = start_value(data)
    if (bad := ~np.isfinite(values) & ~np.isfinite(start_value(substitute(data, filled)))).any():
        cause = msg("this gives no finite number at {cell}", cell=spell_cell(first_cell(bad, data.dims)))
        raise error("not-finite", cause, None, msg("to leave a cell out, make it `missing` with `when`"))
    present = ~np.isnan(values)
    if not present.any():
        raise error("missing-value", msg("there is no observation here within the model's years"))
    unseen = {}
    for axis, dim in enumerate(data.dims):
        seen = present.any(axis=tuple(other for other in range(present.ndim) if other != axis))
        unseen[dim.name] = list(compress(dim.labels, ~seen))
        data = shaping.narrow(data, dim.only(compress(dim.labels, seen)))
    return Node(Observed(key, start_value(data), data, unseen), (), data.dims, data.unit)


def _term(context: Context, name: str, left: Node, written: s.Expr, scope: Scope) -> Term:
    evaluator = context.evaluator
    function = evaluator.function(written.function, scope) if isinstance(written, s.Call) else None
    if (
        not isinstance(written, s.Call)
        or not isinstance(function, Closure)
        or function.parameters[:1] != ["observed"]
    ):
        hint = msg("a distribution is a function whose first argument is `observed`, such as `lognormal(…)`")
        raise error("not-a-distribution", msg("a distribution is needed here"), None, hint)
    weights = [
        a
        for a in written.arguments
        if a.name and a.name.name == "weight" and "weight" not in function.parameters
    ]
    bound = bind(function, [argument for argument in written.arguments if argument not in weights[:1]])
    if "observed" in bound:
        raise error("repeated", msg("`{name}` is given twice", name="observed"), bound["observed"].span)
    arguments = {
        key: Arg(
            argument.value,
            scope,
            partial(_beside, context, left, key, argument.value, scope),
            evaluator.as_node,
        )
        for key, argument in bound.items()
    }
    if "size" in arguments and (multiplier := size_multiplier(context, name)):
        size = arguments["size"]
        arguments["size"] = Arg(size.written, scope, lambda: size.node() * multiplier, evaluator.as_node)
    called = evaluator.as_node(
        call_closure(evaluator, function, arguments | {"observed": evaluator.known(left)}, written.span)
    )
    require_plain(called)
    cells, factor = called, None
    for weight in weights:
        with located(weight.span):
            factor = evaluator.as_node(_beside(context, left, "weight", weight.value, scope))
            require_plain(factor)
            check_range(factor, 0, None, "weight")
            _refuse_uneven_weight(factor, called, left)
            cells = cells * factor
    if extra := [dim.name for dim in cells.dims if left.dim(dim.name) is None]:
        cause = msg("the distribution runs over {dimension}, but the observations do not", dimension=extra[0])
        hint = msg("choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=extra[0])
        raise error("dimension-mismatch", cause, None, hint)
    if left.op == "observed" and np.isnan(left.attrs["value"]).any():
        present = constant(~np.isnan(left.attrs["value"]), left.dims, hint=f"{name}_present")
        for dim in left.dims:
            present = present if cells.dim(dim.name) else shaping.reduce(Reduction.HIGHEST, present, dim)
        cells = where(present, cells, 0)
    address = name if name.endswith(".prior") else f"likelihood.{name}"
    value = marked(shaping.total(cells, *cells.dims), Named(address, written.span), called.fields)
    observed = left if left.op == "observed" else None
    return Term(name, value, cells, called.fields or Scope(), observed, written, "size" in arguments, factor)


def _refuse_uneven_weight(weight: Node, called: Node, left: Node) -> None:
    """A closed-form q or sigma pools the observations alike, even those that the weight would switch off."""
    if weight.is_constant and np.ptp(np.nan_to_num(start_value(weight))) == 0:
        return
    uneven = {dim.name for dim in weight.dims} - {_shared_over(called.fields, left)}
    observing = {left}
    for node in postorder([called], lambda part: part.args if part is not left else ()):
        if observing.intersection(node.args):
            observing.add(node)
            if node.op == "sum" and node.attrs["along"] in uneven:
                cause = msg("a closed-form catchability or spread cannot heed a `weight` that varies")
                hint = msg("make the cells `missing` to leave them out, vary `cv`, or give `q` and `cv`")
                raise error("bad-argument", cause, None, hint)


def _beside(context: Context, left: Node, key: str, formula: s.Expr, scope: Scope) -> Any:
    """An argument of a distribution, cut to the cells that were observed."""
    value = context.evaluator.value(formula, scope)
    if not isinstance(value, Node) and key not in _PREDICTED:
        return value
    with located(formula.span):
        node = shaping.narrow(context.evaluator.as_node(value, formula.span), *left.dims)
        if key == "size" and (problems := ambiguous(formula)):
            raise InputError(*problems)
        if key in ("cv", "sd", "scale", "size", "q"):
            check_range(node, 0, None, key)
        if key in _PREDICTED and "forward" in node.varies_with:
            for dim in left.dims:
                if node.dim(dim.name) is None:
                    cause = msg(
                        "the observations run over {dimension}, but this does not", dimension=dim.name
                    )
                    raise error("dimension-mismatch", cause)
    return node
