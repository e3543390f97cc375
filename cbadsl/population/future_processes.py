"""Random effects that run over years, which a projection carries on by their own distributions."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from cbadsl.graph.leaves import draw, in_unit
from cbadsl.graph.node import Estimate, Forward, InUnit, Node, postorder, through_forwards
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import depends_on, substitute
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import msg
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.yearly import Dependence, is_yearly, parts_that_go_on
from cbadsl.population.likelihood import prior_term


def has_random_effects(dynamics: Dynamics) -> bool:
    """Whether the file declares any random estimate."""
    return any(leaf.parameter.random for leaf in dynamics.context.evaluator.found.parameters.values())


def with_processes(dynamics: Dynamics, conditions: Conditions, recruits: Node | None) -> Conditions:
    """A projection's conditions, in which each yearly random effect that it reads goes on.

    `recruits` is the projection's own formula, if it has one.
    """
    if not has_random_effects(dynamics):
        return conditions
    assumed = dict(conditions.assumed)
    processes = {}
    pending = [*conditions.equations.formulas, *assumed.values()]
    if len(dynamics.efforts) > 1:
        # Several fleets share the future F as their own F would go on.
        pending += [effort.args[0] for effort in dynamics.efforts if effort not in assumed]
    replaced = set(dynamics.set_by_a_plan)
    if recruits is not None and dynamics.recruited is not None:
        replaced.add(dynamics.recruited)
        pending.append(recruits)

    # The distribution of one random effect may read another.
    while pending:
        for node in _read_in_future([pending.pop()], replaced, conditions.assumed):
            leaf = _leaf_of(node)
            if leaf is not None and leaf.parameter.random and node not in processes:
                processes[node] = leaf.parameter.address
                assumed[node] = _future_values(dynamics, node, leaf)
                pending.append(assumed[node])
    # One that the stock does not rest on may still be read by a rule or a risk.
    for node, leaf in _beside_the_stock(dynamics, conditions).items():
        if node not in processes:
            with suppress(InputError):
                assumed[node] = _future_values(dynamics, node, leaf)
                processes[node] = leaf.parameter.address
    if not processes:
        return conditions
    return replace(dynamics.future_conditions(conditions.averaged, assumed), processes=processes)


def _beside_the_stock(dynamics: Dynamics, conditions: Conditions) -> dict[Node, Node]:
    """Each yearly random effect with a prior that is no part of the stock's equations, with its leaf."""
    of_the_stock = set(postorder(conditions.equations.formulas, through_forwards))
    found = {}
    for prior in list(dynamics.context.evaluator.found.priors):
        leaf = _leaf_of(prior.estimate)
        if leaf is not None and leaf.parameter.random and leaf not in of_the_stock:
            found[prior.estimate] = leaf
    return found


def has_random_recruitment(dynamics: Dynamics) -> bool:
    """Whether the recruits vary by random effects, and by no fixed effect of each year."""
    if dynamics.recruited is None:
        return False
    leaves = _yearly_estimates([dynamics.recruited], {*dynamics.set_by_a_plan, *dynamics.inputs}).values()
    return bool(leaves) and all(leaf.parameter.random for leaf in leaves)


def process_errors(dynamics: Dynamics) -> dict[Node, str]:
    """The yearly random effects of the annual step, other than those of F and the inputs, with their addresses."""
    found = _yearly_estimates([dynamics.step], {*dynamics.set_by_a_plan, *dynamics.inputs})
    return {node: leaf.parameter.address for node, leaf in found.items() if leaf.parameter.random}


def _yearly_estimates(formulas: Iterable[Node], replaced: Collection[Node]) -> dict[Node, Node]:
    """Each yearly `estimate(…)` that the formulas go on reading, with its leaf."""
    leaves = {node: _leaf_of(node) for node in _read_in_future(formulas, replaced, {})}
    return {node: leaf for node, leaf in leaves.items() if leaf is not None}


def _read_in_future(
    formulas: Iterable[Node], replaced: Collection[Node], assumed: Mapping[Node, Node]
) -> list[Node]:
    """The parts of some formulas that still vary by year after the terminal year."""

    def parts(node: Node) -> tuple[Node, ...]:
        if node in replaced or not is_yearly(node) or node.is_settled or _leaf_of(node):
            return ()
        if isinstance(node.operation, Forward):
            return ()
        if node in assumed and not _reads_yearly(assumed[node], node):
            return ()
        return parts_that_go_on(node)

    return postorder(formulas, parts)


def _reads_yearly(formula: Node, part: Node) -> bool:
    """Whether a formula reads a part in each year, and not only figures of its fitted years."""
    return Dependence(lambda node: node is part)(formula)


def _leaf_of(node: Node) -> Node | None:
    """The parameter's own node, if this is the value that a yearly `estimate(…)` gives."""
    if not is_yearly(node) or not isinstance(node.operation, InUnit):
        return None
    (value,) = node.args
    # An estimate that is shown in another unit than the base one is its leaf times a factor.
    leaf = value.args[0] if value.operator is Operator.MULTIPLY else value
    return leaf if isinstance(leaf.operation, Estimate) else None


def _future_values(dynamics: Dynamics, estimate: Node, leaf: Node) -> Node:
    """The formula of a random effect after the terminal year, from its distribution's `onward`."""
    parameter = leaf.parameter
    cause = msg("the random effect `{name}` cannot be carried into the projection", name=parameter.address)
    hint = msg(
        "give it a value with `assume`; or give it a `prior` that defines `onward`, as the normal, lognormal, "
        "AR(1) and walk distributions do, and let it run to the terminal year"
    )
    refusal = error("no-projection", cause, parameter.span, hint)

    evaluator = dynamics.context.evaluator
    prior = next((prior for prior in evaluator.found.priors if prior.estimate is estimate), None)
    if prior is None:
        raise refusal
    term = prior_term(dynamics, prior)
    if "onward" not in term.fields or term.weight is not None:
        raise refusal
    new = draw("normal", estimate.dims, parameter.span)
    try:
        future = evaluator.as_node(evaluator.call(term.fields["onward"], None, new=new))
    except InputError:
        raise refusal from None
    if _reads_yearly(future, estimate):
        raise refusal
    if not depends_on(future, estimate):
        return future
    # The last fitted state is a plain figure. As a part of the estimate, it would read as `x = 1.1 * x` does.
    return substitute(future, {estimate: in_unit(estimate.args[0], estimate.unit)})
