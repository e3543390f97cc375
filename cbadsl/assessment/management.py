"""Everything that follows from a sound fit: reference points, advice, projections and the published figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cbadsl.advice.catch_options import catch_options
from cbadsl.advice.projection.allocation_check import check_allocation
from cbadsl.advice.projection.future_conditions import describe_future_conditions
from cbadsl.advice.projection.parameter_sets import (
    ANALYSIS_OF_SOURCE,
    Draws,
    standard_error_requests,
    use_sampled_errors,
)
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection_results import describe_projection
from cbadsl.advice.published import describe_published
from cbadsl.advice.reference_points.points import record_reference_points
from cbadsl.advice.reference_points.yield_per_recruit import describe_yield_per_recruit
from cbadsl.advice.rules.advice_results import describe_advice, describe_rule_shape
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.precision import decide_precisely
from cbadsl.advice.rules.precision_notes import precision_warnings
from cbadsl.advice.rules.risk_curves import describe_risk_curves
from cbadsl.advice.rules.rule_shape import trace_rule
from cbadsl.checks.advice import check_advice
from cbadsl.checks.future_recruits import recruits_out_of_scale, recruits_without_error
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.management.projection import Projection
from cbadsl.model.model import Model
from cbadsl.recording.recorder import Recorder
from cbadsl.results.advice import RuleShape
from cbadsl.results.projection import CatchOption, ProjectionResults
from cbadsl.results.run import Results


def analyses_needed(model: Model) -> list[str]:
    """The analyses whose draws the advice takes. It refuses to draw parameters where there are none."""
    _refuse_draws_without_estimates(model)
    sources: list[str | None] = [request.using for _, request in standard_error_requests(model)]
    sources += [projection.parameters for projection in model.projections.values()]
    return [analysis for source, analysis in ANALYSIS_OF_SOURCE.items() if source in sources]


def _refuse_draws_without_estimates(model: Model) -> None:
    if model.parameter_nodes:
        return
    for projection in model.projections.values():
        source = projection.parameters
        if source != "estimates":
            cause = msg(
                "parameters cannot be drawn from `{source}`: this model estimates none", source=source
            )
            raise error("nothing-fitted", cause, projection.block.span_of("parameters"))


def record_management(
    fitted: Fitted, recorder: Recorder, supplied: Mapping[str, float], draws: Draws
) -> list[Decision]:
    """Records each section as it is ready, so that those made before a `RunFailure` can still be shown.

    `supplied` holds, by key, the values of `Given` nodes that the model's family has found. It gives each
    rule's decision.
    """
    model = fitted.model
    progress = fitted.settings.progress
    _refuse_draws_without_estimates(model)
    use_sampled_errors(fitted, draws)
    searches = Searches(fitted)

    progress(msg("Finding the reference points"))
    record_reference_points(fitted, recorder, searches)
    recorder.add(yield_per_recruit=describe_yield_per_recruit(fitted, searches))

    simulations = _simulations(fitted, searches, draws)
    recorder.add(future_conditions=describe_future_conditions(fitted))
    fitted.warnings += recruits_out_of_scale(fitted)
    fitted.warnings += recruits_without_error(model)

    progress(msg("Applying the control rule"))
    decisions = decide_precisely(model.rules, simulations, draws)
    _record_advice(fitted, recorder, decisions, simulations, draws)

    most_precise = decisions[0].risks.simulations if decisions else simulations
    known = {**supplied, **_advised_values(decisions)}
    recorder.add(published=describe_published(fitted, searches, most_precise, known))
    return decisions


def project_option(
    fitted: Fitted, draws: Draws, projection: Projection, name: str, earlier: Results
) -> CatchOption:
    """One of a projection's `options`, as a whole run would give it. `earlier` is a run that lacked only that.

    The advice is not decided again: `earlier` tells how many replicates it came to rest on.
    """
    use_sampled_errors(fitted, draws)
    simulations = _simulations(fitted, Searches(fitted), draws)
    most_precise = dict(simulations)
    for recorded in (earlier.projection, *earlier.further_projections):
        if recorded and recorded.precision and recorded.precision.replicates > recorded.replicates:
            own = fitted.model.projections[recorded.name]
            most_precise[own] = Simulation(fitted, own, draws, recorded.precision.replicates)
    simulation = simulations[projection]
    option = catch_options(simulation, {}, [])[name]
    rules = fitted.model.rules
    (projected,) = describe_projection(simulation, {name: option}, Risks(rules, most_precise), rules).options
    return projected


def _simulations(fitted: Fitted, searches: Searches, draws: Draws) -> dict[Projection, Simulation]:
    """A simulation of each projection, once it is known that they and the rules can be run."""
    projections = fitted.model.projections.values()
    for projection in projections:
        searches.require_solved(projection.results())
    for rule in fitted.model.rules:
        searches.require_solved(rule.formulas_and_events)
    simulations = {projection: Simulation(fitted, projection, draws) for projection in projections}
    for projection, simulation in simulations.items():
        if simulation.sets:
            fitted.warnings += simulation.sets.warnings
        check_allocation(fitted, projection)
    return simulations


def _record_advice(
    fitted: Fitted,
    recorder: Recorder,
    decisions: Sequence[Decision],
    simulations: Mapping[Projection, Simulation],
    draws: Draws,
) -> None:
    """Checks the advice, and records it with its risk curves, its rule and the projections."""
    advice = [describe_advice(decision, simulations[decision.rule.projection]) for decision in decisions]
    for decision in decisions:
        fitted.warnings += decision.warnings
        fitted.warnings += precision_warnings(decision)
    fitted.settings.progress(msg("Checking the advice"))
    fitted.warnings += check_advice(fitted, decisions, draws)

    points = recorder.results.reference_points
    reference_fs = {name: point.f for name, point in points.items() if point.f is not None}
    shapes = _rule_shapes(fitted)
    projections = [_projected(simulation, reference_fs, decisions) for simulation in simulations.values()]
    target_and_limit = [point.f for point in points.values() if point.role and point.f is not None]
    risk_curves = describe_risk_curves(decisions, target_and_limit)

    # A family that has no control rules may have recorded advice of its own.
    if advice:
        recorder.add(advice=advice)
    recorder.add(
        risk_curves=risk_curves,
        control_rule=shapes[0] if shapes else None,
        projection=projections[0] if projections else None,
        further_projections=projections[1:],
    )


def _rule_shapes(fitted: Fitted) -> list[RuleShape]:
    """The shape of each rule that depends on the biomass. It warns of those that jump."""
    shapes = []
    for rule in fitted.model.rules:
        traced = trace_rule(fitted, rule)
        if traced is not None:
            fitted.warnings += traced.warnings
            shapes.append(describe_rule_shape(fitted.model, rule, traced))
    return shapes


def _projected(
    simulation: Simulation, reference_fs: Mapping[str, float], decisions: Sequence[Decision]
) -> ProjectionResults:
    risks = decisions[0].risks if decisions else Risks([], {simulation.projection: simulation})
    rules = [decision.rule for decision in decisions]
    options = catch_options(simulation, reference_fs, decisions)
    return describe_projection(simulation, options, risks, rules)


def _advised_values(decisions: Sequence[Decision]) -> dict[str, float]:
    """Each rule's F and catch, under the keys by which a published figure asks for them."""
    values = {}
    for decision in decisions:
        address = decision.rule.block.origin.address
        values[f"{address}.advised_f"] = decision.f()
        values[f"{address}.advised_catch"] = decision.catch()
    return values
