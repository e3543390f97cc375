"""Risk and catch against the level of fishing, shared by all the rules, and the search along them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Levels, Outcome, Trial
from cbadsl.dimensions import Role
from cbadsl.graph.shaping import pick
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.projection import Projection
from cbadsl.management.rule_settings import Risk
from cbadsl.management.trajectory import CONSTANT_F, Plan

# The search for the highest safe level stops when it is known to this share of its value.
TOLERANCE = 1e-4
# Where no fishing is unsafe too, these factors are tried in turn for one that is safe.
_FALLING_FACTORS = [0.75**step for step in range(17)]


def _risk_key(condition: str) -> str:
    return f"risk of {condition}"


def _yield_key(year: int) -> str:
    return f"yield in {year}"


def _f_key(year: int) -> str:
    return f"f in {year}"


@dataclass(frozen=True)
class RiskOutcome:
    """What one level of fishing gives: the risk of each condition, and the yield and F of some `years`.

    A margin is half the width of the 95% range that is due to the replicates.
    """

    _outcome: Outcome
    years: Collection[int]

    def risk(self, condition: str) -> float:
        return float(self._outcome.means[_risk_key(condition)])

    def risk_margin(self, condition: str) -> float:
        return self._outcome.margin(_risk_key(condition))

    def mean_yield(self, year: int) -> float:
        return float(self._outcome.means[_yield_key(year)])

    def yield_margin(self, year: int) -> float:
        return self._outcome.margin(_yield_key(year))

    def mean_f(self, year: int) -> float:
        return float(self._outcome.means[_f_key(year)])

    def median_f(self, year: int) -> float:
        """It is not kept for a constant F."""
        return float(np.median(self._outcome.samples[_f_key(year)]))


class Risks:
    """The risks and catches of some rules. One pass over the replicates answers for all that try the same level."""

    def __init__(self, rules: Sequence[ControlRule], simulations: Mapping[Projection, Simulation]) -> None:
        self._rules = rules
        self.simulations = simulations
        self._trials: dict[tuple[Projection, Plan], Trial] = {}

    def outcome(self, projection: Projection, plan: Plan, levels: Levels) -> RiskOutcome:
        """What a plan gives at some levels."""
        return RiskOutcome(self._trial(projection, plan)(*levels), self._years(projection))

    def run_together(self, rule: ControlRule, several: Sequence[Levels]) -> None:
        """Runs in one pass some levels whose risks and catches will be asked for."""
        projections = [rule.projection] if rule.as_quota else rule.projections
        for projection in projections:
            self._trial(projection, rule.plans.advised).run_together(several)

    def risk(self, rule: ControlRule, risk: Risk, levels: Levels) -> float:
        """The risk as the rule's `require` counts it."""
        return self._as_counted(rule, risk, levels).risk(risk.text)

    def risk_margin(self, rule: ControlRule, risk: Risk, levels: Levels) -> float:
        return self._as_counted(rule, risk, levels).risk_margin(risk.text)

    def risk_as_quota(self, rule: ControlRule, risk: Risk, levels: Levels) -> float | None:
        """The risk if the catch is taken in full; None where a catch cannot be projected."""
        if rule.plans.quota is None:
            return None
        return self._as_quota(rule, risk, levels).risk(risk.text)

    def risk_without_fishing(self, risk: Risk) -> float:
        return self.outcome(risk.projection, CONSTANT_F, (0.0,)).risk(risk.text)

    def quota_levels(self, rule: ControlRule, levels: Levels) -> Levels:
        """What the rule's quota plan takes: the levels and then, for a rule with `f`, each year's catch."""
        if rule.catch is not None:
            return levels
        catches = [self.catch(rule, levels, year) for year in rule.years]
        return (*levels, *catches)

    def under_cap(self, rule: ControlRule, levels: Levels, cap: float) -> Levels:
        """What the rule's quota plan takes if no year's catch is over the cap."""
        if rule.catch is not None:
            return tuple(min(cap, catch) for catch in levels)
        catches = [min(cap, self.catch(rule, levels, year)) for year in rule.years]
        return (*levels, *catches)

    def catch(self, rule: ControlRule, levels: Levels, year: int | None = None) -> float:
        """The mean yield, in the first year of the advice unless another is named."""
        return self._as_advised(rule, levels).mean_yield(year or rule.year)

    def catch_margin(self, rule: ControlRule, levels: Levels) -> float:
        return self._as_advised(rule, levels).yield_margin(rule.year)

    def f(self, rule: ControlRule, levels: Levels, year: int | None = None) -> float:
        """The F of all fleets: its mean, or its median where it is whatever takes a catch."""
        outcome = self._as_advised(rule, levels)
        if rule.catch is None:
            return outcome.mean_f(year or rule.year)
        return outcome.median_f(year or rule.year)

    def _as_advised(self, rule: ControlRule, levels: Levels) -> RiskOutcome:
        return self.outcome(rule.projection, rule.plans.advised, levels)

    def _as_quota(self, rule: ControlRule, risk: Risk, levels: Levels) -> RiskOutcome:
        assert rule.plans.quota is not None
        return self.outcome(risk.projection, rule.plans.quota, self.quota_levels(rule, levels))

    def _as_counted(self, rule: ControlRule, risk: Risk, levels: Levels) -> RiskOutcome:
        if rule.as_quota:
            return self._as_quota(rule, risk, levels)
        return self.outcome(risk.projection, rule.plans.advised, levels)

    def _years(self, projection: Projection) -> set[int]:
        """The years that advice or options are given for."""
        years = {year for rule in self._rules if rule.projection is projection for year in rule.years}
        years.add(projection.first_free_year)
        return years

    def _trial(self, projection: Projection, plan: Plan) -> Trial:
        if (projection, plan) not in self._trials:
            self._trials[projection, plan] = self._new_trial(projection, plan)
        return self._trials[projection, plan]

    def _new_trial(self, projection: Projection, plan: Plan) -> Trial:
        """A trial of everything that a `RiskOutcome` gives."""
        simulation = self.simulations[projection]
        model = simulation.fitted.model
        years = self._years(projection)
        events = dict(projection.required)
        for rule in self._rules:
            events |= {risk.text: risk.event for risk in rule.risks if risk.projection is projection}
        end = max([*years, *map(projection.horizon, events.values())])

        outputs = {_risk_key(text): projection.resolve(event, plan, end) for text, event in events.items()}
        trajectory = projection.trajectory(plan, max(years))
        yields = trajectory.series(model.get("yield"))
        outputs |= {_yield_key(year): pick(yields, Role.YEAR, year) for year in years}
        fishing = trajectory.series(model.get("summary.f"))
        outputs |= {_f_key(year): pick(fishing, Role.YEAR, year) for year in years}

        keep = [] if plan is CONSTANT_F else [_f_key(year) for year in years]
        return simulation.trial(outputs, plan, keep)


def scaled(levels: Levels, factor: float) -> Levels:
    return tuple(level * factor for level in levels)


def highest_safe(is_safe: Callable[[float], bool], tolerance: float = TOLERANCE) -> float | None:
    """The highest safe factor from 0 to 1, by bisection, since a share of replicates moves in steps.

    1 must be unsafe. The answer is always safe, or None.
    """
    bracket = _safe_and_unsafe(is_safe)
    if bracket is None:
        return None
    safe, unsafe = bracket
    while unsafe - safe > tolerance * max(unsafe, tolerance):
        middle = (safe + unsafe) / 2
        if is_safe(middle):
            safe = middle
        else:
            unsafe = middle
    return safe


def _safe_and_unsafe(is_safe: Callable[[float], bool]) -> tuple[float, float] | None:
    """A safe factor and a higher one that is unsafe; None if no safe one is found."""
    if is_safe(0.0):
        return 0.0, 1.0
    # The risk of a low catch is high with no fishing too, so some factors between are tried.
    for higher, lower in pairwise(_FALLING_FACTORS):
        if is_safe(lower):
            return lower, higher
    return None
