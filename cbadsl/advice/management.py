"""Everything that follows from a sound fit: reference points, advice, projections and the published figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cbadsl.advice.acceptable_catch import Adviser
from cbadsl.advice.catch_options import describe_projection
from cbadsl.advice.fitted import Fitted
from cbadsl.advice.parameter_sets import ANALYSIS, Draws, standard_error_nodes, use_sampled_errors
from cbadsl.advice.published import describe_published
from cbadsl.advice.reference_points import describe_reference_points
from cbadsl.advice.risk_curves import describe_risk_curves, simulation_error
from cbadsl.advice.risk_search import Risks
from cbadsl.advice.rule_steps import describe_rule
from cbadsl.advice.settings import RunFailure
from cbadsl.advice.simulation import Simulation
from cbadsl.advice.solvers import Searches
from cbadsl.advice.yield_per_recruit import describe_yield_per_recruit
from cbadsl.graph.units import MASS
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.models.course import CONSTANT_CATCH, CONSTANT_F, Plan
from cbadsl.models.model import Model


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
    simulations = {p: Simulation(fitted, p, draws) for p in model.projections.values()}
    risks = Risks(model.rules, simulations)
    advisers = [Adviser(rule, simulations[rule.projection], risks) for rule in model.rules]
    advice, known = [], dict(supplied)
    for adviser in advisers:
        progress(msg("Applying the control rule"))
        advice.append(adviser.advice(searches))
        address = adviser.rule.block.origin.address
        known |= {f"{address}.advised_{key}": advice[-1][key] for key in ("f", "catch")}
    marked = [points[role] for role in ("target", "limit") if role in points]
    curves = describe_risk_curves(
        fitted, risks, {adviser.rule: adviser.level for adviser in advisers}, marked
    )
    for adviser, entry in zip(advisers, advice, strict=True):
        entry |= simulation_error(fitted, risks, adviser.rule, adviser.binding, entry)
    shapes = [shape for rule in model.rules if (shape := describe_rule(fitted, rule))]
    projections = [_projected(simulation, points, advisers) for simulation in simulations.values()]
    sections = {
        "advice": advice,
        "risk_curves": curves,
        "control_rule": shapes[0] if shapes else None,
        "projection": projections[0] if projections else None,
        "further_projections": projections[1:],
    }
    yield {name: section for name, section in sections.items() if section}
    yield describe_published(fitted, searches, simulations, known)


def _projected(
    simulation: Simulation, points: Mapping[str, float], advisers: Sequence[Adviser]
) -> dict[str, Any]:
    projection = simulation.projection
    options: dict[str, tuple[Plan, float]] = {"F = 0": (CONSTANT_F, 0.0)}
    options |= {name: (CONSTANT_F, f) for name, f in points.items() if f}
    for name, value in simulation.fitted.evaluate(projection.options).items():
        if not value >= 0:
            cause = msg(
                "the option `{name}` is {value}, which is not possible", name=name, value=float(value)
            )
            raise RunFailure(Problem("bad-rule", cause, projection.block.span_of("options")))
        options[name] = CONSTANT_CATCH if projection.options[name].unit == MASS else CONSTANT_F, float(value)
    for adviser in advisers:
        rule = adviser.rule
        if rule.projection is projection:
            options[rule.name + "'" * (rule.name in options)] = rule.constant_plan, adviser.level
            if rule.yearly_plan:
                options[rule.yearly_plan.name] = rule.yearly_plan, adviser.level
    risks = [risk for adviser in advisers for risk in adviser.rule.risks if risk.projection is projection]
    return describe_projection(simulation, options, risks)
