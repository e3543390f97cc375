"""The sections of a model's reference points, projections and control rules."""

from __future__ import annotations

from cbadsl.equivalence.outline import Section, assessment_outline, keys_outside, section_of
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import given, labels
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import MASS
from cbadsl.management.control_rule import FORMULAS, ControlRule
from cbadsl.management.course import CONSTANT_CATCH, CONSTANT_F, Plan
from cbadsl.management.projection import SERIES, Projection
from cbadsl.management.reference_points import equilibrium_quantities
from cbadsl.management.yield_per_recruit import yield_curves
from cbadsl.model.model import Model
from cbadsl.model.quantities import declared_quantities

# What multiplies the last year's stock before a rule reads it, so that the rule is tried at every size.
STOCK_SIZE = "stock size"
# These two labels set the stock's status, so they are more than names.
_ROLES = ("target", "limit")


def whole_outline(model: Model, streams: dict[Projection, list[Node]]) -> Section:
    """`streams` has each projection's random draws, in the order in which they are seeded."""
    whole = assessment_outline(model)
    for name, point in model.reference_points.items():
        kind, label = (f"reference_points.{name}", None) if name in _ROLES else ("reference_points", name)
        whole.parts.append(Section(kind, label, point.written.span, dict(point.values), searched=True))
    if model.equilibria and (model.reference_points or model.projections):
        limits = {"max_f": model.context.get("reference_points.max_f")}
        whole.parts.append(Section("searches", None, limits["max_f"].attrs.get("span"), limits))
    if model.equilibria and any("f" in point.values for point in model.reference_points.values()):
        steady = equilibrium_quantities(model.context, model.equilibria, given("trial f"))
        curves = {key: steady[key] for key in steady.entries}
        whole.parts.append(Section("equilibrium", None, whole.span, curves, searched=True))
    for curve in yield_curves(model.context).values():
        section = section_of(curve.block, searched=True)
        section.quantities |= curve.at(given("trial f"))
        for name, fields in curve.points.items():
            section.quantities |= {f"{name}.{key}": fields[key] for key in fields.entries}
        whole.parts.append(section)
    projections = {own: _projection(own, streams[own]) for own in model.projections.values()}
    whole.parts += [_rule(model, rule, projections) for rule in model.rules]
    whole.parts += projections.values()
    for name, quantity in declared_quantities(model).items():
        whole.parts.append(Section("quantities", name, quantity.span, {"": quantity.node}, searched=True))
    whole.parts += list(keys_outside(model, whole))
    return whole


def _series(projection: Projection, plan: Plan, name: str) -> dict[str, Node]:
    return {f"{name}.{key}": projection.outputs_of(plan)[key] for key in SERIES}


def _projection(projection: Projection, draws: list[Node]) -> Section:
    section = section_of(projection.block, searched=True)
    section.settings |= {
        "years": str(projection.years).split()[-1],
        "first_free_year": projection.first_free_year,
        "precision": projection.precision,
    }
    section.spans["first_free_year"] = projection.block.span_of("interim_years")
    section.workings = {f"draw {number}": node for number, node in enumerate(draws)}
    section.quantities |= {"start": projection.start, "feasible": projection.feasible}
    section.quantities |= _series(projection, CONSTANT_F, "at(f)")
    if CONSTANT_CATCH in projection.plans:
        section.quantities |= _series(projection, CONSTANT_CATCH, "at(catch)")
    for text, node in projection.options.items():
        kind, span = "catch" if node.unit == MASS else "f", projection.block.span_of("options")
        section.parts.append(
            Section("projection.options", text, span, {"": node}, {"kind": kind}, searched=True)
        )
    for text in projection.risks:
        event, span = projection.outputs_of(CONSTANT_F)[f"risk {text}"], projection.block.span_of("risks")
        section.parts.append(Section("projection.risks", text, span, {"event": event}, searched=True))
    return section


def _rule(model: Model, rule: ControlRule, projections: dict[Projection, Section]) -> Section:
    section = section_of(rule.block, searched=True)
    section.settings |= {"year": rule.year, "years": len(rule.years), "lag": rule.lag}
    state, years = rule.projection.dynamics.state, model.context.axes.year
    resized = state * where(apply("==", labels(years), years.labels[-1]), given(STOCK_SIZE), 1)
    for key in FORMULAS:
        if (node := getattr(rule, key)) is not None:
            section.quantities[key] = substitute(node, {state: resized})
    if rule.plans.yearly:
        section.quantities |= _series(rule.projection, rule.plans.yearly, "each_year")
    for risk, statement in zip(rule.risks, rule.block.origin.statements, strict=True):
        event = risk.projection.outputs_of(rule.plans.constant)[f"require {risk.text}"]
        own = Section("require", risk.text, statement.span, {"event": event}, searched=True)
        own.settings["probability"] = risk.allowed
        own.parts.append(projections[risk.projection])
        section.parts.append(own)
    section.parts.append(projections[rule.projection])
    return section
