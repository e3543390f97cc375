"""One way of fishing through the projected years, and the stock that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING

from cbadsl.dimensions import Dimension
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.leaves import constant, forward, given, in_unit, named, unknown
from cbadsl.graph.node import Node, Root
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.population.future.transfer import Replacement, Transfer, fixed
from cbadsl.population.future_fishing import Fishing

if TYPE_CHECKING:
    from cbadsl.management.projection import Projection

# Each pass brings the fleets' shares of the catch several times closer to those allocated.
_ALLOCATION_PASSES = 12

# A supplied key has a space in it, so that it is never the name of one of the analyst's values.
TRIAL_CATCH = given("trial catch", (), MASS)


@dataclass(frozen=True, eq=False)
class Plan:
    """`fishing` gives the reported F of each year.

    It rests on an F or a catch that is supplied under the key `level`, and on any that are under `further` keys.
    With `as_fitted`, the terminal year has its fitted F, whatever `last_f` and `last_catch` say.
    """

    name: str
    level: str
    fishing: Callable[[Course], Node]
    further: tuple[str, ...] = ()
    as_fitted: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        return self.level, *self.further

    @property
    def sets_f(self) -> bool:
        return self.level == CONSTANT_F.level


CONSTANT_F = Plan("f", "trial f", lambda course: course.projection.trial_f)
CONSTANT_CATCH = Plan("catch", "trial catch", lambda course: course.f_taking(TRIAL_CATCH))


class Course:
    """`years` begin with the assessment's last. With `interim`, the years that it covers keep its F."""

    def __init__(self, projection: Projection, plan: Plan, years: Dimension, interim: Node | None) -> None:
        self.projection: Projection = projection
        self.years, self._plan, self._interim = years, plan, interim
        self._dynamics, self._yield = projection.dynamics, projection.context.get("yield")
        self.f = forward("projected_f", (years,), PLAIN, self._fishing)
        self._random = {
            written: shaping.narrow(own, years) for written, own in projection.yearly_draws.items()
        }
        by_year = years if projection.conditions.change_with_the_years else None
        self.fishing = Fishing(self._dynamics, projection.conditions, by_year, self._random)
        replaced = fixed(self._random) | projection.recruitment()
        replaced |= {effort: partial(self._effort, effort) for effort in self._dynamics.efforts}
        self.future = self._dynamics.simulate(projection.conditions, years, projection.start, replaced)

    def series(self, node: Node) -> Node:
        return shaping.broadcast(self.future(node), [self.years])

    def earlier(self, node: Node, lag: int) -> Node:
        """A yearly quantity `lag` years before. It means nothing in the first `lag` years."""
        if not self.projection.varies(node):
            return node
        return shaping.delay(self.series(node), constant(0.0), self.years, lag) if lag else self.series(node)

    def yield_at(self, f: Node) -> Node:
        """What each year's stock would yield at `f`."""
        return self._with(self._efforts(f))(self._yield)

    def f_taking(self, catch: Node) -> Node:
        """The F that takes `catch` from each year's stock, or the highest F if none does."""
        f = unknown((self.years,))
        # The terminal year has its own F, and a catch of 0 needs no search.
        catch = self.future.from_year(self.years.labels[0] + 1, constant(0.0), catch)
        return named(
            "f_taking", shaping.root(f, self.yield_at(f), catch, constant(0.0), self.projection.max_f, Root())
        )

    def _fishing(self) -> Node:
        planned = self._plan.fishing(self)
        if self._interim is None:
            return planned
        fixed_years = self._interim.dims[0]
        rest = shaping.broadcast(constant(0.0), [self.years.only(self.years.labels[len(fixed_years) :])])
        before = shaping.concat([self._interim, rest], "year", PLAIN) if rest.dims[0] else self._interim
        return self.future.from_year(fixed_years.labels[-1] + 1, shaping.narrow(before, self.years), planned)

    @cached_property
    def _planned_efforts(self) -> dict[Node, Node]:
        return self._efforts(self.f)

    def _effort(self, effort: Node, future: Transfer) -> Node:
        last = self.projection.last_efforts[effort]
        if self._plan.as_fitted:
            last = shaping.pick(effort, "year", self.years.labels[0])
        return future.from_year(self.years.labels[0] + 1, last, self._planned_efforts[effort])

    def _with(self, efforts: dict[Node, Node]) -> Transfer:
        """Each year's stock as it stands on 1 January, under other fishing."""
        state = self._dynamics.state
        replaced: dict[Node, Replacement] = fixed(self._random | efforts | {state: self.future(state)})
        return self._dynamics.transfer(self.projection.conditions, replaced, self.years)

    def _efforts(self, f: Node) -> dict[Node, Node]:
        """Each fleet's F when the reported F is `f`."""
        if not self.projection.allocation:
            return self.fishing.at(f)
        return self.fishing.at(f, self._allocated_shares(f))

    def _allocated_shares(self, f: Node) -> dict[Node, Node]:
        """The shares of F that give each fleet its share of the catch."""
        fleets = self._dynamics.named_fleets
        allocated = {
            fleets[name]["f"]: (fleets[name], share) for name, share in self.projection.allocation.items()
        }
        kept = {effort: share for effort, share in self.fishing.shares.items() if effort not in allocated}
        usual = {effort: self.fishing.shares[effort] for effort in allocated}

        def rescaled(shares: dict[Node, Node]) -> dict[Node, Node]:
            """A fleet that is left out keeps its part of the reported F, so the others must keep theirs."""
            if kept:
                excess = self.fishing.reported_alone(shares) / self.fishing.reported_alone(usual)
            else:
                excess = reduce(Node.__add__, shares.values())
            return {effort: share / excess for effort, share in shares.items()}

        shares = rescaled({effort: constant(share) for effort, (_, share) in allocated.items()})
        some_f = apply("max", f, self.fishing.least + 1e-6)
        for _ in range(_ALLOCATION_PASSES):
            tried = self._with(self.fishing.at(some_f, kept | shares))
            for effort, (fleet, share) in allocated.items():
                # A fleet's yield is nearly proportional to its F.
                taken = in_unit(tried(fleet["yield"]), PLAIN)
                shares[effort] *= share / apply("max", taken, 1e-100)
            shares = rescaled(shares)
        return kept | shares
