"""Finds which tables with `other_ages = sum` hold a value for each fish, and so must be averaged instead.

Counts add up over ages; weights, maturity, M and selectivity do not. A table does not say which it is, and its
use is known only once the formulas are evaluated. So they are evaluated once beforehand, as a trial.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from cbadsl.elaboration.axes import Axes
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.definitions import define_names
from cbadsl.elaboration.supplies import Pooling
from cbadsl.families import family
from cbadsl.graph.node import Node, postorder, unwrapped
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import FISH, MASS, resolve_unit
from cbadsl.graph.values import start_value
from cbadsl.language.errors import InputError
from cbadsl.language.syntax import UnitName
from cbadsl.population.likelihood import Term, likelihood_terms
from cbadsl.spec.blocks.stock import DataBlock, PublishedBlock
from cbadsl.spec.spec import Spec


def pooling_of(spec: Spec) -> Pooling:
    """The trial passes over errors, since the real evaluation reports them."""
    written = [*(source.text for source in spec.sources), *spec.overrides]
    if not any("other_ages" in text for text in written):
        return Pooling()
    trial = Context(spec, Axes.of(spec.stock))
    trial.evaluator.supplies.pooling = Pooling(is_trial=True)
    terms: dict[str, Term] = {}
    with suppress(InputError):
        for schema in spec.schemas.values():
            if schema not in (DataBlock, PublishedBlock):
                trial.publish(schema)
        define_names(trial)
        family(spec.stock.model).define(trial)
        terms = likelihood_terms(trial)
    nodes = postorder([*_values(trial), *(term.value for term in terms.values())])
    per_fish = [
        *filter(_is_key_for_each_fish, nodes),
        *_factors_of_fish(nodes),
        *_observed_for_each_fish(terms.values()),
    ]
    per_fish += _assumed_for(set(postorder(per_fish)), trial)
    counts = _pooled([node for node, unit in trial.evaluator.found.with_units if _counts_fish(node, unit)])
    tables = _tables_for_each_fish(per_fish) - counts
    return Pooling(frozenset(table.attrs["pooled"] for table in tables), _oldest_natural_mortality(trial))


def _values(trial: Context) -> Iterator[Node]:
    for scope in (trial.user, *map(trial.block, trial.spec.blocks)):
        for name in list(scope.entries):
            with suppress(InputError):
                if isinstance(value := scope[name], Node):
                    yield value


def _counts_fish(node: Node, unit: UnitName) -> bool:
    """Whether this is a table written `in thousands` or the like."""
    return "pooled" in unwrapped(node).attrs and resolve_unit(unit)[0] == FISH


def _is_key_for_each_fish(node: Node) -> bool:
    """Every key that runs over age, but for those that are numbers of fish."""
    rules = node.attrs.get("key") if node.op == "name" else None
    return rules is not None and "age" in rules.over and rules.unit != "fish"


def _factors_of_fish(nodes: Iterable[Node]) -> Iterator[Node]:
    """Whatever multiplies fish at age, such as `weight` in `numbers * weight`."""
    for product in (node for node in nodes if node.op == "multiply"):
        for fish, factor in (product.args, product.args[::-1]):
            is_biomass = fish.unit == MASS and "forward" in fish.varies_with
            if fish.dim("age") and (fish.unit == FISH or is_biomass):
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
            is_biology = isinstance(expected, Node) and "forward" not in expected.varies_with
            if term.observed is not None and is_biology and "shown" not in term.fields:
                yield term.observed.attrs["of"]


def _tables_for_each_fish(per_fish: list[Node]) -> set[Node]:
    """The pooled tables beneath `per_fish`. A ratio of two sums, such as yield over catch, is right as it is."""
    reached = postorder(per_fish, lambda node: () if node.unit == FISH or _is_ratio(node) else node.args)
    tables = {node for node in reached if "pooled" in node.attrs}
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
    return {part for part in postorder(nodes) if "pooled" in part.attrs}


def _is_ratio(node: Node) -> bool:
    """Whether one pooled table is divided by another, age by age."""
    return node.op == "divide" and all(side.dim("age") and _pooled([side]) for side in node.args)


def _oldest_natural_mortality(trial: Context) -> float | None:
    """M at the last age in the first year, unless it is estimated: data must not depend on a starting value."""
    with suppress(InputError):
        natural = pick(trial.get("natural_mortality"), "year", trial.axes.year.labels[0])
        natural = pick(natural, "age", trial.axes.named("age").labels[-1])
        if natural.is_constant and start_value(natural) > 0:
            return float(start_value(natural))
    return None
