"""The parts of a model that follow the fit: reference points, projections, rules and published figures."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.formulas import Formulas
from cbadsl.graph.leaves import given
from cbadsl.graph.node import Given, Node, ProjectedMeanOf, postorder, through_forwards
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule, chosen_projection, control_rule
from cbadsl.management.projection import Projection
from cbadsl.management.reference_points import ReferencePoint, define_reference_points, reference_points
from cbadsl.model.prose import Prose, prose_of
from cbadsl.model.published import Figure, published_figures
from cbadsl.model.quantities_block import quantities_of_block
from cbadsl.population.dynamics import Dynamics
from cbadsl.population.equilibria import Equilibria
from cbadsl.spec.blocks.advice import ControlRuleBlock, ProjectionBlock


@dataclass
class AdviceParts:
    """A retrospective peel has none of these."""

    reference_points: dict[str, ReferencePoint] = field(default_factory=dict)
    projections: dict[str | None, Projection] = field(default_factory=dict)
    rules: list[ControlRule] = field(default_factory=list)
    published: list[Figure] = field(default_factory=list)
    prose: Prose = field(default_factory=Prose)


def declare_advice(context: Context, dynamics: Dynamics) -> Equilibria:
    """Declares the names that only a model with reference points has."""
    context.model.entries["trial_f"] = given("trial f")
    context.define("fitted_state", lambda: pick(dynamics.state, Role.YEAR, context.axes.last_year))
    for rule in context.spec.all(ControlRuleBlock):
        for name, unit in (("advised_f", PLAIN), ("advised_catch", MASS)):
            context.block(rule).entries[name] = given(f"{rule.origin.address}.{name}", (), unit)
    return define_reference_points(context, dynamics)


def advice_parts(context: Context, dynamics: Dynamics | None) -> AdviceParts:
    """Builds each part, and gathers the errors in the context. Without `dynamics` there is no advice, only figures."""
    parts = AdviceParts()
    if dynamics is not None:
        parts.reference_points = reference_points(context)
        for block in context.spec.all(ProjectionBlock):
            parts.projections[block.origin.label] = _projection(context, dynamics, block)
        for rule in context.spec.all(ControlRuleBlock):
            with context.problems.gather():
                parts.rules.append(control_rule(context, rule, parts.projections))
    parts.published = published_figures(context)
    parts.prose = prose_of(context)
    parts.published += parts.prose.quotes.values()
    for figure in parts.published:
        for node in postorder([figure.ours]):
            with context.problems.gather():
                _check_projected(node, parts.projections)
    with context.problems.gather():
        quantities_of_block(context.spec, Formulas(context))
    return parts


def _projection(context: Context, dynamics: Dynamics, block: ProjectionBlock) -> Projection:
    projection = Projection(context, dynamics, block)
    # Its parts are made when first used. Using them now brings their errors out before the fit.
    with context.problems.gather(), located(block.origin.span):
        postorder([*projection.outputs.values(), *projection.options.values()], through_forwards)
        _ = projection.precision
    return projection


def _check_projected(node: Node, projections: dict[str | None, Projection]) -> None:
    """A projected figure needs a projection that covers it, and an F."""
    request = node.operation.request if isinstance(node.operation, Given) else None
    if not isinstance(request, ProjectedMeanOf):
        return
    chosen_projection(projections, request.projection, request.span).resolve(request.of)
    if request.f is None:
        raise error("missing-argument", msg("say at which F, with `f = …`"), request.span)
