"""The steps from a control rule to the acceptable catch (CBA)."""

from __future__ import annotations

import math

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation_error import SimulatedValue
from cbadsl.advice.rules.buffers import apply_buffers
from cbadsl.advice.rules.change_limits import limit_change
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.f_for_catch import cannot_yield
from cbadsl.advice.rules.risk_limits import limit_risks
from cbadsl.advice.rules.rule_steps import rule_steps
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.reference_points import over_highest_f


def decide(rule: ControlRule, risks: Risks) -> Decision:
    """The advice of one rule: its formula, then P* and the buffer, the limit on change, and the risk limits."""
    decision = Decision(rule, risks)
    _apply_formula(decision)
    apply_buffers(decision)
    limit_change(decision)
    limit_risks(decision)
    if decision.pending_failure and decision.binding_risk is None:
        raise decision.pending_failure
    if rule.year > rule.projection.first_free_year:
        sentence = msg(
            "No interim year covers {first}, so the F or catch advised for {year} is applied from then on.",
            first=rule.projection.first_free_year,
            year=rule.year,
        )
        decision.steps.append(sentence)
    for year in rule.years:
        _conclude(decision, year)
    _centre_range_on_catch(decision)
    return decision


def _apply_formula(decision: Decision) -> None:
    """Sets the level that the rule's `f` or `catch` gives. A rule with neither starts from the highest F."""
    rule = decision.rule
    decision.is_mean_yield = not decision.sets_catch
    formula = rule.f or rule.catch
    if formula is None:
        decision.set_level(decision.max_f)
        decision.steps.append(msg("The rule takes the highest F that meets its risk limits."))
        return

    level = decision.reading(formula, decision.year_read)
    _check_level(decision, level.value)
    decision.set_level(level.value)
    decision.steps += rule_steps(decision)

    lower = decision.catch_at(decision.levels_with(level.lower))
    upper = decision.catch_at(decision.levels_with(level.upper))
    catch_range = SimulatedValue(decision.catch(), lower, upper)
    if not decision.sets_catch:
        catch_range = catch_range.widened(decision.catch_margin())
    decision.catch_range = catch_range


def _check_level(decision: Decision, level: float) -> None:
    if not 0 <= level < math.inf:
        cause = msg("the control rule gives {level}, which is not possible", level=decision.in_words(level))
        raise decision.failure("bad-rule", cause)
    if not decision.sets_catch and level > decision.max_f:
        cause = over_highest_f(f"{decision.rule.block.origin.address}.f", level, decision.max_f)
        raise decision.failure("bad-rule", cause, msg("for a rule that sets a catch, write `catch = 5000 t`"))


def _conclude(decision: Decision, year: int) -> None:
    """Adds the step that states a year's CBA. It fails the run if the stock cannot yield it."""
    f = decision.f(year)
    catch = decision.catch(year)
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


def _centre_range_on_catch(decision: Decision) -> None:
    """Moves the range to the CBA, which is not the catch that was asked for where fleets with a fixed F land more."""
    assert decision.catch_range is not None
    catch = decision.catch()
    if not math.isclose(decision.catch_range.value, catch, rel_tol=1e-6):
        decision.catch_range = SimulatedValue.exact(catch).widened(decision.catch_margin())
