"""More parameters than there are observations to inform them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.parameters import Parameter
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.population.sample_rows import SampleRows
from cbadsl.population.term import Term


def audit(model: Model) -> Iterator[Problem]:
    """Counts for each group of parameters that only some terms depend on, and for the whole model.

    Only the smallest group that fails is warned of.
    """
    if not (model.parameter_nodes and model.terms):
        return
    terms_affected = _terms_affected(model)
    groups_of_terms = dict.fromkeys([*terms_affected.values(), frozenset(model.terms)])
    for terms in sorted(groups_of_terms, key=len):
        parameters = [node.parameter for node, affected in terms_affected.items() if affected <= terms]
        free = sum(_free_values(parameter) for parameter in parameters)
        observations = sum(_independent_observations(model.terms[name]) for name in terms)
        if free > observations:
            cause = msg(
                "{free} parameters rest on only {count} observations and priors, those of {terms}",
                free=free,
                count=observations,
                terms=[name for name in model.terms if name in terms],
            )
            hint = msg("fix some of them, or add data or priors")
            largest = max(parameters, key=_free_values)
            yield Problem("too-many-parameters", cause, largest.span, hint)
            return


def _terms_affected(model: Model) -> dict[Node, frozenset[str]]:
    """For each estimate, the names of the terms that depend on it."""
    parts = {name: set(postorder([term.value], through_forwards)) for name, term in model.terms.items()}
    affected = {}
    for estimate in model.parameter_nodes:
        affected[estimate] = frozenset(name for name in model.terms if estimate in parts[name])
    return affected


def _free_values(parameter: Parameter) -> int:
    """How many of its elements the fit may choose. A fixed total decides one of them."""
    count = int(np.sum(parameter.lower < parameter.upper))
    return count if parameter.total is None else count - 1


def _independent_observations(term: Term) -> int:
    """How many numbers inform the fit. Each cell of a prior or a penalty counts as one."""
    if term.observed is None:
        return math.prod(term.cells.shape)
    is_present = np.isfinite(term.values)
    count = int(is_present.sum())
    if "size" not in term.fields or not (term.observed.dim(Role.AGE) or term.shared_over):
        return count
    # The last share of each sample follows from the others.
    samples = int(SampleRows(term.observed.dims).of(is_present).any(axis=-1).sum())
    return count - samples
