"""Everything that follows from a sound fit: reference points, advice, projections and the published figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cbadsl.advice.catch_options import catch_options, describe_projection
from cbadsl.advice.projection.future_conditions import describe_future_conditions
from cbadsl.advice.projection.parameter_sets import ANALYSIS, Draws, standard_error_nodes, use_sampled_errors
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.published import describe_published
from cbadsl.advice.reference_points.points import describe_reference_points
from cbadsl.advice.reference_points.yield_per_recruit import describe_yield_per_recruit
from cbadsl.advice.rules.advice_results import describe_advice
from cbadsl.advice.rules.catch_parts import check_allocation
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.precision import decide_precisely
from cbadsl.advice.rules.risk_curves import describe_risk_curves
from cbadsl.advice.rules.rule_steps import describe_rule
from cbadsl.checks.advice import check_advice
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.solvers import Searches
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model


def analyses_needed(model: Model) -> list[str]:
    """The analyses whose draws the advice takes. It refuses to draw parameters where there are none."""
    sources = [node.attrs.get("using") for node in standard_error_nodes(model)]
    for projection in model.projections.values():
        sources.append(source := projection.block.parameters)
        if source != "estimates" and not model.parameter_nodes:
            cause = msg(
                "parameters cannot be drawn from `{source}`: this model estimates none", source=source
            )
            raise error("nothing-fitted", cause, projection.block.span_of("parameters"))
    return [analysis for source, analysis in ANALYSIS.items() if source in sources]


def management_sections(
    fitted: Fitted, supplied: Mapping[str, Any], draws: Draws
) -> Iterator[dict[str, Any]]:
    """Sections of the results as they are ready, so that those before a failure can still be shown."""
    model, progress = fitted.model, fitted.settings.progress
    analyses_needed(model)
    use_sampled_errors(fitted, draws)
    searches = Searches(fitted)
    progress(msg("Finding the reference points"))
    found = describe_reference_points(fitted, searches)
    yield found
    yield describe_yield_per_recruit(fitted, searches)
    points = {
        name: float(p["f"]) for name, p in found.get("reference_points", {}).items() if p["f"] is not None
    }
    for projection in model.projections.values():
        searches.require_solved(projection.results())
    for rule in model.rules:
        searches.require_solved(rule.formulas_and_events)
    simulations = {p: Simulation(fitted, p, draws) for p in model.projections.values()}
    for simulation in simulations.values():
        fitted.warnings += simulation.sets.warnings if simulation.sets else []
        check_allocation(fitted, simulation.projection, draws)
    yield describe_future_conditions(fitted, draws)
    progress(msg("Applying the control rule"))
    decisions = decide_precisely(model.rules, simulations, draws)
    advice = [describe_advice(decision, simulations[decision.rule.projection]) for decision in decisions]
    for decision in decisions:
        fitted.warnings += decision.warnings
    progress(msg("Checking the advice"))
    fitted.warnings += check_advice(fitted, decisions, draws)
    marked = [points[role] for role in ("target", "limit") if role in points]
    shapes = [shape for rule in model.rules if (shape := describe_rule(fitted, rule))]
    projections = [_projected(simulation, points, decisions) for simulation in simulations.values()]
    sections = {
        "advice": advice,
        "risk_curves": describe_risk_curves(decisions, marked),
        "control_rule": shapes[0] if shapes else None,
        "projection": projections[0] if projections else None,
        "further_projections": projections[1:],
    }
    yield {name: section for name, section in sections.items() if section}
    known = dict(supplied)
    for rule, entry in zip(model.rules, advice, strict=True):
        known |= {f"{rule.block.origin.address}.advised_{key}": entry[key] for key in ("f", "catch")}
    most_precise = decisions[0].risks.simulations if decisions else simulations
    yield describe_published(fitted, searches, most_precise, known)


def _projected(
    simulation: Simulation, points: Mapping[str, float], decisions: Sequence[Decision]
) -> dict[str, Any]:
    projection = simulation.projection
    risks = decisions[0].risks if decisions else Risks([], {projection: simulation})
    rules = [decision.rule for decision in decisions]
    return describe_projection(simulation, catch_options(simulation, points, decisions), risks, rules)
