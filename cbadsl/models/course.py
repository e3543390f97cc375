"""One way of fishing through the projected years, and the stock that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING

from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.dimensions import Dim
from cbadsl.graph.leaves import constant, forward, given, in_unit, named, unknown
from cbadsl.graph.node import Node
from cbadsl.graph.transfer import Replacement, Transfer
from cbadsl.graph.units import MASS, PLAIN
from cbadsl.models.dynamics import fixed

if TYPE_CHECKING:
    from cbadsl.models.projection import Projection

# Each pass brings the fleets' shares of the catch several times closer to those allocated.
_ALLOCATION_PASSES = 10

TRIAL_CATCH = given("trial catch", (), MASS)


@dataclass(frozen=True, eq=False)
class Plan:
    """`fishing` gives the reported F of each year. It rests on one number, supplied under the key `level`."""

    name: str
    level: str
    fishing: Callable[[Course], Node]


CONSTANT_F = Plan("f", "f", lambda course: course.projection.trial_f)
CONSTANT_CATCH = Plan("catch", "trial catch", lambda course: course.f_taking(TRIAL_CATCH))


class Course:
    """`years` begin with the assessment's last. With `interim`, the years that it covers keep its F."""

    def __init__(self, projection: Projection, plan: Plan, years: Dim, interim: Node | None) -> None:
        self.projection: Projection = projection
        self.years, self._plan, self._interim = years, plan, interim
        self._dynamics, self._yield = projection.dynamics, projection.context.get("yield")
        self.f = forward("projected_f", (years,), PLAIN, self._fishing)
        self._random = {
            written: shaping.narrow(own, years) for written, own in projection.yearly_draws.items()
        }
        replaced = fixed(self._random) | projection.recruitment()
        replaced |= {effort: partial(self._effort, effort) for effort in self._dynamics.efforts}
        self.future = self._dynamics.simulate(projection.regime, years, projection.start, replaced)

    def series(self, node: Node) -> Node:
        return shaping.broadcast(self.future(node), [self.years])

    def earlier(self, node: Node, lag: int) -> Node:
        """A yearly quantity `lag` years before. It means nothing in the first `lag` years."""
        if node.dim("year") is None:
            return node
        return shaping.delay(self.series(node), constant(0.0), self.years, lag) if lag else self.series(node)

    def yield_at(self, f: Node) -> Node:
        """What each year's stock would yield at `f`."""
        return self._with(self._efforts(f))(self._yield)

    def f_taking(self, catch: Node) -> Node:
        """The F that takes `catch` from each year's stock, or the highest F if none does."""
        f = unknown((self.years,))
        return named(
            "f_taking", shaping.root(f, self.yield_at(f), catch, constant(0.0), self.projection.max_f)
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
        return future.from_year(self.years.labels[0] + 1, last, self._planned_efforts[effort])

    def _with(self, efforts: dict[Node, Node]) -> Transfer:
        """Each year's stock as it stands on 1 January, under other fishing."""
        state = self._dynamics.state
        replaced: dict[Node, Replacement] = fixed(self._random | efforts | {state: self.future(state)})
        return self._dynamics.transfer(self.projection.regime, replaced, self.years)

    def _efforts(self, f: Node) -> dict[Node, Node]:
        """Each fleet's F when the reported F is `f`."""
        shares, regime = self.projection.allocation, self.projection.regime
        if not shares:
            # Only an assumption can make the pattern differ from one projected year to the next.
            return self._dynamics.fishing(f, regime, self.years if regime.assumed else None, self._random)
        fleets, reported = self._dynamics.named_fleets, self.projection.context.get("summary.f")
        some = apply("max", f, 1e-6)
        usual = self._dynamics.effort_shares(regime)
        kept = {fleet["f"]: usual[fleet["f"]] for name, fleet in fleets.items() if name not in shares}
        rest = reduce(Node.__sub__, kept.values(), constant(1.0))
        pattern = kept | {fleets[name]["f"]: share * rest for name, share in shares.items()}
        for _ in range(_ALLOCATION_PASSES):
            scale = some / self._with(pattern)(reported)
            tried = self._with({effort: part * scale for effort, part in pattern.items()})
            for name, share in shares.items():
                # A fleet's yield is nearly proportional to its F.
                taken = in_unit(tried(fleets[name]["yield"]), PLAIN)
                pattern[fleets[name]["f"]] *= share / apply("max", taken, 1e-100)
            together = (
                reduce(Node.__add__, [part for effort, part in pattern.items() if effort not in kept]) / rest
            )
            pattern = {effort: part / together for effort, part in pattern.items()} | kept
        scale = f / self._with(pattern)(reported)
        return {effort: part * scale for effort, part in pattern.items()}
