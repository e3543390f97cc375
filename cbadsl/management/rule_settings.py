"""What a `control_rule` block says: its formulas, its years and its limits on risk."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.graph.node import Node
from cbadsl.management.projection import Projection
from cbadsl.population.future.yearly import is_yearly
from cbadsl.spec.blocks.advice import ControlRuleBlock

# The keys that hold formulas. Each is also a field of `RuleSettings`.
FORMULAS = ("f", "catch", "p_star", "buffer", "max_increase", "max_decrease", "previous_catch", "cap")


@dataclass(frozen=True, eq=False)
class Risk:
    """A `require` statement: the probability of `event` may be at most `allowed`."""

    # The event as the file writes it.
    text: str
    # Its projected years are still `Ahead` nodes, which `projection.resolve` fills in.
    event: Node
    allowed: float
    # The projection in which it is counted.
    projection: Projection


@dataclass(frozen=True, eq=False)
class RuleSettings:
    """The settings of a harvest control rule. A formula that the block leaves out is None."""

    name: str
    block: ControlRuleBlock
    projection: Projection
    # The years of the advice.
    years: tuple[int, ...]
    # The rule reads the stock this many years before it acts.
    lag: int
    # The rule itself, applied to every fitted year. At most one of the two is given.
    f: Node | None
    catch: Node | None
    p_star: Node | None
    buffer: Node | None
    max_increase: Node | None
    max_decrease: Node | None
    previous_catch: Node | None
    risks: tuple[Risk, ...]
    # Its risks are counted with the CBA taken in full, and not at the advised F.
    as_quota: bool
    cap: Node | None
    # The analyst's reason for the cap, by language.
    cap_reason: dict[str, str] | None
    # Only a check of the advice sets this, to see what `last_catch` or `last_f` would do to the rule.
    reads_projected_terminal_year: bool = False

    @property
    def year(self) -> int:
        """The first year of the advice."""
        return self.years[0]

    @property
    def formulas(self) -> list[Node]:
        """The formulas that the block gives."""
        nodes: list[Node | None] = [getattr(self, key) for key in FORMULAS]
        return [node for node in nodes if node is not None]

    @property
    def yearly_formulas(self) -> dict[str, Node]:
        """The formulas that are read `lag` years before, by their keys."""
        lagged = {
            "f": self.f,
            "catch": self.catch,
            "max_increase": self.max_increase,
            "max_decrease": self.max_decrease,
        }
        return {key: node for key, node in lagged.items() if node is not None and is_yearly(node)}

    @property
    def formulas_and_events(self) -> list[Node]:
        return [*self.formulas, *(risk.event for risk in self.risks)]

    @property
    def projections(self) -> list[Projection]:
        """Its own projection, and any other in which one of its risks is counted."""
        of_risks = [risk.projection for risk in self.risks]
        return list(dict.fromkeys([self.projection, *of_risks]))

    @property
    def limits_change(self) -> bool:
        """Whether it limits the change in the catch from one year to the next."""
        return self.max_increase is not None or self.max_decrease is not None

    def reads_projection(self, year: int) -> bool:
        """Whether the rule takes the stock of this year from the projection, and not from the fit."""
        terminal_year = self.projection.years.first
        return year > terminal_year or (year == terminal_year and self.reads_projected_terminal_year)
