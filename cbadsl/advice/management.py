"""Everything that follows from a sound fit: reference points, advice, projections and the published figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from cbadsl.advice.acceptable_catch import Adviser
from cbadsl.advice.catch_options import describe_projection
from cbadsl.advice.fitted import Fitted
from cbadsl.advice.published import describe_published
from cbadsl.advice.reference_points import describe_reference_points
from cbadsl.advice.rule_steps import describe_rule
from cbadsl.advice.simulation import Simulation
from cbadsl.advice.solvers import Searches
from cbadsl.language.messages import msg


def management_sections(fitted: Fitted, supplied: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Sections of the results as they are ready, so that those before a failure can still be shown."""
    model, progress = fitted.model, fitted.settings.progress
    searches = Searches(fitted)
    progress(msg("Finding the reference points"))
    found = describe_reference_points(fitted, searches)
    yield found
    points = {
        name: float(point["f"])
        for name, point in found.get("reference_points", {}).items()
        if point["f"] is not None
    }
    simulations = {projection: Simulation(fitted, projection) for projection in model.projections.values()}
    advice, curves, known = [], [], dict(supplied)
    for rule in model.rules:
        progress(msg("Applying the control rule"))
        adviser = Adviser(fitted, rule, simulations)
        advice.append(adviser.advice(searches))
        curves += adviser.risk_curves([advice[-1]["f"] * 1.75, *points.values()])
        known |= {f"{rule.block.origin.address}.advised_{key}": advice[-1][key] for key in ("f", "catch")}
    shapes = [shape for rule in model.rules if (shape := describe_rule(fitted, rule))]
    projections = []
    for projection, simulation in simulations.items():
        searches.require_solved([*projection.outputs.values(), *projection.options.values()])
        rules = {
            rule: entry
            for rule, entry in zip(model.rules, advice, strict=True)
            if rule.projection is projection
        }
        further = {name: float(value) for name, value in fitted.evaluate(projection.options).items()}
        options = {
            "F = 0": 0.0,
            **points,
            **further,
            **{rule.name: entry["f"] for rule, entry in rules.items()},
        }
        risks = [risk for rule in model.rules for risk in rule.risks if risk.projection is projection]
        projections.append(
            describe_projection(simulation, dict(sorted(options.items(), key=lambda o: o[1])), risks)
        )
    sections = {
        "advice": advice,
        "risk_curves": curves,
        "control_rule": shapes[0] if shapes else None,
        "projection": projections[0] if projections else None,
        "further_projections": projections[1:],
    }
    yield {name: section for name, section in sections.items() if section}
    yield describe_published(fitted, searches, simulations, known)
