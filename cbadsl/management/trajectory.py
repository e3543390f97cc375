"""One way of fishing through the projected years, and the stock that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce

from cbadsl.dimensions import Dimension, Role
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, forward, given, in_unit, named, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.operators import Operator
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.management.projection_settings import ProjectionSettings
from cbadsl.population.future.extrapolation import Extrapolation, known_replacements
from cbadsl.population.future.yearly import years_of
from cbadsl.population.future_fishing import Fishing

# Each pass brings the fleets' shares of the catch several times closer to those allocated.
_ALLOCATION_PASSES = 12
# The shares are found with at least this much F for the scaled fleets, since no fishing gives no catch to share.
_LEAST_ALLOCATED_F = 1e-6
# Keeps a divisor from being 0.
_TINY = 1e-100

# A supplied key has a space in it, so that it is never the name of one of the analyst's values.
TRIAL_CATCH = given("trial catch", (), MASS)


@dataclass(frozen=True, eq=False)
class Plan:
    """A way of fishing, such as a constant F, a constant catch or a harvest control rule."""

    name: str
    # The key under which a run supplies the F or the catch that the plan rests on.
    level: str
    # Gives the reported F of each year.
    fishing: Callable[[Trajectory], Node]
    # The keys of any further values that a run supplies.
    further: tuple[str, ...] = ()
    # The terminal year has its fitted F, whatever `last_f` and `last_catch` say.
    as_fitted: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of all the values that a run supplies."""
        return self.level, *self.further

    @property
    def sets_f(self) -> bool:
        """Whether its level is an F, and not a catch."""
        return self.level == CONSTANT_F.level


CONSTANT_F = Plan("f", "trial f", lambda projected: projected.settings.trial_f)
CONSTANT_CATCH = Plan("catch", "trial catch", lambda projected: projected.f_taking(TRIAL_CATCH))


class Trajectory:
    """The stock, year by year, under one plan of fishing.

    `years` begin with the terminal year. The years that `interim_f` covers have that F, and not the plan's.
    """

    def __init__(
        self, settings: ProjectionSettings, plan: Plan, years: Dimension, interim_f: Node | None
    ) -> None:
        self.settings: ProjectionSettings = settings
        self.years = years
        self._plan = plan
        self._interim_f = interim_f
        self._dynamics = settings.dynamics
        self._yield = settings.context.get("yield")
        # The reported F of each year. It is defined later, because a plan may read the stock that it fishes.
        self.f = forward("projected_f", (years,), PLAIN, self._reported_f)
        self._draws = {
            written: shaping.narrow(draw, years) for written, draw in settings.yearly_draws.items()
        }

        conditions = settings.conditions
        years_of_shares = years if conditions.change_with_the_years else None
        self.fishing = Fishing(self._dynamics, conditions, years_of_shares, self._draws)

        replaced = known_replacements(self._draws) | settings.recruitment()
        for effort in self._dynamics.efforts:
            replaced[effort] = partial(self._fleet_f, effort)
        # Carries any formula of the model into these years.
        self.future = self._dynamics.simulate(conditions, years, settings.start, replaced)

    def series(self, node: Node) -> Node:
        """A quantity of the model in each of these years."""
        return shaping.broadcast(self.future(node), [self.years])

    def earlier(self, node: Node, lag: int) -> Node:
        """A yearly quantity `lag` years before. It means nothing in the first `lag` years."""
        if not self.settings.varies(node):
            return node
        series = self.series(node)
        if lag == 0:
            return series
        return shaping.delay(series, constant(0.0), self.years, lag)

    def yield_at(self, f: Node) -> Node:
        """What each year's stock would yield at `f`."""
        return self._fished_at(self._efforts(f))(self._yield)

    def f_taking(self, catch: Node) -> Node:
        """The F that takes `catch` from each year's stock, or the highest F if none does."""
        f = unknown((self.years,))
        # The terminal year has its own F, and a catch of 0 needs no search.
        wanted = self.future.from_year(self.years.first + 1, constant(0.0), catch)
        solution = shaping.root(f, self.yield_at(f), wanted, constant(0.0), self.settings.max_f, Root())
        return named("f_taking", solution)

    def _reported_f(self) -> Node:
        """The interim F in its years, and then the plan's."""
        planned = self._plan.fishing(self)
        interim_f = self._interim_f
        if interim_f is None:
            return planned
        interim_years = years_of(interim_f)
        later_years = self.years.only(self.years.labels[len(interim_years) :])
        if later_years:
            never_read = shaping.broadcast(constant(0.0), [later_years])
            interim_f = shaping.concat([interim_f, never_read], self.years.name, PLAIN)
        return self.future.from_year(interim_years.last + 1, shaping.narrow(interim_f, self.years), planned)

    def _fleet_f(self, effort: Node, future: Extrapolation) -> Node:
        """One fleet's F in each year: that of the terminal year, and then its part of the plan's."""
        terminal_year = self.years.first
        terminal_f = self.settings.last_efforts[effort]
        if self._plan.as_fitted:
            terminal_f = shaping.pick(effort, Role.YEAR, terminal_year)
        return future.from_year(terminal_year + 1, terminal_f, self._planned_efforts[effort])

    @cached_property
    def _planned_efforts(self) -> dict[Node, Node]:
        return self._efforts(self.f)

    def _fished_at(self, efforts: dict[Node, Node]) -> Extrapolation:
        """The equations for each year's stock as it stands on 1 January, with another F for each fleet."""
        state = self._dynamics.state
        replaced = known_replacements(self._draws | efforts | {state: self.future(state)})
        return self._dynamics.extrapolation(self.settings.conditions, replaced, self.years)

    def _efforts(self, f: Node) -> dict[Node, Node]:
        """Each fleet's F when the reported F is `f`."""
        if not self.settings.allocation:
            return self.fishing.at(f)
        return self.fishing.at(f, self._allocated_shares(f))

    def _allocated_shares(self, f: Node) -> dict[Node, Node]:
        """The shares of F that give each fleet its share of the catch. They are found by repeated correction."""
        fleets = self._dynamics.named_fleets
        allocation = self.settings.allocation
        effort_of = {name: fleets[name].node("f") for name in allocation}
        usual = {effort: self.fishing.shares[effort] for effort in effort_of.values()}
        left_out = {effort: share for effort, share in self.fishing.shares.items() if effort not in usual}

        def rescaled(shares: dict[Node, Node]) -> dict[Node, Node]:
            if left_out:
                # A fleet that is left out keeps its part of the reported F, so the others must keep theirs.
                excess = self.fishing.reported_alone(shares) / self.fishing.reported_alone(usual)
            else:
                excess = reduce(Node.__add__, shares.values())
            return {effort: share / excess for effort, share in shares.items()}

        shares = rescaled({effort_of[name]: constant(share) for name, share in allocation.items()})
        some_f = apply(Operator.MAX, f, self.fishing.least + _LEAST_ALLOCATED_F)
        for _ in range(_ALLOCATION_PASSES):
            tried = self._fished_at(self.fishing.at(some_f, left_out | shares))
            for name, share_of_catch in allocation.items():
                # A fleet's yield is nearly proportional to its F.
                landed = in_unit(tried(fleets[name].node("yield")), PLAIN)
                shares[effort_of[name]] *= share_of_catch / apply(Operator.MAX, landed, _TINY)
            shares = rescaled(shares)
        return left_out | shares
