"""The step in which each `require` may lower the advice."""

from __future__ import annotations

import numpy as np

from cbadsl.advice.projection.risk_search import TOLERANCE, highest_safe, scaled
from cbadsl.advice.projection.simulation_error import SimulatedValue
from cbadsl.advice.projection.trial import Levels
from cbadsl.advice.rules.change_limits import rising_no_faster
from cbadsl.advice.rules.decision import Decision
from cbadsl.estimation.solvers import SolverReport
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.management.rule_settings import Risk

# Where no search was made, the risk is found at these shares of the level, to see where chance could put its limit.
_FACTORS = (0.0, 0.25, 0.5, 0.75, 0.9)
# Under a `precision`, the search stops at this share of it.
_SHARE_OF_PRECISION = 0.05


def limit_risks(decision: Decision) -> None:
    """Applies each risk limit in turn. It fails the run if they set no level, or if lowering F breaks one."""
    rule = decision.rule
    asked = decision.levels
    for risk in rule.risks:
        _RiskLimit(decision, risk).apply()

    if _has_no_level(decision):
        cause = msg(
            "the risk is within its limit even at F = {f}, the highest tried, so it sets no catch",
            f=decision.levels[0],
        )
        hint = msg("give the rule an `f`, or count the risk in a later year")
        raise decision.failure("no-solution", cause, hint)

    for risk in rule.risks:
        value = decision.risks.risk(rule, risk, decision.levels)
        if value > risk.allowed and decision.risks.risk(rule, risk, asked) < value:
            cause = msg("the risk of `{condition}` rises as fishing is lowered", condition=risk.text)
            hint = msg(
                "a `require` can only lower the catch; show this condition under the projection's `risks`"
            )
            raise decision.failure("no-solution", cause, hint)


def _has_no_level(decision: Decision) -> bool:
    """Whether the rule has no formula, and no search has yet lowered F from the highest."""
    return decision.rule.f is None and not decision.sets_catch and decision.solver is None


class _RiskLimit:
    """Lowers every year's level by one factor, to the highest that meets one limit."""

    def __init__(self, decision: Decision, risk: Risk) -> None:
        self._decision = decision
        self._risk = risk
        self._asked = decision.levels
        self._risk_by_factor: dict[float, float] = {}
        self._levels_by_factor = {1.0: self._asked}

    def apply(self) -> None:
        decision = self._decision
        if self._risk_at(1.0) <= self._risk.allowed:
            factor = 1.0
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, within the {allowed:.1%} allowed.",
                **self._figures_at(1.0),
            )
            decision.steps.append(sentence)
        else:
            factor = self._lower()
        highest_catch = self._highest_safe_catch(factor)
        if decision.catch_range is None:
            decision.catch_range = highest_catch
        else:
            decision.catch_range = decision.catch_range.at_most(highest_catch)

    def _lower(self) -> float:
        """Lowers the decision to the highest safe factor, or to no fishing, and gives that factor."""
        decision = self._decision
        allowed = self._risk.allowed
        if not _has_no_level(decision):
            sentence = msg(
                "At {level}, `{condition}` in {count:,} of {total:,} replicates: "
                "a risk of {risk:.2%}, over the {allowed:.1%} allowed.",
                **self._figures_at(1.0),
            )
            decision.steps.append(sentence)

        safe_factor = highest_safe(lambda tried: self._risk_at(tried) <= allowed, self._tolerance)
        is_attainable = safe_factor is not None
        factor = safe_factor or 0.0
        decision.levels = self._levels_at(factor)
        decision.binding_risk = self._risk
        decision.is_mean_yield = not decision.sets_catch
        decision.solver = SolverReport(
            target=allowed,
            result=self._risk_at(factor),
            lower=0.0,
            upper=self._asked[0],
            bound_hit=None if is_attainable else "lower",
        )

        if is_attainable:
            sentence = msg(
                "The most that keeps the risk within {allowed:.1%} is {level}, "
                "at which `{condition}` in {count:,} of {total:,} replicates ({risk:.2%}).",
                **self._figures_at(factor),
            )
        else:
            sentence = msg(
                "Even with no fishing the risk is {risk:.2%}, over the {allowed:.1%} allowed, so F is 0.",
                **self._figures_at(0.0),
            )
            decision.warnings.append(Problem("risk-unattainable", sentence, decision.rule.block.origin.span))
        decision.steps.append(sentence)
        if decision.levels != scaled(self._asked, factor):
            sentence = msg("At that F too, the limit on change holds back the catches of the later years.")
            decision.steps.append(sentence)
        return factor

    @property
    def _tolerance(self) -> float:
        projection = self._risk.projection
        if projection.precision is None or not projection.is_random:
            return TOLERANCE
        return _SHARE_OF_PRECISION * projection.precision

    def _levels_at(self, factor: float) -> Levels:
        if factor not in self._levels_by_factor:
            self._levels_by_factor[factor] = rising_no_faster(self._decision, scaled(self._asked, factor))
        return self._levels_by_factor[factor]

    def _risk_at(self, factor: float) -> float:
        """The risk at a factor, which is then among those that have been tried."""
        decision = self._decision
        risk = decision.risks.risk(decision.rule, self._risk, self._levels_at(factor))
        self._risk_by_factor[factor] = risk
        return risk

    def _figures_at(self, factor: float) -> dict[str, object]:
        """The values of a sentence about the risk at a factor."""
        replicates = self._decision.risks.simulations[self._risk.projection].replicates
        risk = self._risk_at(factor)
        return {
            "level": self._decision.in_words(self._asked[0] * factor),
            "risk": risk,
            "count": round(risk * replicates),
            "condition": self._risk.text,
            "allowed": self._risk.allowed,
            "total": replicates,
        }

    def _highest_safe_catch(self, factor: float) -> SimulatedValue:
        """The catch, between those at which the risk is as far under and over its limit as chance could take it."""
        decision = self._decision
        allowed = self._risk.allowed
        margin = decision.risks.risk_margin(decision.rule, self._risk, decision.levels)
        catch = decision.catch()
        if factor == 1 and self._risk_at(1.0) + margin <= allowed:
            # With no other seed would this limit bind.
            return SimulatedValue(catch, np.inf, np.inf)
        if factor == 0 and self._risk_at(0.0) - margin > allowed:
            # With no other seed would it allow any fishing.
            return SimulatedValue.exact(catch)
        if factor in (0, 1):
            for other_factor in _FACTORS:
                self._risk_at(other_factor)

        risks, catches = self._rising_risks_and_catches()
        found = SimulatedValue.exact(catch)
        if margin:
            lower, upper = np.interp([allowed - margin, allowed + margin], risks, catches)
            found = SimulatedValue(catch, min(float(lower), catch), max(float(upper), catch))
        if decision.sets_catch:
            return found
        return found.widened(decision.catch_margin())

    def _rising_risks_and_catches(self) -> tuple[np.ndarray, list[float]]:
        """The risk and the catch at the factors that were tried, in an order in which the risk never falls."""
        factors = sorted(self._risk_by_factor)
        risks = [self._risk_by_factor[factor] for factor in factors]
        # Where the risk first falls with F, only its rise bears on the highest safe catch.
        safest = int(np.argmin(risks))
        catches = [self._decision.catch_at(self._levels_at(factor)) for factor in factors[safest:]]
        return np.maximum.accumulate(risks[safest:]), catches
