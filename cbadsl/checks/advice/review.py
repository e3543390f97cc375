"""What the checks of one piece of advice share."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import CentralSimulation
from cbadsl.advice.rules.acceptable_catch import decide
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.settings import RunFailure
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.management.control_rule import ControlRule

# Another CBA is worth a warning if it differs by more than this share.
LARGE_CHANGE = 0.05


class Review:
    """One decision while it is checked."""

    def __init__(self, decision: Decision) -> None:
        self.decision = decision
        self.rule = decision.rule
        self.fitted = decision.fitted
        self.model = decision.fitted.model

    @cached_property
    def central(self) -> CentralSimulation:
        """The rule's projection at the estimates."""
        return CentralSimulation(self.fitted, self.rule.projection)

    def risks_of(self, other_rule: ControlRule) -> Risks:
        """The risks of another rule, on the same replicates."""
        return Risks([other_rule], self.decision.risks.simulations)

    def catch_under(self, other_rule: ControlRule) -> float | None:
        """The CBA of another rule, on the same replicates. None if that rule gives none."""
        try:
            return decide(other_rule, self.risks_of(other_rule)).catch()
        except RunFailure:
            return None

    def is_far_from(self, other_catch: float | None, share: float = LARGE_CHANGE) -> bool:
        """Whether another rule's CBA differs from this one's, or that rule gives none."""
        return other_catch is None or differs(self.decision.catch(), other_catch, share)

    def warning(self, code: str, cause: Message, hint: Message, span: Span | None = None) -> Problem:
        """A warning about this decision. Its place is the rule, unless another is given."""
        return naming_rule(self.decision, Problem(code, cause, span or self.rule.block.origin.span, hint))


def naming_rule(decision: Decision, problem: Problem) -> Problem:
    """The problem with the name of the decision's rule, where there are several."""
    if len(decision.fitted.model.rules) == 1:
        return problem
    cause = msg("in `{name}`, {warning}", name=decision.rule.name, warning=problem.message)
    return replace(problem, message=cause)


def differs(value: float, other: float, share: float = LARGE_CHANGE) -> bool:
    """Whether two values differ by more than a share of the smaller."""
    return abs(value - other) > share * min(value, other)


def with_both_catches(cause: Message, catch: float, other: float | None) -> Message:
    """Ends a sentence with the two CBAs. `cause` ends in the change that would give the `other` one."""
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
