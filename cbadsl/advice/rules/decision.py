"""What a control rule has decided so far. Each step from the rule to the CBA changes it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.simulation_error import Estimate, quantile
from cbadsl.advice.projection.trial import Levels
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import SolverReport
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.management.control_rule import ControlRule, Risk


@dataclass(eq=False)
class Decision:
    """`levels` are an F, or for a rule with `catch` tonnes, for each key of the rule's plan.

    `chance` is the first year's catch, with the range in which another seed could put it.
    `is_mean_yield` says that this catch follows from an F, and not the F from a catch.
    `unless_lowered` is a failure that stands if no risk limit lowers the advice.
    """

    rule: ControlRule
    risks: Risks
    levels: Levels = ()
    chance: Estimate | None = None
    is_mean_yield: bool = False
    overfishing_limit: float | None = None
    previous_catch: float | None = None
    binding: Risk | None = None
    solver: SolverReport | None = None
    unless_lowered: RunFailure | None = None
    steps: list[Message] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    _readings: dict[tuple[Node, int], Estimate] = field(default_factory=dict)

    @property
    def simulation(self) -> Simulation:
        return self.risks.simulations[self.rule.projection]

    @property
    def fitted(self) -> Fitted:
        return self.simulation.fitted

    @property
    def sets_catch(self) -> bool:
        return self.rule.catch is not None

    @cached_property
    def max_f(self) -> float:
        return float(self.fitted.value(self.rule.projection.max_f))

    def level(self, year: int) -> float:
        return self.levels[min(year - self.rule.year, len(self.levels) - 1)]

    def set_level(self, level: float, year: int | None = None) -> None:
        """From this year of the advice on."""
        self.levels = self.levels_with(level, year)

    def levels_with(self, level: float, year: int | None = None) -> Levels:
        earlier = self.levels[: year - self.rule.year] if year else ()
        return *earlier, *[level] * (len(self.rule.plans.advised.keys) - len(earlier))

    def catch(self, year: int | None = None) -> float:
        year = year or self.rule.year
        if not self.sets_catch:
            return self.risks.catch(self.rule, self.levels, year)
        # Fleets with a fixed F fish on when the rule asks for less.
        if self.rule.projection.dynamics.fixed_efforts:
            return max(self.level(year), self.risks.catch(self.rule, self.levels_with(0.0, year), year))
        return self.level(year)

    def catch_at(self, levels: Levels) -> float:
        """In the first year."""
        return levels[0] if self.sets_catch else self.risks.catch(self.rule, levels)

    def f(self, year: int | None = None) -> float:
        year = year or self.rule.year
        if self.sets_catch:
            return self.risks.f(self.rule, self.levels, year)
        # Fleets with a fixed F fish on when the rule asks for less.
        if self.rule.projection.dynamics.fixed_efforts:
            return max(self.level(year), self.risks.f(self.rule, self.levels, year))
        return self.level(year)

    def read(self, node: Node) -> float:
        """A value in the year that the rule looks at."""
        return self.reading(node, self.rule.year - self.rule.lag).value

    def reading(self, node: Node, year: int) -> Estimate:
        """The estimate, or the median over the replicates if that year is projected."""
        if (node, year) not in self._readings:
            if not self.rule.reads_projection(year) or not self.rule.projection.varies(node):
                found = Estimate.exact(float(self.fitted.value(pick(node, "year", year))))
            else:
                found = projected_median(self.simulation, node, year)
            self._readings[node, year] = found
        return self._readings[node, year]

    def in_words(self, level: float) -> Message:
        if self.sets_catch:
            return msg("a catch of {catch:,.0f} t", catch=level)
        return msg("F = {f:.4f}", f=level)

    def failure(self, code: str, cause: Message, hint: Message | None = None) -> RunFailure:
        return RunFailure(Problem(code, cause, self.rule.block.origin.span, hint))


def projected_sample(simulation: Simulation, node: Node) -> np.ndarray:
    """Each replicate's value of one number that the trial F does not change."""
    return simulation.trial({"x": node}, keep=["x"], keep_all=True)(0.0).samples["x"]


def projected_median(simulation: Simulation, node: Node, year: int) -> Estimate:
    series = simulation.projection.course(end=year).series(node)
    sample = projected_sample(simulation, pick(series, "year", year))
    return quantile(sample, 0.5, simulation.batches(0, len(sample)))
