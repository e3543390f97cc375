"""Checks that a model's random effects can be integrated out."""

from __future__ import annotations

from collections.abc import Iterator

from cbadsl.dimensions import Role
from cbadsl.graph.node import Delay, Node, Take, Varying, postorder, random_leaf, through_forwards
from cbadsl.graph.rewriting import depends_on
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


def unlinked_fixed_years(model: Model) -> Iterator[Problem]:
    """Warns of each random walk or AR(1) with a year that an override fixes, which its other years do not see."""
    for prior in model.found.priors:
        leaf = random_leaf(prior.estimate) if prior.has_fixed_years else None
        if leaf is not None and _links_years(model.terms[f"{prior.address}.prior"].cells, leaf):
            cause = msg(
                "the fixed years of `{name}` are left out of its `prior`, so its other years are not drawn to them",
                name=prior.address,
            )
            hint = msg("to hold a year at a value, give that value as an observation with a small `sd`")
            yield Problem("fixed-year-unlinked", cause, leaf.parameter.span, hint)


def resumed_processes(model: Model) -> Iterator[Problem]:
    """Warns of a projected random effect whose last years an override fixes, as that may have been meant to last."""
    for prior in model.found.priors:
        if not prior.has_fixed_years:
            continue
        last_random_year = prior.estimate.required_dim(Role.YEAR).last
        for projection in model.projections.values():
            conditions = projection.conditions
            # One changed year only corrects that year.
            if prior.estimate in conditions.processes and last_random_year < conditions.history.last - 1:
                cause = msg(
                    "`{name}` is fixed after {year}, but is random again in the projection",
                    name=prior.address,
                    year=str(last_random_year),
                )
                hint = msg("to keep the fixed value, give it in the projection's `assume`")
                yield Problem("process-resumes", cause, prior.distribution.span, hint)
                break


def _links_years(density: Node, leaf: Node) -> bool:
    """Whether one year's density reads the random effect in another year."""
    for node in postorder([density]):
        is_moved = isinstance(node.operation, Take) and node.along == Role.YEAR
        if (is_moved or isinstance(node.operation, Delay)) and depends_on(node, leaf):
            return True
    return False
