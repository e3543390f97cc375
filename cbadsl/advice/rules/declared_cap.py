"""A cap that is declared on the catch. It leaves the CBA as it is, and is shown beside it."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.advice.rules.decision import Decision
from cbadsl.language.messages import Message, msg
from cbadsl.management.rule_settings import Risk


@dataclass(frozen=True)
class DeclaredCap:
    """A rule's cap in tonnes, and what it does."""

    catch: float
    # It is under the CBA of some year.
    binds: bool
    # If it binds and a catch can be projected: the median F that takes it, and its risk.
    f: float | None = None
    risk: float | None = None

    def in_words(self) -> Message:
        if self.binds:
            return msg(
                "The declared cap of {cap:,.0f} t is lower. It is a decision, not a result of the model.",
                cap=self.catch,
            )
        return msg("The declared cap of {cap:,.0f} t is not reached.", cap=self.catch)


def binding_cap(decision: Decision) -> float | None:
    """The declared cap, if it is under the CBA of any year."""
    rule = decision.rule
    if rule.cap is None:
        return None
    cap = decision.read(rule.cap)
    binds = any(cap < decision.catch(year) for year in rule.years)
    return cap if binds else None


def declared_cap(decision: Decision, risk: Risk | None) -> DeclaredCap | None:
    """The rule's cap, if it has one. Its `risk` is counted as `risk_as_quota` is, so that the two can be compared."""
    rule = decision.rule
    if rule.cap is None:
        return None
    cap = decision.read(rule.cap)
    if not cap >= 0:
        raise decision.failure("bad-rule", msg("the declared cap is {cap} t, which is not possible", cap=cap))
    if binding_cap(decision) is None:
        return DeclaredCap(cap, binds=False)
    plan = rule.plans.quota
    if plan is None:
        return DeclaredCap(cap, binds=True)

    levels = decision.risks.under_cap(rule, decision.levels, cap)
    f = decision.risks.outcome(rule.projection, plan, levels).median_f(rule.year)
    if risk is None:
        return DeclaredCap(cap, binds=True, f=f)
    capped_risk = decision.risks.outcome(risk.projection, plan, levels).risk(risk.text)
    return DeclaredCap(cap, binds=True, f=f, risk=capped_risk)
