"""The fleets whose F follows from their catch, in each year or in each season."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import added
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import substitute
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.library.primitives.hybrid_f import HybridF
from cbadsl.population.hybrid_f import hybrid_f
from cbadsl.population.processes.seasons import Seasons
from cbadsl.population.solved_f import FleetWithCatch, solved_f
from cbadsl.spec.blocks.population import MortalityBlock

# Gives the fleets as they meet some fish, which are those at the start of a step.
FleetsMeeting = Callable[[Node], list[FleetWithCatch]]


def other_method(context: Context) -> HybridF | None:
    """The value of `mortality.solve_f`, if the file gives one."""
    block = context.spec.one(MortalityBlock)
    if block.solve_f is None:
        return None
    method = context.block(block)["solve_f"]
    if not isinstance(method, HybridF):
        raise error(
            "bad-value", msg("the choices are: {names}", names=["ss3_hybrid(…)"]), block.span_of("solve_f")
        )
    if block.gives("catch_equation") and block.catch_equation.span.text != "baranov":
        cause = msg("`{name}` needs `{other}`", name="ss3_hybrid", other="catch_equation = baranov")
        raise error("bad-value", cause, block.span_of("solve_f"))
    return method


class CatchToF:
    """Finds the F of several fleets at once.

    `other_f` is the fishing mortality of all the rest, and `state` the stock on 1 January.
    """

    def __init__(
        self, context: Context, fleets: FleetsMeeting, in_area: Sequence[Node], other_f: Node, state: Node
    ) -> None:
        self._context = context
        self._fleets = fleets
        self._in_area = in_area
        self._other_f = other_f
        self._state = state

    def in_the_year(self) -> list[Node]:
        """Each fleet's F, where the year is one step."""
        return self._in_step(self._fleets(self._state), lambda node: node, 1.0)

    def in_each_season(self, process: Seasons) -> list[list[Node]]:
        """For each season, each fleet's F. A season's F needs the fish that the earlier seasons leave."""
        found = []
        fish = process.first_start(self._state)
        meeting_one_fish = self._fleets(constant(1.0))
        for season, duration in zip(
            process.seasons.whole_numbers, self._context.axes.season_lengths, strict=True
        ):
            of_season = partial(shaping.pick, name=Role.SEASON, label=season)
            fleets = [_in_season(fleet, fish, of_season) for fleet in meeting_one_fish]
            fs = self._in_step(fleets, of_season, duration)
            found.append(fs)
            solved = added([f * fleet.mortality_per_f for f, fleet in zip(fs, fleets, strict=True)])
            survival = self._at(process.survival, of_season, of_season(self._other_f) + solved)
            fish = process.next_start(self._state, fish * survival, season)
        return found

    def _in_step(
        self, fleets: list[FleetWithCatch], of_step: Callable[[Node], Node], duration: float
    ) -> list[Node]:
        axes = self._context.axes
        cells = (axes.dims[Role.AGE], *axes.groups)
        other_f = of_step(self._other_f)
        method = other_method(self._context)
        if method:
            m = of_step(self._context.get("natural_mortality"))
            return hybrid_f(fleets, self._in_area, other_f, m, duration, cells, method.steps)
        share_caught = partial(self._at, self._context.get("mortality.catch_equation"), of_step)
        return solved_f(fleets, other_f, share_caught, axes.year, cells)

    def _at(self, formula: Node, of_step: Callable[[Node], Node], total_f: Node) -> Node:
        """A part of the catch equation in one step, at some fishing mortality."""
        m = self._context.get("natural_mortality")
        replaced = {self._context.get("fishing_mortality"): total_f, m: of_step(m)}
        return of_step(substitute(formula, replaced))


def _in_season(fleet: FleetWithCatch, fish: Node, of_season: Callable[[Node], Node]) -> FleetWithCatch:
    """A fleet in one season, from the fleet as it meets one fish of each age in all of them."""
    return replace(
        fleet,
        catch=of_season(fleet.catch),
        mortality_per_f=of_season(fleet.mortality_per_f),
        available=fish * of_season(fleet.available),
    )
