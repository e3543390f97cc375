"""How much each fitted year counts in a fleet's averages, so that its future F at age is its mean F at age."""

from __future__ import annotations

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator, Reduction
from cbadsl.population.future.yearly import is_yearly
from cbadsl.spec.meanings import Meaning


def is_positive(value: Node) -> Node:
    """1 in each cell that is over 0, and otherwise 0."""
    return apply(Operator.GREATER, value, 0)


def selects_any_age(fleet: Scope) -> Node:
    """0 in a year in which a fleet's selectivity is 0 at every age: another way to write an F of 0."""
    selectivity = fleet.node("selectivity")
    if not is_yearly(selectivity):
        return constant(1.0)
    return is_any_selected(selectivity)


def is_any_selected(selectivity: Node) -> Node:
    """1 where a selectivity is over 0 for some fish, and otherwise 0."""
    for dim in shaping.others(selectivity, Role.YEAR):
        selectivity = shaping.reduce(Reduction.HIGHEST, selectivity, dim)
    return is_positive(selectivity)


def fleet_weights(fleet: Scope, history: Dimension, averaged: Dimension) -> dict[Node, Node | None]:
    """Each of the fleet's inputs, with the weights of the fitted years; None where the years count alike."""
    f = fleet.node("f") * selects_any_age(fleet)
    caught = where(is_positive(f), f * fleet.node("selectivity"), 0)
    retained = fleet.node_or_none("retained") or constant(1.0)
    discarded = caught * (1 - retained)
    # What a year counts by, in the average of each of the fleet's keys.
    counts = {
        "selectivity": f,
        "seasonal_pattern": f,
        "weight": is_positive(caught * retained),
        "retained": caught,
        "discard_mortality": discarded,
        "discard_weight": is_positive(discarded),
    }
    # A dated or assumed selectivity may reach an age that the fleet never caught.
    years_fished = year_weights(is_positive(f), history, averaged) if is_yearly(f) else None

    weights: dict[Node, Node | None] = {}
    for key, count in counts.items():
        if key not in fleet:
            continue
        value = fleet.node(key)
        if value.meaning is Meaning.FROM_LENGTHS:
            continue
        if is_yearly(value) and is_yearly(count):
            weights[value] = year_weights(_over_lengths_of(value, count), history, averaged, years_fished)
        else:
            weights[value] = None
    return weights


def _over_lengths_of(value: Node, count: Node) -> Node:
    """A count at its highest over lengths, unless the value runs over them: its average must not come to do so."""
    for dim in count.dims:
        if dim.role is Role.SIZE and value.dim(dim.name) is None:
            count = shaping.reduce(Reduction.HIGHEST, count, dim)
    return count


def year_weights(
    count: Node, history: Dimension, averaged: Dimension, last_resort: Node | None = None
) -> Node:
    """Weights that add up to 1 over the fitted years: by `count` in the averaged years.

    Where those count for nothing, the last year that does has all the weight. If no year does, the weights are
    `last_resort`, or else even over the averaged years.
    """
    is_averaged = constant([year in averaged.labels for year in history.labels], (history,), hint="averaged")
    counted = count * is_averaged
    total = shaping.total(counted, history)

    # This is 0 if no year counts.
    last_counting_year = shaping.reduce(Reduction.HIGHEST, labels(history) * is_positive(count), history)
    is_that_year = apply(Operator.EQUAL, labels(history), last_counting_year)
    if last_resort is None:
        last_resort = is_averaged / len(averaged)
    otherwise = where(is_positive(last_counting_year), is_that_year, last_resort)
    return where(is_positive(total), counted / total, otherwise)
