"""A rule's decision and its shape, as the results hold them."""

from __future__ import annotations

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.reference_points.points import measure_name
from cbadsl.advice.rules.catch_parts import catch_parts, projected_at_age
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.declared_cap import declared_cap
from cbadsl.advice.rules.precision_notes import simulation_error, simulation_error_in_words
from cbadsl.advice.rules.rule_shape import TracedRule
from cbadsl.advice.solver_outcome import solver_outcome
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.rule_settings import Risk
from cbadsl.model.model import Model
from cbadsl.results.advice import Advice, AdviceRisk, AdviceYear, RuleCurve, RulePoint, RuleShape
from cbadsl.results.common import Interval
from cbadsl.results.values import numbers


def describe_advice(decision: Decision, simulation: Simulation) -> Advice:
    """One entry of `advice`. `simulation` has the file's own number of replicates, which the yearly tables use."""
    rule = decision.rule
    risks = {risk: _three_risks(decision, risk) for risk in rule.risks}
    # The risk that heads the advice: the one that binds, or else the first.
    main_risk = decision.binding_risk or next(iter(rule.risks), None)
    main = risks[main_risk] if main_risk else None
    by_year = [AdviceYear(year=year, f=decision.f(year), catch=decision.catch(year)) for year in rule.years]
    catch = decision.catch()
    cap = declared_cap(decision, main_risk)
    parts = catch_parts(decision)
    catch_range = simulation_error(decision)

    steps = list(decision.steps)
    if main:
        steps += _risk_steps(decision, main)
    if cap:
        steps.append(cap.in_words())
    if catch_range:
        steps.append(simulation_error_in_words(decision, catch_range))

    return Advice(
        name=rule.name,
        year=rule.year,
        f=decision.f(),
        catch=catch,
        risk=main.risk if main else None,
        risk_as_quota=main.risk_as_quota if main else None,
        risk_without_fishing=main.risk_without_fishing if main else None,
        risk_as="quota" if rule.as_quota or decision.sets_catch else "f",
        risk_condition=main.condition if main else None,
        risks=list(risks.values()),
        by_year=by_year,
        projection=rule.projection.label,
        replicates=decision.simulation.replicates,
        cap=cap.catch if cap else None,
        cap_reason=rule.cap_reason if cap else None,
        capped_catch=min(cap.catch, catch) if cap else catch,
        capped_f=cap.f if cap else None,
        capped_risk=cap.risk if cap else None,
        by_age=parts.by_age,
        by_fleet=parts.by_fleet,
        overfishing_limit=decision.overfishing_limit,
        previous_catch=decision.previous_catch,
        change_limit_binds=decision.catch_before_limit is not None if rule.limits_change else None,
        catch_before_limit=decision.catch_before_limit if rule.f or rule.catch else None,
        solver=solver_outcome(decision.solver),
        simulation_error=Interval(lower=catch_range.lower, upper=catch_range.upper) if catch_range else None,
        at_age=projected_at_age(decision, simulation),
        steps=steps,
    )


def _three_risks(decision: Decision, risk: Risk) -> AdviceRisk:
    """A condition's risk as the rule counts it, with the catch taken in full, and with no fishing."""
    risks = decision.risks
    return AdviceRisk(
        condition=risk.text,
        allowed=risk.allowed,
        risk=risks.risk(decision.rule, risk, decision.levels),
        risk_as_quota=risks.risk_as_quota(decision.rule, risk, decision.levels),
        risk_without_fishing=risks.risk_without_fishing(risk),
    )


def _risk_steps(decision: Decision, main: AdviceRisk) -> list[Message]:
    steps = []
    if decision.rule.as_quota and not decision.sets_catch:
        steps.append(msg("Each risk above is counted with the mean yield at that F taken in full."))
    if main.risk_as_quota is not None:
        sentence = msg(
            "If this catch is taken in full, the risk is {quota:.2%}. With no fishing it is {unfished:.2%}.",
            quota=main.risk_as_quota,
            unfished=main.risk_without_fishing,
        )
        steps.append(sentence)
    return steps


def describe_rule_shape(model: Model, rule: ControlRule, traced: TracedRule) -> RuleShape:
    """A rule's F against the biomass. The terminal year is marked on it if that is the year that the rule reads."""
    assert rule.block.f is not None
    current = None
    if rule.year - rule.lag == model.axes.last_year:
        current = RulePoint(ssb=traced.terminal_biomass, f=traced.terminal_f)
    return RuleShape(
        name=rule.name,
        definition=spell(rule.block.f),
        measure=measure_name(model),
        curve=RuleCurve(ssb=numbers(traced.biomass), f=numbers(traced.f)),
        current=current,
    )
