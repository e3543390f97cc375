"""Risk and catch against the level of fishing, shared by all the rules, and the search along them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.trial import Levels, Outcome, Trial
from cbadsl.graph.shaping import pick
from cbadsl.management.control_rule import ControlRule, Risk
from cbadsl.management.course import CONSTANT_F, Plan
from cbadsl.management.projection import Projection

# The search for the highest safe level stops when it is known to this share of its value.
TOLERANCE = 1e-4
_BETWEEN = [0.75**step for step in range(17)]


class Risks:
    """One pass over the replicates answers for every rule, so rules that try the same level share it."""

    def __init__(self, rules: Sequence[ControlRule], simulations: Mapping[Projection, Simulation]) -> None:
        self._rules = rules
        self.simulations = simulations
        self._trials: dict[tuple[Projection, Plan], Trial] = {}

    def trial(self, projection: Projection, plan: Plan) -> Trial:
        """Each event under its text, and the yield and F of the years that advice or options are given for."""
        if (projection, plan) not in self._trials:
            years = {year for rule in self._rules if rule.projection is projection for year in rule.years}
            years.add(projection.first_free_year)
            risks = [risk for rule in self._rules for risk in rule.risks if risk.projection is projection]
            events = projection.required | {risk.text: risk.event for risk in risks}
            end = max([*years, *map(projection.horizon, events.values())])
            outputs = {text: projection.resolve(event, plan, end) for text, event in events.items()}
            for name in ("yield", "summary.f"):
                series = projection.course(plan, max(years)).series(projection.context.get(name))
                outputs |= {f"#{name} {year}": pick(series, "year", year) for year in years}
            keep = [f"#summary.f {year}" for year in years if plan is not CONSTANT_F]
            self._trials[projection, plan] = self.simulations[projection].trial(outputs, plan, keep)
        return self._trials[projection, plan]

    def foresee(self, rule: ControlRule, several: Sequence[Levels]) -> None:
        for projection in [rule.projection] if rule.as_quota else rule.projections:
            self.trial(projection, rule.plans.advised).foresee(several)

    def risk(self, rule: ControlRule, risk: Risk, levels: Levels) -> float:
        """As the rule's `require` counts it."""
        return float(self._counted(rule, risk, levels).means[risk.text])

    def risk_margin(self, rule: ControlRule, risk: Risk, levels: Levels) -> float:
        return self._counted(rule, risk, levels).margin(risk.text)

    def risk_as_quota(self, rule: ControlRule, risk: Risk, levels: Levels) -> float | None:
        if rule.plans.quota is None:
            return None
        return float(self._as_quota(rule, risk, levels).means[risk.text])

    def risk_without_fishing(self, risk: Risk) -> float:
        return float(self.trial(risk.projection, CONSTANT_F)(0.0).means[risk.text])

    def quota_levels(self, rule: ControlRule, levels: Levels) -> Levels:
        """What the rule's quota plan takes."""
        if rule.catch is not None:
            return levels
        return *levels, *(self.catch(rule, levels, year) for year in rule.years)

    def under_cap(self, rule: ControlRule, levels: Levels, cap: float) -> Levels:
        """What the rule's quota plan takes if no year's catch is over the cap."""
        if rule.catch is not None:
            return tuple(min(cap, catch) for catch in levels)
        return *levels, *(min(cap, self.catch(rule, levels, year)) for year in rule.years)

    def catch(self, rule: ControlRule, levels: Levels, year: int | None = None) -> float:
        """The mean yield, in the first year of the advice unless another is named."""
        return float(self._advised(rule, levels).means[f"#yield {year or rule.year}"])

    def catch_margin(self, rule: ControlRule, levels: Levels) -> float:
        return self._advised(rule, levels).margin(f"#yield {rule.year}")

    def f(self, rule: ControlRule, levels: Levels, year: int | None = None) -> float:
        """The F of all fleets: its mean, or its median where it is whatever takes a catch."""
        outcome, key = self._advised(rule, levels), f"#summary.f {year or rule.year}"
        return float(outcome.means[key] if rule.catch is None else np.median(outcome.samples[key]))

    def _advised(self, rule: ControlRule, levels: Levels) -> Outcome:
        return self.trial(rule.projection, rule.plans.advised)(*levels)

    def _as_quota(self, rule: ControlRule, risk: Risk, levels: Levels) -> Outcome:
        assert rule.plans.quota is not None
        return self.trial(risk.projection, rule.plans.quota)(*self.quota_levels(rule, levels))

    def _counted(self, rule: ControlRule, risk: Risk, levels: Levels) -> Outcome:
        if rule.as_quota:
            return self._as_quota(rule, risk, levels)
        return self.trial(risk.projection, rule.plans.advised)(*levels)


def scaled(levels: Levels, factor: float) -> Levels:
    return tuple(level * factor for level in levels)


def highest_safe(is_safe: Callable[[float], bool], tolerance: float = TOLERANCE) -> float | None:
    """A factor from 0 to 1, by bisection, since a share of replicates moves in steps.

    1 must be unsafe. The answer is always safe, or None.
    """
    safe, unsafe = 0.0, 1.0
    if not is_safe(0.0):
        # The risk of a low catch is high with no fishing too, so some factors between are tried.
        steps = (pair for pair in pairwise(_BETWEEN) if is_safe(pair[1]))
        unsafe, safe = next(steps, (0.0, 0.0))
        if not safe:
            return None
    while unsafe - safe > tolerance * max(unsafe, tolerance):
        middle = (safe + unsafe) / 2
        if is_safe(middle):
            safe = middle
        else:
            unsafe = middle
    return safe
