"""The step that limits how far the catch may change from one year to the next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.simulation_error import SimulatedValue
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.decision import Decision, projected_median
from cbadsl.advice.rules.f_for_catch import f_yielding, set_catch
from cbadsl.dimensions import Role
from cbadsl.estimation.settings import RunFailure
from cbadsl.graph.node import Varying
from cbadsl.graph.shaping import pick
from cbadsl.language.messages import msg


def limit_change(decision: Decision) -> None:
    """Holds each year's catch within `max_increase` and `max_decrease` of the one before."""
    rule = decision.rule
    if not rule.limits_change:
        return
    if rule.previous_catch is None:
        previous = catch_before(decision.simulation, rule.year)
    else:
        previous = decision.reading(rule.previous_catch, rule.year - 1)
    decision.previous_catch = previous.value
    unlimited_level = decision.levels[0]
    for year in rule.years:
        decision.set_level(unlimited_level, year)
        _limit_year(decision, year, previous)
        previous = SimulatedValue.exact(decision.catch(year))


def catch_before(simulation: Simulation, year: int) -> SimulatedValue:
    """What the projection takes in the year before `year`, which is fitted or assumed."""
    projection = simulation.projection
    fitted = simulation.fitted
    landed = fitted.model.get("yield")
    year_before = year - 1
    if year_before > fitted.model.axes.last_year:
        return projected_median(simulation, landed, year_before)
    last_catch = projection.last_catch
    if last_catch is not None and Varying.DRAW not in last_catch.varies_with:
        return SimulatedValue.exact(float(fitted.value(last_catch)))
    if projection.assumes_terminal_fishing:
        return projected_median(simulation, landed, year_before)
    return SimulatedValue.exact(float(fitted.value(pick(landed, Role.YEAR, year_before))))


def rising_no_faster(decision: Decision, levels: Levels) -> Levels:
    """The F of each year, lowered where its catch would break `max_increase`.

    A risk limit lowers every F by one factor, and the stock that it spares can raise the later catches.
    """
    rule = decision.rule
    if rule.max_increase is None or decision.sets_catch:
        return levels
    limited = replace(decision, levels=levels)
    for year, level in zip(rule.years[1:], levels[1:], strict=True):
        limited.set_level(level, year)
        highest = limited.catch(year - 1) * (1 + decision.read(rule.max_increase))
        if 0 < highest < limited.catch(year):
            limited.set_level(f_yielding(limited, highest, year), year)
    return limited.levels


def _allowed_catches(decision: Decision, previous: SimulatedValue) -> tuple[SimulatedValue, SimulatedValue]:
    """The lowest and the highest catch that may follow the previous one."""
    rule = decision.rule
    lowest = SimulatedValue.exact(0.0)
    if rule.max_decrease is not None:
        lowest = previous.times(1 - decision.read(rule.max_decrease))
    highest = SimulatedValue.exact(np.inf)
    if rule.max_increase is not None:
        highest = previous.times(1 + decision.read(rule.max_increase))
    return lowest, highest


def _limit_year(decision: Decision, year: int, previous: SimulatedValue) -> None:
    if previous.value == 0:
        decision.steps.append(msg("The previous catch is 0, so no limit on change applies."))
        return
    lowest, highest = _allowed_catches(decision, previous)
    wanted = decision.catch(year)
    held = float(np.clip(wanted, lowest.value, highest.value))
    if year == decision.rule.year:
        catch_range = decision.catch_range or SimulatedValue.exact(wanted)
        decision.catch_range = catch_range.at_least(lowest).at_most(highest)
        if held != wanted:
            decision.is_mean_yield = False
            decision.catch_before_limit = wanted

    change = wanted / previous.value - 1
    if held == wanted:
        sentence = msg(
            "A catch of {wanted:,.0f} t is a change of {change:+.1%} from the previous {before:,.0f} t, which is allowed.",
            wanted=wanted,
            before=previous.value,
            change=change,
        )
        decision.steps.append(sentence)
        return
    sentence = msg(
        "A catch of {wanted:,.0f} t would be a change of {change:+.1%} from the previous {before:,.0f} t. "
        "The limit of {limit:+.1%} makes it {held:,.0f} t.",
        wanted=wanted,
        before=previous.value,
        change=change,
        limit=held / previous.value - 1,
        held=held,
    )
    decision.steps.append(sentence)
    try:
        set_catch(decision, held, year)
    except RunFailure as failure:
        # A risk limit may yet lower a catch that the stock cannot yield.
        decision.pending_failure = failure
        decision.set_level(decision.max_f, year)
        decision.steps.append(msg("The stock cannot yield that, so F is the highest tried."))
