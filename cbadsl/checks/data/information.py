"""More parameters than there are observations to inform them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.likelihood import Term


def audit(model: Model) -> Iterator[Problem]:
    """Counts for the whole model, and for each group of parameters that only some components depend on."""
    if not (model.parameter_nodes and model.terms):
        return
    beneath = {name: set(postorder([term.value], through_forwards)) for name, term in model.terms.items()}
    reach = {
        node: frozenset(name for name, nodes in beneath.items() if node in nodes)
        for node in model.parameter_nodes
    }
    for terms in sorted(dict.fromkeys([*reach.values(), frozenset(model.terms)]), key=len):
        group = [node for node in reach if reach[node] <= terms]
        free, informing = sum(map(_free, group)), sum(_informing(model.terms[name]) for name in terms)
        if free > informing:
            cause = msg(
                "{free} parameters rest on only {count} observations and priors, those of {terms}",
                free=free,
                count=informing,
                terms=[name for name in model.terms if name in terms],
            )
            hint = msg("fix some of them, or add data or priors")
            yield Problem("too-many-parameters", cause, max(group, key=_free).attrs["parameter"].span, hint)
            return


def _free(node: Node) -> int:
    parameter = node.attrs["parameter"]
    return int(np.sum(parameter.lower < parameter.upper)) - (parameter.total is not None)


def _informing(term: Term) -> int:
    if term.observed is None:
        return math.prod(term.cells.shape)
    present = np.isfinite(term.observed.attrs["value"])
    is_composition = "size" in term.fields and (term.shared_over or term.observed.dim("age"))
    # The last share of a composition follows from the others.
    return int(present.sum()) - (int(present.any(axis=-1).sum()) if is_composition else 0)
