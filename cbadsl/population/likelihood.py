"""The terms of the objective: observations, priors and the family's penalties."""

from __future__ import annotations

from functools import partial
from itertools import compress

import numpy as np

from cbadsl.elaboration.calls import call_closure
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Arg, Closure, bind
from cbadsl.elaboration.interface import WrittenPrior
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import require_plain, where
from cbadsl.graph.blame import first_cell, spell_cell
from cbadsl.graph.leaves import constant, marked, named
from cbadsl.graph.node import Constant, Named, Node, Observed, Reduce, Varying, postorder, random_leaf
from cbadsl.graph.operators import Reduction
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.values import start_value
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, located
from cbadsl.language.messages import msg
from cbadsl.language.thousands import ambiguous
from cbadsl.population.compositions import compare_as_sampled
from cbadsl.population.family import Population
from cbadsl.population.random_priors import on_its_own_scale
from cbadsl.population.reweighting import check_reweighted, size_multiplier
from cbadsl.population.term import Term, shared_over
from cbadsl.spec.blocks.stock import LikelihoodBlock

# The arguments of a distribution that hold the model's prediction, and those that cannot be negative.
_PREDICTED = ("expected", "abundance")
_NOT_NEGATIVE = ("cv", "sd", "scale", "size", "q")


def likelihood_terms(context: Context) -> dict[str, Term]:
    """A term for each component of the `likelihood` block. Formulas can name each as `likelihood.NAME`."""
    terms: dict[str, Term] = {}
    components = Scope()
    context.model.entries["likelihood"] = components
    for block in context.spec.all(LikelihoodBlock):
        for statement in block.origin.statements:
            assert isinstance(statement, s.Observation)
            components.define(statement.name.name, partial(_component, context, statement, terms))
    for name in components.entries:
        with context.problems.gather():
            components.get(name)
    check_reweighted(context, terms)
    return terms


def prior_terms(population: Population) -> dict[str, Term]:
    """A term for each `prior` of an estimate."""
    context = population.context
    terms = {}
    # A prior's own arguments may hold estimates with priors, so the list can grow on the way.
    for prior in context.evaluator.found.priors:
        with context.problems.gather():
            term = prior_term(population, prior)
            terms[term.name] = term
    return terms


def prior_term(population: Population, prior: WrittenPrior) -> Term:
    """The term of one prior. It is made only once, since its arguments may declare estimates."""
    address, estimate, distribution = prior.address, prior.estimate, prior.distribution
    if address not in population.priors:
        assert distribution.written is not None
        with located(distribution.span):
            population.priors[address] = _term(
                population.context,
                f"{address}.prior",
                estimate,
                distribution.written,
                distribution.scope,
                prior_of=address,
            )
    return population.priors[address]


def shortfall_terms(population: Population) -> dict[str, Term]:
    """A term for each of the family's penalties on catch that is not taken."""
    terms = {}
    for name, shortfall in population.shortfalls().items():
        cells = shortfall.cells
        value = named(name, shaping.total(cells, *cells.dims))
        terms[name] = Term(name, value, cells, Scope(), None, shortfall.written, is_shortfall=True)
    return terms


def _component(context: Context, statement: s.Observation, terms: dict[str, Term]) -> Node:
    """Adds the term of `NAME: observed ~ distribution(…)` to `terms`, and gives its value."""
    name = statement.name.name
    left = context.evaluator.node(statement.observed, context.user)
    if left.is_constant:
        with located(statement.observed.span):
            left = _observed(left, f"likelihood.{name}.observed")
    with located(statement.distribution.span):
        terms[name] = _term(context, name, left, statement.distribution, context.user)
    return terms[name].value


def _observed(data: Node, key: str) -> Node:
    """The data as an input, without the years or ages in which nothing was observed."""
    _refuse_not_finite(data)
    present = ~np.isnan(start_value(data))
    if not present.any():
        raise error("missing-value", msg("there is no observation here within the model's years"))
    unseen = {}
    for axis, dim in enumerate(data.dims):
        other_axes = tuple(other for other in range(present.ndim) if other != axis)
        is_seen = present.any(axis=other_axes)
        unseen[dim.name] = list(compress(dim.labels, ~is_seen))
        data = shaping.narrow(data, dim.only(compress(dim.labels, is_seen)))
    return Node(Observed(key, start_value(data), data, unseen), (), data.dims, data.unit)


def _refuse_not_finite(data: Node) -> None:
    """Refuses a cell that is not finite for another reason than a gap in a table, such as the logarithm of 0."""
    filled = {}
    for part in postorder([data]):
        if isinstance(part.operation, Constant) and np.isnan(part.operation.value).any():
            filled[part] = constant(np.nan_to_num(part.operation.value, nan=0.5), part.dims, part.unit)
    without_gaps = start_value(substitute(data, filled))
    bad = ~np.isfinite(start_value(data)) & ~np.isfinite(without_gaps)
    if bad.any():
        cause = msg("this gives no finite number at {cell}", cell=spell_cell(first_cell(bad, data.dims)))
        raise error("not-finite", cause, None, msg("to leave a cell out, make it `missing` with `when`"))


def _term(
    context: Context, name: str, left: Node, written: s.Expr, scope: Scope, *, prior_of: str | None = None
) -> Term:
    """The term in which `left` follows the distribution that is `written`."""
    evaluator = context.evaluator
    if not isinstance(written, s.Call):
        raise _not_a_distribution()
    distribution = evaluator.function(written.function, scope)
    if not isinstance(distribution, Closure) or distribution.parameters[:1] != ["observed"]:
        raise _not_a_distribution()

    written_weight = _weight_argument(written, distribution)
    bound = bind(distribution, [argument for argument in written.arguments if argument is not written_weight])
    arguments = _arguments(context, name, left, bound, scope)
    random = random_leaf(left) if prior_of else None
    if random and "constants" in distribution.parameters:
        arguments.setdefault("constants", evaluator.known(constant(True)))
    compare_as_sampled(context, distribution, arguments, left)
    called = evaluator.as_node(call_closure(evaluator, distribution, arguments, written.span))
    require_plain(called)

    cells = on_its_own_scale(called, left, random, called.fields) if random else called
    weight = None
    if written_weight is not None:
        with located(written_weight.span):
            weight = evaluator.as_node(_argument(context, left, "weight", written_weight.value, scope))
            require_plain(weight)
            check_range(weight, 0, None, "weight")
            _refuse_uneven_weight(weight, called, left)
            cells = cells * weight
    _refuse_further_dimensions(cells, left)
    observed = left if isinstance(left.operation, Observed) else None
    if observed is not None:
        cells = _zero_where_missing(cells, observed, name)

    address = name if prior_of else f"likelihood.{name}"
    value = marked(shaping.total(cells, *cells.dims), Named(address, written.span), called.fields)
    fields = called.fields or Scope()
    return Term(name, value, cells, fields, observed, written, "size" in arguments, weight, prior_of=prior_of)


def _not_a_distribution() -> InputError:
    hint = msg("a distribution is a function whose first argument is `observed`, such as `lognormal(…)`")
    return error("not-a-distribution", msg("a distribution is needed here"), None, hint)


def _weight_argument(written: s.Call, distribution: Closure) -> s.Argument | None:
    """The `weight = …` that any distribution may be given, unless it has a parameter of that name."""
    if "weight" in distribution.parameters:
        return None
    given = [argument for argument in written.arguments if argument.name and argument.name.name == "weight"]
    if len(given) > 1:
        raise error("repeated", msg("`{name}` is given twice", name="weight"), given[1].span)
    return given[0] if given else None


def _arguments(
    context: Context, name: str, left: Node, bound: dict[str, s.Argument], scope: Scope
) -> dict[str, Arg]:
    """The arguments of a distribution, with `left` as its `observed` and its `size` reweighted."""
    evaluator = context.evaluator
    if "observed" in bound:
        raise error("repeated", msg("`{name}` is given twice", name="observed"), bound["observed"].span)
    arguments = {}
    for key, argument in bound.items():
        compute = partial(_argument, context, left, key, argument.value, scope)
        arguments[key] = Arg(argument.value, scope, compute, evaluator.as_node)
    multiplier = size_multiplier(context, name) if "size" in arguments else None
    if multiplier is not None:
        size = arguments["size"]
        arguments["size"] = Arg(size.written, scope, lambda: size.node() * multiplier, evaluator.as_node)
    arguments["observed"] = evaluator.known(left)
    return arguments


def _argument(context: Context, left: Node, key: str, formula: s.Expr, scope: Scope) -> object:
    """One argument of a distribution, cut to the cells that were observed."""
    value = context.evaluator.value(formula, scope)
    if not isinstance(value, Node) and key not in _PREDICTED:
        return value
    with located(formula.span):
        node = shaping.narrow(context.evaluator.as_node(value, formula.span), *left.dims)
        # A sample of 1.500 fish may have been meant as 1,500.
        doubts = ambiguous(formula) if key == "size" else []
        if doubts:
            raise InputError(*doubts)
        if key in _NOT_NEGATIVE:
            check_range(node, 0, None, key)
        if key in _PREDICTED and Varying.STATE in node.varies_with:
            _require_every_dimension(node, left)
    return node


def _require_every_dimension(predicted: Node, left: Node) -> None:
    """A prediction from the stock must not be repeated over the observations' years or ages."""
    for dim in left.dims:
        if predicted.dim(dim.name) is None:
            cause = msg("the observations run over {dimension}, but this does not", dimension=dim.name)
            raise error("dimension-mismatch", cause)


def _refuse_further_dimensions(cells: Node, left: Node) -> None:
    """Each observation would count once for each label of such a dimension."""
    for dim in cells.dims:
        if left.dim(dim.name) is None:
            cause = msg(
                "the distribution runs over {dimension}, but the observations do not", dimension=dim.name
            )
            hint = msg("choose one with `[…]`, or take `sum` or `mean` over {dimension}", dimension=dim.name)
            raise error("dimension-mismatch", cause, None, hint)


def _zero_where_missing(cells: Node, observed: Node, name: str) -> Node:
    is_missing = np.isnan(start_value(observed))
    if not is_missing.any():
        return cells
    mask = Constant(np.asarray(~is_missing, dtype=float), hint=f"{name}_present", marks_observations=True)
    present = Node(mask, (), observed.dims)
    for dim in observed.dims:
        # A composition has one cell for each sample, which counts if any of its ages is there.
        if not cells.dim(dim.name):
            present = shaping.reduce(Reduction.HIGHEST, present, dim)
    return where(present, cells, 0)


def _refuse_uneven_weight(weight: Node, called: Node, left: Node) -> None:
    """A closed-form q or sigma pools the observations alike, even those that the weight would switch off."""
    if weight.is_constant and np.ptp(np.nan_to_num(start_value(weight))) == 0:
        return
    uneven = {dim.name for dim in weight.dims if dim.name != shared_over(called.fields, left)}
    of_observations = {left}
    for node in postorder([called], lambda part: () if part is left else part.args):
        if of_observations.isdisjoint(node.args):
            continue
        of_observations.add(node)
        is_sum = isinstance(node.operation, Reduce) and node.operation.reduction is Reduction.SUM
        if is_sum and node.along in uneven:
            cause = msg("a closed-form catchability or spread cannot heed a `weight` that varies")
            hint = msg("make the cells `missing` to leave them out, vary `cv`, or give `q` and `cv`")
            raise error("bad-argument", cause, None, hint)
