"""How much each fitted year counts in a fleet's averages, so that its future F at age is its mean F at age."""

from __future__ import annotations

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, labels
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Reduction


def selects_any_age(fleet: Scope) -> Node:
    """0 in a year in which a fleet's selectivity is 0 at every age: another way to write an F of 0."""
    selectivity = fleet["selectivity"]
    return constant(1.0) if selectivity.dim("year") is None else is_any_selected(selectivity)


def is_any_selected(selectivity: Node) -> Node:
    if ages := selectivity.dim("age"):
        selectivity = shaping.reduce(Reduction.HIGHEST, selectivity, ages)
    return apply(">", selectivity, 0)


def fleet_weights(fleet: Scope, history: Dimension, averaged: Dimension) -> dict[Node, Node | None]:
    """Each of the fleet's inputs, with the weights of the fitted years; None for one that does not vary by year."""
    f = fleet["f"] * selects_any_age(fleet)
    caught = where(apply(">", f, 0), f * fleet["selectivity"], 0)
    retained = fleet.get("retained") or constant(1.0)
    discarded = caught * (1 - retained)
    counts = {
        "selectivity": f,
        "weight": apply(">", caught * retained, 0),
        "retained": caught,
        "discard_mortality": discarded,
        "discard_weight": apply(">", discarded, 0),
    }
    # A dated or assumed selectivity may reach an age that the fleet never caught.
    years_fished = year_weights(apply(">", f, 0), history, averaged) if f.dim("year") else None
    weights: dict[Node, Node | None] = {}
    for key, count in counts.items():
        if key in fleet:
            counts_alike = fleet[key].dim("year") is None or count.dim("year") is None
            weights[fleet[key]] = (
                None if counts_alike else year_weights(count, history, averaged, years_fished)
            )
    return weights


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
    last_year = shaping.reduce(Reduction.HIGHEST, labels(history) * apply(">", count, 0), history)
    is_last = apply("==", labels(history), last_year)
    otherwise = where(apply(">", last_year, 0), is_last, last_resort or is_averaged / len(averaged))
    return where(apply(">", total, 0), counted / total, otherwise)
