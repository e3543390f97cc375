"""Finds which tables with `other_ages = sum` hold a value for each fish, and so must be averaged instead.

Counts add up over ages; weights, maturity, M and selectivity do not. A table does not say which it is, and its
use is known only once the formulas are evaluated. So they are evaluated once beforehand, as a trial.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.supplies import Pooling
from cbadsl.graph.node import Constant, Named, Node, Varying, postorder, unwrapped
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import FISH, MASS, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError
from cbadsl.language.syntax import UnitName
from cbadsl.model.names import declare_names, new_context
from cbadsl.population.family import Family
from cbadsl.population.likelihood import likelihood_terms
from cbadsl.population.term import Term
from cbadsl.spec.spec import Spec


def pooling_of(spec: Spec, family: Family) -> Pooling:
    """How this file's tables are to be pooled. The trial passes over errors, since the real evaluation reports them."""
    written = [*(source.text for source in spec.sources), *spec.overrides]
    if not any("other_ages" in text for text in written):
        return Pooling()
    trial = new_context(spec, family, Pooling(is_trial=True))
    terms: dict[str, Term] = {}
    with suppress(InputError):
        declare_names(trial, family)
        terms = likelihood_terms(trial)
    nodes = postorder([*_values(trial), *(term.value for term in terms.values())])

    per_fish = [node for node in nodes if is_key_for_each_fish(node)]
    per_fish += _factors_of_fish(nodes)
    per_fish += _observed_for_each_fish(terms.values())
    per_fish += _assumed_for(set(postorder(per_fish)), trial)
    counts = _pooled([node for node, unit in trial.evaluator.found.with_units if _counts_fish(node, unit)])
    tables = _tables_for_each_fish(per_fish) - counts
    return Pooling(frozenset(_identity(table) for table in tables), _oldest_natural_mortality(trial))


def _identity(node: Node) -> Hashable | None:
    """What identifies a table whose older ages were pooled; None for any other node."""
    return node.operation.pooled if isinstance(node.operation, Constant) else None


def _values(trial: Context) -> Iterator[Node]:
    """Every node that the file names and that can be evaluated."""
    for scope in (trial.user, *map(trial.block, trial.spec.blocks)):
        for name in list(scope.entries):
            with suppress(InputError):
                value = scope[name]
                if isinstance(value, Node):
                    yield value


def _counts_fish(node: Node, unit: UnitName) -> bool:
    """Whether this is a table written `in thousands` or the like."""
    return _identity(unwrapped(node)) is not None and resolve_unit(unit)[0] == FISH


def is_key_for_each_fish(node: Node) -> bool:
    """Every key that runs over age, but for those that are numbers of fish."""
    rules = node.operation.key if isinstance(node.operation, Named) else None
    return rules is not None and Role.AGE in rules.over and rules.unit != "fish"


def _factors_of_fish(nodes: Iterable[Node]) -> Iterator[Node]:
    """Whatever multiplies fish at age, such as `weight` in `numbers * weight`."""
    products = [node for node in nodes if node.operator is Operator.MULTIPLY]
    for product in products:
        for fish, factor in (product.args, product.args[::-1]):
            is_biomass = fish.unit == MASS and Varying.STATE in fish.varies_with
            if fish.dim(Role.AGE) and (fish.unit == FISH or is_biomass):
                yield factor


def _assumed_for(targets: set[Node], trial: Context) -> Iterator[Node]:
    """The values that `assume` puts in the place of any of `targets`."""
    for block in trial.spec.blocks:
        for assumption in block.origin.assumptions:
            with suppress(InputError):
                if trial.evaluator.node(assumption.target, trial.user) in targets:
                    yield trial.evaluator.node(assumption.value, trial.user)


def _observed_for_each_fish(terms: Iterable[Term]) -> Iterator[Node]:
    """Observations whose expected value does not depend on the stock, such as weights beside a growth curve."""
    for term in terms:
        with suppress(InputError):
            expected = term.fields.get("expected")
            is_biology = isinstance(expected, Node) and Varying.STATE not in expected.varies_with
            if term.observed is not None and is_biology and not term.is_composition:
                yield term.data


def _tables_for_each_fish(per_fish: list[Node]) -> set[Node]:
    """The pooled tables beneath `per_fish`. A ratio of two sums, such as yield over catch, is right as it is."""
    reached = postorder(per_fish, lambda node: () if node.unit == FISH or _is_ratio(node) else node.args)
    tables = {node for node in reached if _identity(node) is not None}
    for ratio in filter(_is_ratio, reached):
        above, below = (_pooled([side]) for side in ratio.args)
        if below <= above:
            # A weighted mean, as in `sum(catch * weight) / sum(catch)`.
            tables |= above - below
        elif tables & (above | below):
            # One weight over another.
            tables |= above | below
    return tables


def _pooled(nodes: list[Node]) -> set[Node]:
    """The pooled tables beneath some nodes."""
    return {part for part in postorder(nodes) if _identity(part) is not None}


def _is_ratio(node: Node) -> bool:
    """Whether one pooled table is divided by another, age by age."""
    return node.operator is Operator.DIVIDE and all(
        side.dim(Role.AGE) and _pooled([side]) for side in node.args
    )


def _oldest_natural_mortality(trial: Context) -> float | None:
    """M at the last age in the first year, unless it is estimated: data must not depend on a starting value."""
    with suppress(InputError):
        natural = pick(trial.get("natural_mortality"), Role.YEAR, trial.axes.year.first)
        natural = pick(natural, Role.AGE, trial.axes.named(Role.AGE.value).last)
        if natural.is_constant and start_value(natural) > 0:
            return float(start_value(natural))
    return None
