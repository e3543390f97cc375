"""The step in which each `require` may lower the advice."""

from __future__ import annotations

from typing import Any

import numpy as np

from cbadsl.advice.projection.risk_search import TOLERANCE, highest_safe, scaled
from cbadsl.advice.projection.simulation_error import Estimate
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.catch_limits import rising_no_faster
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.solvers import SolverReport
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.control_rule import Risk

# Where no search was made, the risk is found at these shares of the level, to see where chance could put its limit.
_FACTORS = (0.0, 0.25, 0.5, 0.75, 0.9)
# Under a `precision`, the search stops at this share of it.
_SHARE_OF_PRECISION = 0.05


def limit_risks(decision: Decision) -> None:
    rule, risks = decision.rule, decision.risks
    asked = decision.levels
    for risk in rule.risks:
        _RiskLimit(decision, risk).apply()
    if _is_open(decision):
        cause = msg(
            "the risk is within its limit even at F = {f}, the highest tried, so it sets no catch",
            f=decision.levels[0],
        )
        hint = msg("give the rule an `f`, or count the risk in a later year")
        raise decision.failure("no-solution", cause, hint)
    for risk in rule.risks:
        value = risks.risk(rule, risk, decision.levels)
        if value > risk.allowed and risks.risk(rule, risk, asked) < value:
            cause = msg("the risk of `{condition}` rises as fishing is lowered", condition=risk.text)
            hint = msg(
                "a `require` can only lower the catch; show this condition under the projection's `risks`"
            )
            raise decision.failure("no-solution", cause, hint)


def _is_open(decision: Decision) -> bool:
    """Whether nothing has yet set the level."""
    return decision.rule.f is None and not decision.sets_catch and decision.solver is None


class _RiskLimit:
    """Lowers every year's level by one factor, to the highest that meets the limit."""

    def __init__(self, decision: Decision, risk: Risk) -> None:
        self._decision = decision
        self._risk = risk
        self._asked = decision.levels
        self._tried: dict[float, float] = {}
        self._lowered = {1.0: self._asked}

    def apply(self) -> None:
        decision, allowed = self._decision, self._risk.allowed
        factor = 1.0
        if self._at(1.0) <= allowed:
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, within the {allowed:.1%} allowed.",
                **self._counted(1.0),
            )
            decision.steps.append(sentence)
        else:
            factor = self._lower()
        chance = self._chance(factor)
        decision.chance = decision.chance.at_most(chance) if decision.chance else chance

    def _lower(self) -> float:
        decision, allowed = self._decision, self._risk.allowed
        if not _is_open(decision):
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, over the {allowed:.1%} allowed.",
                **self._counted(1.0),
            )
            decision.steps.append(sentence)
        found = highest_safe(lambda tried: self._at(tried) <= allowed, self._tolerance)
        attainable = found is not None
        factor = found or 0.0
        decision.levels = self._levels(factor)
        decision.binding = self._risk
        decision.is_mean_yield = not decision.sets_catch
        decision.solver = SolverReport(
            allowed, self._at(factor), 0.0, self._asked[0], None if attainable else "lower"
        )
        if attainable:
            sentence = msg(
                "The most that keeps the risk within {allowed:.1%} is {level}, "
                "at which `{condition}` in {count:,} of {total:,} replicates ({risk:.2%}).",
                **self._counted(factor),
            )
        else:
            sentence = msg(
                "Even with no fishing the risk is {risk:.2%}, over the {allowed:.1%} allowed, so F is 0.",
                **self._counted(0.0),
            )
            decision.warnings.append(Problem("risk-unattainable", sentence, decision.rule.block.origin.span))
        decision.steps.append(sentence)
        if decision.levels != scaled(self._asked, factor):
            decision.steps.append(
                msg("At that F too, the limit on change holds back the catches of the later years.")
            )
        return factor

    @property
    def _tolerance(self) -> float:
        projection = self._risk.projection
        if projection.precision is None or not projection.is_random:
            return TOLERANCE
        return _SHARE_OF_PRECISION * projection.precision

    def _levels(self, factor: float) -> Levels:
        if factor not in self._lowered:
            self._lowered[factor] = rising_no_faster(self._decision, scaled(self._asked, factor))
        return self._lowered[factor]

    def _at(self, factor: float) -> float:
        decision = self._decision
        self._tried[factor] = decision.risks.risk(decision.rule, self._risk, self._levels(factor))
        return self._tried[factor]

    def _counted(self, factor: float) -> dict[str, Any]:
        total = self._decision.risks.simulations[self._risk.projection].replicates
        return {
            "level": self._decision.in_words(self._asked[0] * factor),
            "risk": self._at(factor),
            "count": round(self._at(factor) * total),
            "condition": self._risk.text,
            "allowed": self._risk.allowed,
            "total": total,
        }

    def _chance(self, factor: float) -> Estimate:
        """The catches at which the risk is as far under and over its limit as chance could take it."""
        decision, allowed = self._decision, self._risk.allowed
        margin = decision.risks.risk_margin(decision.rule, self._risk, decision.levels)
        catch = decision.catch()
        if factor == 1 and self._at(1.0) + margin <= allowed:
            return Estimate(catch, np.inf, np.inf)
        if factor == 0 and self._at(0.0) - margin > allowed:
            return Estimate.exact(catch)
        if factor in (0, 1):
            for other in _FACTORS:
                self._at(other)
        factors = sorted(self._tried)
        # Where the risk first falls with F, only its rise bears on the highest safe catch.
        factors = factors[int(np.argmin([self._tried[tried] for tried in factors])) :]
        risks = np.maximum.accumulate([self._tried[tried] for tried in factors])
        catches = [decision.catch_at(self._levels(tried)) for tried in factors]
        lower, upper = (
            np.interp([allowed - margin, allowed + margin], risks, catches) if margin else (catch, catch)
        )
        found = Estimate(catch, min(float(lower), catch), max(float(upper), catch))
        if decision.sets_catch:
            return found
        return found.widened(decision.risks.catch_margin(decision.rule, decision.levels))
