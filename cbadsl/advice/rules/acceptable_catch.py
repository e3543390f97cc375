"""The steps from a control rule to the acceptable catch (CBA)."""

from __future__ import annotations

import math

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation_error import Estimate
from cbadsl.advice.rules.catch_limits import apply_buffers, cannot_yield, limit_change
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.risk_limits import limit_risks
from cbadsl.advice.rules.rule_steps import rule_steps
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.reference_points import over_highest_f


def decide(rule: ControlRule, risks: Risks) -> Decision:
    decision = Decision(rule, risks)
    _from_rule(decision)
    apply_buffers(decision)
    limit_change(decision)
    limit_risks(decision)
    if decision.unless_lowered and decision.binding is None:
        raise decision.unless_lowered
    if rule.year > rule.projection.first_free_year:
        sentence = msg(
            "No interim year covers {first}, so the F or catch advised for {year} is applied from then on.",
            first=rule.projection.first_free_year,
            year=rule.year,
        )
        decision.steps.append(sentence)
    for year in rule.years:
        _conclude(decision, year)
    _centre_chance(decision)
    return decision


def _from_rule(decision: Decision) -> None:
    rule = decision.rule
    decision.is_mean_yield = not decision.sets_catch
    formula = rule.f or rule.catch
    if formula is None:
        decision.set_level(decision.max_f)
        decision.steps.append(msg("The rule takes the highest F that meets its risk limits."))
        return
    level = decision.reading(formula, rule.year - rule.lag)
    if not 0 <= level.value < math.inf:
        cause = msg(
            "the control rule gives {level}, which is not possible", level=decision.in_words(level.value)
        )
        raise decision.failure("bad-rule", cause)
    if not decision.sets_catch and level.value > decision.max_f:
        cause = over_highest_f(f"{rule.block.origin.address}.f", level.value, decision.max_f)
        raise decision.failure("bad-rule", cause, msg("for a rule that sets a catch, write `catch = 5000 t`"))
    decision.set_level(level.value)
    decision.steps += rule_steps(decision.fitted, rule, decision.read)
    lower, upper = (decision.catch_at(decision.levels_with(end)) for end in (level.lower, level.upper))
    decision.chance = Estimate(decision.catch(), lower, upper)
    if not decision.sets_catch:
        decision.chance = decision.chance.widened(decision.risks.catch_margin(rule, decision.levels))


def _centre_chance(decision: Decision) -> None:
    """The CBA is not the catch that the steps asked for where fleets with a fixed F land more."""
    assert decision.chance is not None
    catch = decision.catch()
    if not math.isclose(decision.chance.value, catch, rel_tol=1e-6):
        margin = decision.risks.catch_margin(decision.rule, decision.levels)
        decision.chance = Estimate.exact(catch).widened(margin)


def _conclude(decision: Decision, year: int) -> None:
    f, catch = decision.f(year), decision.catch(year)
    if not decision.sets_catch:
        sentence = msg(
            "The acceptable catch is the mean yield of {year} over the {count:,} replicates at F = {f:.4f}: {catch:,.0f} t.",
            year=year,
            count=decision.simulation.replicates,
            f=f,
            catch=catch,
        )
    elif f >= decision.max_f * (1 - 1e-9):
        raise cannot_yield(decision, catch, year)
    else:
        sentence = msg(
            "The acceptable catch for {year} is {catch:,.0f} t. The median F that takes it is {f:.4f}.",
            year=year,
            catch=catch,
            f=f,
        )
    decision.steps.append(sentence)
