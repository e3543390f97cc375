"""What the checks of one piece of advice share."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

from cbadsl.advice.projection.parameter_sets import Draws
from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

# Another CBA is worth a warning if it differs by more than this share.
LARGE_CHANGE = 0.05


class Review:
    def __init__(self, decision: Decision, draws: Draws) -> None:
        self.decision = decision
        self.rule = decision.rule
        self.fitted = decision.fitted
        self.draws = draws

    @cached_property
    def central(self) -> CentralSimulation:
        return CentralSimulation(self.fitted, self.rule.projection, self.draws)

    def catch_if(self, **changes: Any) -> float | None:
        """The CBA of the rule with some changes, on the same replicates. None if that rule gives none."""
        other = replace(self.rule, **changes)
        try:
            return decide(other, Risks([other], self.decision.risks.simulations)).catch()
        except RunFailure:
            return None

    def is_far_from(self, other: float | None, share: float = LARGE_CHANGE) -> bool:
        """Whether another rule's CBA differs from this one's, or that rule gives none."""
        return other is None or differs(self.decision.catch(), other, share)

    def warning(self, code: str, cause: Message, hint: Message, span: Span | None = None) -> Problem:
        return about(self.decision, Problem(code, cause, span or self.rule.block.origin.span, hint))


def about(decision: Decision, problem: Problem) -> Problem:
    """Names the rule, where there are several."""
    if len(decision.fitted.model.rules) == 1:
        return problem
    cause = msg("in `{name}`, {warning}", name=decision.rule.name, warning=problem.message)
    return replace(problem, message=cause)


def differs(catch: float, other: float, share: float = LARGE_CHANGE) -> bool:
    return abs(catch - other) > share * min(catch, other)


def beside(cause: Message, catch: float, other: float | None) -> Message:
    """`cause` ends in the change that would give the `other` CBA."""
    if other is None:
        return msg(
            "{cause}, the rule would give no CBA, in place of {catch:,.0f} t", cause=cause, catch=catch
        )
    if round(other) == round(catch):
        return msg("{cause}, the CBA would be the same", cause=cause)
    return msg(
        "{cause}, the CBA would be {other:,.0f} t and not {catch:,.0f} t",
        cause=cause,
        other=other,
        catch=catch,
    )
