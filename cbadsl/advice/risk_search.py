"""Risk and catch against the level of a constant plan, shared by all the rules, and the searches along them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cbadsl.advice.simulation import Simulation, Trial
from cbadsl.graph.shaping import pick
from cbadsl.models.control_rule import ControlRule, Risk
from cbadsl.models.course import Plan
from cbadsl.models.projection import Projection

# The search for the highest safe level stops when it is known to this share of its value.
_TOLERANCE = 1e-4


class Risks:
    """One pass over the replicates answers for every rule, so rules that try the same level share it."""

    def __init__(self, rules: Sequence[ControlRule], simulations: Mapping[Projection, Simulation]) -> None:
        self._rules, self._simulations = rules, simulations
        self._trials: dict[tuple[Projection, Plan], Trial] = {}
        # Each risk at every level tried so far.
        self.found: dict[Risk, dict[float, float]] = {risk: {} for rule in rules for risk in rule.risks}

    def _trial(self, projection: Projection, plan: Plan) -> Trial:
        if (projection, plan) not in self._trials:
            years = {rule.year for rule in self._rules if rule.projection is projection}
            end = max([*years, *map(projection.horizon, projection.required.values())])
            outputs = {text: projection.resolve(e, plan, end) for text, e in projection.required.items()}
            for year in years:
                for name in ("yield", "summary.f"):
                    series = projection.course(plan, year).series(projection.context.get(name))
                    outputs[f"#{name} {year}"] = pick(series, "year", year)
                outputs[f"#square {year}"] = outputs[f"#yield {year}"] ** 2
            keep = [f"#summary.f {year}" for year in years if plan.level != "f"]
            self._trials[projection, plan] = self._simulations[projection].trial(outputs, plan, keep)
        return self._trials[projection, plan]

    def foresee(self, rule: ControlRule, levels: Sequence[float]) -> None:
        for projection in dict.fromkeys([rule.projection, *(risk.projection for risk in rule.risks)]):
            self._trial(projection, rule.constant_plan).foresee(levels)

    def risk(self, rule: ControlRule, risk: Risk, level: float) -> float:
        self.found[risk][level] = float(
            self._trial(risk.projection, rule.constant_plan)(level).means[risk.text]
        )
        return self.found[risk][level]

    def catch(self, rule: ControlRule, level: float) -> float:
        """The mean yield in the rule's year."""
        return float(self._trial(rule.projection, rule.constant_plan)(level).means[f"#yield {rule.year}"])

    def catch_error(self, rule: ControlRule, level: float) -> float:
        """The standard error of that mean. Replicates that share a set of parameters count as one."""
        simulation = self._simulations[rule.projection]
        squares = float(self._trial(rule.projection, rule.constant_plan)(level).means[f"#square {rule.year}"])
        return math.sqrt(max(squares - self.catch(rule, level) ** 2, 0) / simulation.independent)

    def independent(self, risk: Risk) -> int:
        return self._simulations[risk.projection].independent

    def f(self, rule: ControlRule, level: float) -> float:
        """The level itself, or the median F that takes it if it is a catch."""
        if rule.catch is None:
            return level
        return float(
            np.median(
                self._trial(rule.projection, rule.constant_plan)(level).samples[f"#summary.f {rule.year}"]
            )
        )


def highest_safe(is_safe: Callable[[float], bool], upper: float) -> float:
    """By bisection, since a share of replicates moves in steps. 0 must be safe, and the answer always is."""
    safe, unsafe = 0.0, upper
    while unsafe - safe > _TOLERANCE * max(unsafe, _TOLERANCE * upper):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
    return safe
