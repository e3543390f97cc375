"""The sections of a model's reference points, yield curves, projections and harvest control rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from cbadsl.dimensions import spell_labels
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import given, labels
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import MASS
from cbadsl.language.source import Span
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.projection_settings import SERIES
from cbadsl.management.reference_points import equilibrium_quantities, status_points
from cbadsl.management.rule_settings import FORMULAS
from cbadsl.management.trajectory import CONSTANT_CATCH, CONSTANT_F, Plan
from cbadsl.management.yield_per_recruit import YieldCurve
from cbadsl.model.comparison import Section, section_of
from cbadsl.model.model import Model

# The input that multiplies the terminal year's stock before a rule reads it, so that the rule is tried at every size.
STOCK_SIZE = "stock size"
# The input at which equilibria and yield curves are compared. Projections at a constant F read it too.
_TRIAL_F = "trial f"


def advice_sections(model: Model, draws: Mapping[Projection, Sequence[Node]]) -> list[Section]:
    """The sections of the advice. `draws` has each projection's draws, in the order of their seeds."""
    sections = [*_reference_points(model), *_equilibria(model)]
    sections += [_yield_curve(curve) for curve in model.yield_curves.values()]
    projections = {
        projection: _projection(projection, draws[projection]) for projection in model.projections.values()
    }
    sections += [_control_rule(model, rule, projections) for rule in model.rules]
    sections += projections.values()
    return sections


def _reference_points(model: Model) -> Iterator[Section]:
    # Two reference points set the stock's status, so their labels are more than names.
    roles = {name: role for role, name in status_points(model.reference_points).items()}
    for name, point in model.reference_points.items():
        if name in roles:
            section = Section(f"reference_points.{roles[name]}", None, point.written.span, is_searched=True)
        else:
            section = Section("reference_points", name, point.written.span, is_searched=True)
        section.quantities |= point.values
        yield section


def _equilibria(model: Model) -> Iterator[Section]:
    """The highest F that searches try, and the equilibrium at any F, where the advice uses them."""
    if model.equilibria is None:
        return
    if model.reference_points or model.projections:
        max_f = model.get("reference_points.max_f")
        yield Section("searches", span=max_f.span, quantities={"max_f": max_f})
    if any("f" in point.values for point in model.reference_points.values()):
        at_trial_f = equilibrium_quantities(model.equilibria, given(_TRIAL_F))
        quantities = {name: at_trial_f.node(name) for name in at_trial_f.entries}
        yield Section(
            "equilibrium", span=model.spec.stock.origin.span, quantities=quantities, is_searched=True
        )


def _yield_curve(curve: YieldCurve) -> Section:
    """The yield at any F, and the points on the curve."""
    section = section_of(curve.block, is_searched=True)
    section.quantities |= curve.at(given(_TRIAL_F))
    for name, point in curve.points.items():
        for key in point.entries:
            section.quantities[f"{name}.{key}"] = point.node(key)
    return section


def _projection(projection: Projection, draws: Sequence[Node]) -> Section:
    """A projection's settings, its start, its series at any F or catch, its options and its risks."""
    block = projection.block
    section = section_of(block, is_searched=True)
    section.settings["years"] = spell_labels(projection.years.labels)
    section.settings["first_free_year"] = projection.first_free_year
    section.settings["parameters"] = projection.parameters
    section.settings["precision"] = projection.precision
    section.spans["first_free_year"] = block.span_of("interim_years")
    section.workings = {f"draw {number}": node for number, node in enumerate(draws)}

    section.quantities["start"] = projection.start
    section.quantities["feasible"] = projection.feasible
    section.quantities |= _series(projection, CONSTANT_F, "at(f)")
    if CONSTANT_CATCH in projection.plans:
        section.quantities |= _series(projection, CONSTANT_CATCH, "at(catch)")

    for text, node in projection.options.items():
        option = Section("projection.options", text, block.span_of("options"), is_searched=True)
        option.quantities[""] = node
        option.settings["kind"] = "catch" if node.unit == MASS else "f"
        section.parts.append(option)
    for text in projection.risks:
        event = projection.outputs_of(CONSTANT_F)[f"risk {text}"]
        section.parts.append(_risk("projection.risks", text, block.span_of("risks"), event))
    return section


def _series(projection: Projection, plan: Plan, prefix: str) -> dict[str, Node]:
    """The projected series under one plan of fishing."""
    outputs = projection.outputs_of(plan)
    return {f"{prefix}.{name}": outputs[name] for name in SERIES}


def _risk(kind: str, text: str, span: Span, event: Node) -> Section:
    return Section(kind, text, span, quantities={"event": event}, conditions=[event], is_searched=True)


def _control_rule(model: Model, rule: ControlRule, projections: Mapping[Projection, Section]) -> Section:
    """A rule's formulas at any size of the stock, and its requirements."""
    # The label of its projection is only a name. The projection itself is one of the section's parts.
    section = section_of(rule.block, is_searched=True, leaving_out=["projection"])
    section.settings |= {"year": rule.year, "years": len(rule.years), "lag": rule.lag}

    state = rule.projection.dynamics.state
    years = model.axes.year
    is_terminal_year = apply(Operator.EQUAL, labels(years), years.last)
    resized = state * where(is_terminal_year, given(STOCK_SIZE), 1)
    for key in FORMULAS:
        formula: Node | None = getattr(rule, key)
        if formula is not None:
            section.quantities[key] = substitute(formula, {state: resized})
    if rule.plans.yearly:
        section.quantities |= _series(rule.projection, rule.plans.yearly, "each_year")

    for risk, statement in zip(rule.risks, rule.block.origin.statements, strict=True):
        event = risk.projection.outputs_of(rule.plans.constant)[f"require {risk.text}"]
        requirement = _risk("require", risk.text, statement.span, event)
        requirement.settings["probability"] = risk.allowed
        requirement.parts.append(projections[risk.projection])
        section.parts.append(requirement)
    section.parts.append(projections[rule.projection])
    return section
