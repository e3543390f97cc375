"""What a control rule has decided so far. Each step from the rule to the CBA changes it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cbadsl.advice.projection.risk_search import Risks
from cbadsl.advice.projection.simulation import Simulation
from cbadsl.advice.projection.simulation_error import SimulatedValue, quantile
from cbadsl.advice.projection.trial import Levels
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.estimation.solvers import SolverReport
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import pick
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.management.control_rule import ControlRule
from cbadsl.management.rule_settings import Risk


@dataclass(eq=False)
class Decision:
    """The advice of one rule, while it is worked out and afterwards.

    A level is what the rule decides: an F or, for a rule with `catch`, tonnes.
    """

    rule: ControlRule
    risks: Risks
    # A level for each key of the rule's plan: one for all the years of the advice, or one for each.
    levels: Levels = ()
    # The first year's catch, with the range in which another seed could put it.
    catch_range: SimulatedValue | None = None
    # That catch follows from an F, and not the F from a catch.
    is_mean_yield: bool = False
    # The catch before P* and the buffer, if the rule has either.
    overfishing_limit: float | None = None
    # The catch from which a change is limited.
    previous_catch: float | None = None
    # The first year's catch before the limit on change, if that limit moved it.
    catch_before_limit: float | None = None
    # The last risk limit that lowered the advice.
    binding_risk: Risk | None = None
    # The last search that set a level.
    solver: SolverReport | None = None
    # A failure that stands unless a risk limit lowers the advice.
    pending_failure: RunFailure | None = None
    # The sentences that lead a reviewer from the stock to the CBA.
    steps: list[Message] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    _readings: dict[tuple[Node, int], SimulatedValue] = field(default_factory=dict)

    @property
    def simulation(self) -> Simulation:
        return self.risks.simulations[self.rule.projection]

    @property
    def fitted(self) -> Fitted:
        return self.simulation.fitted

    @property
    def sets_catch(self) -> bool:
        """Whether the levels are catches, and not values of F."""
        return self.rule.catch is not None

    @property
    def year_read(self) -> int:
        """The year whose stock the rule looks at."""
        return self.rule.year - self.rule.lag

    @cached_property
    def max_f(self) -> float:
        return float(self.fitted.value(self.rule.projection.max_f))

    @property
    def _has_fixed_fleets(self) -> bool:
        """Fleets with a fixed F fish on when the rule asks for less."""
        return bool(self.rule.projection.dynamics.fixed_efforts)

    def level(self, year: int) -> float:
        """The level of a year. The last one holds afterwards."""
        return self.levels[min(year - self.rule.year, len(self.levels) - 1)]

    def set_level(self, level: float, year: int | None = None) -> None:
        """Sets the level from a year of the advice on, or from its first."""
        self.levels = self.levels_with(level, year)

    def levels_with(self, level: float, year: int | None = None) -> Levels:
        """The levels that `set_level` would leave."""
        earlier = self.levels[: year - self.rule.year] if year else ()
        later_count = len(self.rule.plans.advised.keys) - len(earlier)
        return earlier + (level,) * later_count

    def catch(self, year: int | None = None) -> float:
        """The catch under the present levels, in the first year of the advice unless another is named."""
        year = year or self.rule.year
        if not self.sets_catch:
            return self.risks.catch(self.rule, self.levels, year)
        if self._has_fixed_fleets:
            landed_anyway = self.risks.catch(self.rule, self.levels_with(0.0, year), year)
            return max(self.level(year), landed_anyway)
        return self.level(year)

    def catch_at(self, levels: Levels) -> float:
        """The first year's catch under other levels."""
        return levels[0] if self.sets_catch else self.risks.catch(self.rule, levels)

    def catch_margin(self) -> float:
        """The simulation error of the first year's mean yield under the present levels."""
        return self.risks.catch_margin(self.rule, self.levels)

    def f(self, year: int | None = None) -> float:
        """The F under the present levels, in the first year of the advice unless another is named."""
        year = year or self.rule.year
        if self.sets_catch:
            return self.risks.f(self.rule, self.levels, year)
        if self._has_fixed_fleets:
            return max(self.level(year), self.risks.f(self.rule, self.levels, year))
        return self.level(year)

    def read(self, node: Node) -> float:
        """A value in the year that the rule looks at."""
        return self.reading(node, self.year_read).value

    def reading(self, node: Node, year: int) -> SimulatedValue:
        """A value in a year: the estimate, or the median over the replicates if that year is projected."""
        if (node, year) not in self._readings:
            if self.rule.reads_projection(year) and self.rule.projection.varies(node):
                found = projected_median(self.simulation, node, year)
            else:
                found = SimulatedValue.exact(float(self.fitted.value(pick(node, Role.YEAR, year))))
            self._readings[node, year] = found
        return self._readings[node, year]

    def in_words(self, level: float) -> Message:
        if self.sets_catch:
            return msg("a catch of {catch:,.0f} t", catch=level)
        return msg("F = {f:.4f}", f=level)

    def failure(self, code: str, cause: Message, hint: Message | None = None) -> RunFailure:
        """A failure of the run, placed at the rule."""
        return RunFailure(Problem(code, cause, self.rule.block.origin.span, hint))


def projected_sample(simulation: Simulation, node: Node) -> np.ndarray:
    """Each replicate's value of one number that the trial F does not change."""
    trial = simulation.trial({"value": node}, keep=["value"], keep_all=True)
    return trial(0.0).samples["value"]


def projected_median(simulation: Simulation, node: Node, year: int) -> SimulatedValue:
    """The median over the replicates of a yearly value, in a year that the trial F does not change."""
    series = simulation.projection.trajectory(end=year).series(node)
    sample = projected_sample(simulation, pick(series, Role.YEAR, year))
    return quantile(sample, 0.5, simulation.batches(len(sample)))
