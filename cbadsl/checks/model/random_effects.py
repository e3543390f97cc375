"""Checks that a model's random effects can be integrated out."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.dimensions import Role
from cbadsl.graph.node import Varying, postorder, through_forwards
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model


def refuse_closed_form_spreads(model: Model) -> None:
    """Random effects can bring such a spread to zero, where the joint density has no limit."""
    random = set(model.random_nodes)
    if not random:
        return
    for name, term in model.terms.items():
        sigma = term.fields.node_or_none("sigma")
        if sigma is None or Varying.OBSERVED not in sigma.varies_with or sigma.dim(Role.YEAR):
            continue
        if not random.isdisjoint(postorder([sigma], through_forwards)):
            cause = msg(
                "with random effects, the spread of `{name}` cannot be left to its closed form", name=name
            )
            hint = msg("give it `sd = estimate(0.2, within = 0..)`, or a fixed value")
            raise error("random-effects", cause, term.span, hint)


def flat_random_effects(model: Model) -> Iterator[Problem]:
    """Warns of each yearly random effect that has no `prior`, and on which no other penalty bears."""
    if not model.random_nodes:
        return
    penalties = [
        term.value for term in model.terms.values() if term.observed is None and not term.is_shortfall
    ]
    penalised = set(postorder(penalties, through_forwards))
    for node in model.random_nodes:
        if node.dim(Role.YEAR) and node not in penalised:
            cause = msg("the random effect `{name}` has no distribution", name=node.parameter.address)
            hint = msg("give it one, such as `prior = normal(0, sd = estimate(0.5, within = 0..))`")
            yield Problem("flat-random-effect", cause, node.parameter.span, hint)
