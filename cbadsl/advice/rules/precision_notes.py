"""What the results say of a CBA's simulation error: its range, a sentence, and any warnings."""

from __future__ import annotations

from cbadsl.advice.projection.simulation_error import SimulatedValue
from cbadsl.advice.rules.decision import Decision
from cbadsl.advice.rules.precision import imprecision, precision_asked, rarer_share
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg

# A range wider than this share of the catch is warned of.
_WIDE = 0.2
# A risk limit that allows fewer replicates than this cannot be measured.
_FEWEST_EVENTS = 5


def simulation_error(decision: Decision) -> SimulatedValue | None:
    """The first year's CBA with its 95% range; None if chance cannot move it."""
    catch = decision.catch_range
    assert catch is not None
    if catch.width <= 1e-6 * catch.value:
        return None
    return catch


def simulation_error_in_words(decision: Decision, catch: SimulatedValue) -> Message:
    simulation = decision.simulation
    if simulation.sets:
        return msg(
            "With {count:,} replicates and {sets:,} sets of parameters, chance alone could put this catch anywhere "
            "from about {lower:,.0f} to {upper:,.0f} t (95%).",
            count=simulation.replicates,
            sets=len(simulation.sets.thetas),
            lower=catch.lower,
            upper=catch.upper,
        )
    return msg(
        "With {count:,} replicates, chance alone could put this catch anywhere from about {lower:,.0f} to "
        "{upper:,.0f} t (95%). More replicates narrow that range.",
        count=simulation.replicates,
        lower=catch.lower,
        upper=catch.upper,
    )


def precision_warnings(decision: Decision) -> list[Problem]:
    """Warnings of too few replicates for a risk limit, and of a CBA that chance could move far."""
    return _few_replicates(decision) + _imprecise_catch(decision)


def _few_replicates(decision: Decision) -> list[Problem]:
    problems = []
    for risk in decision.rule.risks:
        count = decision.risks.simulations[risk.projection].replicates
        if risk.projection.is_random and 0 < rarer_share(risk) * count < _FEWEST_EVENTS:
            cause = msg(
                "a risk of {allowed:.1%} cannot be measured with so few replicates: {count:,}",
                allowed=risk.allowed,
                count=count,
            )
            problems.append(Problem("few-replicates", cause, risk.projection.block.span_of("replicates")))
    return problems


def _imprecise_catch(decision: Decision) -> list[Problem]:
    catch = simulation_error(decision)
    if catch is None:
        return []
    block = decision.rule.projection.block
    sentence = simulation_error_in_words(decision, catch)
    if imprecision(decision) > 1:
        cause = msg("The precision asked for was not reached. {range}", range=sentence)
        hint = msg(
            "raise `max_replicates`, or the number of draws of the parameters, or ask for less precision"
        )
        return [Problem("imprecise-catch", cause, block.span_of("precision"), hint)]
    if precision_asked(decision.rule) is None and catch.width > _WIDE * catch.value:
        hint = msg("`precision = 5%` in the projection adds as many as are needed")
        return [Problem("imprecise-catch", sentence, block.span_of("replicates"), hint)]
    return []
