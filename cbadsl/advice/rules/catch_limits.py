"""The steps that change a rule's catch: P*, the buffer and the limit on change."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.simulation_error import Estimate, quantile
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.decision import Decision, projected_median, projected_sample
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import SolverReport
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg


def apply_buffers(decision: Decision) -> None:
    rule = decision.rule
    if decision.chance is None or (rule.p_star is None and rule.buffer is None):
        return
    catch = decision.chance
    decision.overfishing_limit = catch.value
    decision.steps.append(
        msg("The overfishing limit, the rule's own catch, is {catch:,.0f} t.", catch=catch.value)
    )
    if rule.p_star is not None:
        catch = _at_p_star(decision, catch)
    if rule.buffer is not None:
        buffer = _share(decision, "buffer", highest=1)
        catch = catch.times(1 - buffer)
        decision.steps.append(
            msg("A buffer of {buffer:.1%} leaves {catch:,.0f} t.", buffer=buffer, catch=catch.value)
        )
    decision.chance = catch
    _set_catch(decision, catch.value, rule.year)


def _at_p_star(decision: Decision, limit: Estimate) -> Estimate:
    rule, simulation = decision.rule, decision.simulation
    p_star = _share(decision, "p_star", highest=0.5)
    catches = projected_sample(simulation, rule.plans.overfishing_limit)
    catch = quantile(catches, p_star, simulation.batches(0, len(catches)))
    decision.is_mean_yield = False
    if np.ptp(catches) <= 1e-9 * catch.value:
        sentence = msg("Every replicate gives the rule the same catch, so P* changes nothing.")
        hint = msg(
            "give the projection a random `start` or `parameters`, and let the rule read the stock by its name"
        )
        decision.warnings.append(Problem("p-star-idle", sentence, rule.block.span_of("p_star"), hint))
    else:
        sentence = msg(
            "With the rule applied to each replicate's own stock, {p_star:.1%} of their catches are under {catch:,.0f} t (P*).",
            p_star=p_star,
            catch=catch.value,
        )
    decision.steps.append(sentence)
    if catch.value > limit.value * (1 + 1e-9):
        decision.steps.append(msg("P* cannot raise the catch, so it stays at the overfishing limit."))
    return catch.at_most(limit)


def _share(decision: Decision, key: str, highest: float) -> float:
    """A formula of the estimates is known only now."""
    share = decision.read(getattr(decision.rule, key))
    if not 0 <= share <= highest:
        cause = msg(
            "`{name}` is {value:.4g}, and must be from 0 to {most:g}", name=key, value=share, most=highest
        )
        raise decision.failure("bad-rule", cause)
    return share


def catch_before(simulation: Simulation, year: int) -> Estimate:
    """What the projection takes in the year before `year`, which is fitted or assumed."""
    projection, fitted = simulation.projection, simulation.fitted
    landed, before = projection.context.get("yield"), year - 1
    if before > projection.context.axes.last_year:
        return projected_median(simulation, landed, before)
    if projection.last_catch is not None and "draw" not in projection.last_catch.varies_with:
        return Estimate.exact(float(fitted.value(projection.last_catch)))
    if projection.assumes_terminal_fishing:
        return projected_median(simulation, landed, before)
    return Estimate.exact(float(fitted.value(pick(landed, "year", before))))


def limit_change(decision: Decision) -> None:
    rule = decision.rule
    if not rule.limits_change:
        return
    if rule.previous_catch is None:
        before = catch_before(decision.simulation, rule.year)
    else:
        before = decision.reading(rule.previous_catch, rule.year - 1)
    decision.previous_catch = before.value
    unlimited = decision.levels[0]
    for year in rule.years:
        decision.set_level(unlimited, year)
        _limit_year(decision, year, before)
        before = Estimate.exact(decision.catch(year))


def rising_no_faster(decision: Decision, levels: Levels) -> Levels:
    """The F of each year, lowered where its catch would break `max_increase`.

    A risk limit lowers every F by one factor, and the stock that it spares can raise the later catches.
    """
    rule = decision.rule
    if rule.max_increase is None or decision.sets_catch:
        return levels
    held = replace(decision, levels=levels)
    for year, level in zip(rule.years[1:], levels[1:], strict=True):
        held.set_level(level, year)
        highest = held.catch(year - 1) * (1 + decision.read(rule.max_increase))
        if 0 < highest < held.catch(year):
            held.set_level(f_yielding(held, highest, year), year)
    return held.levels


def _limit_year(decision: Decision, year: int, before: Estimate) -> None:
    rule = decision.rule
    if before.value == 0:
        decision.steps.append(msg("The previous catch is 0, so no limit on change applies."))
        return
    lowest = before.times(1 - decision.read(rule.max_decrease) if rule.max_decrease else 0)
    highest = (
        before.times(1 + decision.read(rule.max_increase)) if rule.max_increase else Estimate.exact(np.inf)
    )
    wanted = decision.catch(year)
    held = float(np.clip(wanted, lowest.value, highest.value))
    if year == rule.year:
        decision.chance = (decision.chance or Estimate.exact(wanted)).at_least(lowest).at_most(highest)
        decision.is_mean_yield &= held == wanted
    values = {"wanted": wanted, "before": before.value, "change": wanted / before.value - 1}
    if held == wanted:
        sentence = msg(
            "A catch of {wanted:,.0f} t is a change of {change:+.1%} from the previous {before:,.0f} t, which is allowed.",
            **values,
        )
        decision.steps.append(sentence)
        return
    sentence = msg(
        "A catch of {wanted:,.0f} t would be a change of {change:+.1%} from the previous {before:,.0f} t. "
        "The limit of {limit:+.1%} makes it {held:,.0f} t.",
        **values,
        limit=held / before.value - 1,
        held=held,
    )
    decision.steps.append(sentence)
    try:
        _set_catch(decision, held, year)
    except RunFailure as failure:
        # A risk limit may yet lower a catch that the stock cannot yield.
        decision.unless_lowered = failure
        decision.set_level(decision.max_f, year)
        decision.steps.append(msg("The stock cannot yield that, so F is the highest tried."))


def _set_catch(decision: Decision, catch: float, year: int) -> None:
    """For a rule with `f`, by the F whose mean yield it is."""
    if decision.sets_catch:
        decision.set_level(catch, year)
        return
    f = f_yielding(decision, catch, year)
    decision.set_level(f, year)
    decision.solver = SolverReport(catch, decision.catch(year), 0.0, decision.max_f, None)
    if f == 0 and decision.catch(year) > catch:
        decision.steps.append(
            msg("The fleets with a `fixed_f` alone land more than that, so the others are closed.")
        )
    else:
        decision.steps.append(msg("The F whose mean yield is that catch is {f:.4f}.", f=f))


def f_yielding(decision: Decision, catch: float, year: int) -> float:
    from scipy.optimize import brentq

    def gap(f: float) -> float:
        return decision.risks.catch(decision.rule, decision.levels_with(f, year), year) - catch

    # Where earlier years are fished at this F too, the yield may fall again at a higher one.
    upper = decision.level(year) if gap(decision.level(year)) >= 0 else decision.max_f
    if gap(upper) < 0:
        raise cannot_yield(decision, catch, year)
    # Fleets with a fixed F may land more than this catch on their own.
    if gap(0.0) >= 0:
        return 0.0
    return float(brentq(gap, 0, upper, xtol=1e-12))


def cannot_yield(decision: Decision, catch: float, year: int) -> RunFailure:
    cause = msg(
        "the stock cannot yield {catch:,.0f} t in {year}, even at F = {f:.4g}",
        catch=catch,
        year=year,
        f=decision.max_f,
    )
    return decision.failure("catch-not-taken", cause, msg("lower the catch, or add a `require` to the rule"))
