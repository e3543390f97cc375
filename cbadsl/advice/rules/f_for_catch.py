"""Turns a catch into a decision's level: for a rule with `f`, the F whose mean yield it is."""

from __future__ import annotations

from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import SolverReport
from cbadsl.language.messages import msg


def set_catch(decision: Decision, catch: float, year: int) -> None:
    """Sets the level, from `year` on, that gives this catch in that year."""
    if decision.sets_catch:
        decision.set_level(catch, year)
        return
    f = f_yielding(decision, catch, year)
    decision.set_level(f, year)
    landed = decision.catch(year)
    decision.solver = SolverReport(
        target=catch, result=landed, lower=0.0, upper=decision.max_f, bound_hit=None
    )
    if f == 0 and landed > catch:
        sentence = msg("The fleets with a `fixed_f` alone land more than that, so the others are closed.")
    else:
        sentence = msg("The F whose mean yield is that catch is {f:.4f}.", f=f)
    decision.steps.append(sentence)


def f_yielding(decision: Decision, catch: float, year: int) -> float:
    """The F, from `year` on, whose mean yield in that year is `catch`. It fails the run if there is none."""
    from scipy.optimize import brentq

    def excess(f: float) -> float:
        return decision.risks.catch(decision.rule, decision.levels_with(f, year), year) - catch

    # Where earlier years are fished at this F too, the yield may fall again at a higher one.
    present_f = decision.level(year)
    upper = present_f if excess(present_f) >= 0 else decision.max_f
    if excess(upper) < 0:
        raise cannot_yield(decision, catch, year)
    # Fleets with a fixed F may land more than this catch on their own.
    if excess(0.0) >= 0:
        return 0.0
    return float(brentq(excess, 0, upper, xtol=1e-12))


def cannot_yield(decision: Decision, catch: float, year: int) -> RunFailure:
    """The failure of a catch that the stock cannot yield."""
    cause = msg(
        "the stock cannot yield {catch:,.0f} t in {year}, even at F = {f:.4g}",
        catch=catch,
        year=year,
        f=decision.max_f,
    )
    return decision.failure("catch-not-taken", cause, msg("lower the catch, or add a `require` to the rule"))
