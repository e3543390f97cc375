"""The names of a stock whose seasons are steps: their timing, the fish within them, and each fleet's F."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Arg, Primitive
from cbadsl.elaboration.interface import Site
from cbadsl.elaboration.key_checks import check_range
from cbadsl.elaboration.scope import Scope
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, require_plain, where
from cbadsl.graph.leaves import constant, marked, named, settled
from cbadsl.graph.node import Named, Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.population.processes.seasons import Seasons

# A time this close to the start of a season, such as 1/3 written as 0.333333, is in that season.
_SAME_TIME = 1e-6
# Keeps a divisor from being 0.
_TINY = 1e-100


class SeasonalSteps:
    """F and M are written as yearly rates. `fishing_mortality` and `natural_mortality` are each season's part."""

    def __init__(self, context: Context, process: Callable[[], Seasons]) -> None:
        self._context = context
        self._process = process
        (self.dim,) = context.axes.steps
        lengths = np.array(context.axes.season_lengths)
        self._starts = np.cumsum(lengths) - lengths
        self.length = constant(lengths, (self.dim,), hint="season_length")
        self.start = constant(self._starts, (self.dim,), hint="season_start")
        self.middle = constant(self._starts + lengths / 2, (self.dim,), hint="mid_season")

        names = context.model.entries
        names |= {"season_length": self.length, "season_start": self.start, "mid_season": self.middle}
        context.define("season_numbers", self._season_numbers)
        # These take the place of the library's functions for a year that is one step.
        names["numbers_at"] = Primitive(
            "numbers_at", msg("Numbers at age within the year."), self._numbers_at
        )
        names["mean_numbers"] = Primitive("mean_numbers", msg("Mean numbers at age."), self._mean_numbers)

    @cached_property
    def process(self) -> Seasons:
        return self._process()

    # The fish within the year.

    @property
    def _at_each_start(self) -> list[Node]:
        return self.process.starts(self._context.get("numbers"))[:-1]

    def _season_numbers(self) -> Node:
        return self.joined(self._at_each_start)

    def joined(self, by_season: list[Node]) -> Node:
        """One value for each season, as an array over the seasons."""
        seasons = zip(self.dim.labels, by_season, strict=True)
        parts = [shaping.broadcast(value, [self.dim.only([season])]) for season, value in seasons]
        return shaping.concat(parts, self.dim.name, parts[0].unit)

    def _numbers_at(self, site: Site, at: Arg) -> Node:
        time = self._time(at)
        if time.is_constant and not time.dims and not self._context.evaluator.assumed_names:
            return self._numbers_at_one_time(float(start_value(time)))
        passed = self._passed(time)
        cells = self._context.get("season_numbers * mortality.catch_equation.alive(at)", at=passed)
        if time.dim(Role.SEASON):
            return cells
        return shaping.total(cells * self._holds(time), self.dim)

    def _numbers_at_one_time(self, time: float) -> Node:
        """It reads no later season, so the spawners of 1 January do not wait on that year's fishing."""
        index = int(np.searchsorted(self._starts, time + _SAME_TIME, side="right")) - 1
        elapsed = time - self._starts[index]
        if elapsed < _SAME_TIME:
            return self._at_each_start[index]
        passed = constant(elapsed / self._context.axes.season_lengths[index])
        alive = self._context.get("mortality.catch_equation.alive(at)", at=passed)
        return self._at_each_start[index] * shaping.pick(alive, Role.SEASON, index + 1)

    def _mean_numbers(self, site: Site, first: Arg | None = None, last: Arg | None = None) -> Node:
        begins = self._time(first) if first else constant(0.0)
        ends = self._time(last) if last else constant(1.0)
        since, until = self._passed(begins), self._passed(ends)
        cells = self._context.get(
            "season_numbers * mortality.catch_equation.mean_alive(a, b)", a=since, b=until
        )
        is_by_season = [time.dim(Role.SEASON) is not None for time in (begins, ends)]
        if all(is_by_season):
            return cells
        if any(is_by_season):
            raise error("dimension-mismatch", msg("give both times by season, or neither"), site.span)
        # A span of no length counts the season that holds it.
        overlap = (until - since) * self.length + _TINY * self._holds(begins)
        return shaping.total(cells * (overlap / shaping.total(overlap, self.dim)), self.dim)

    def _time(self, written: Arg) -> Node:
        """A share of the year. One that is given by season must lie within its own season."""
        time = written.node()
        with located(written.span):
            require_plain(time)
            check_range(time, 0, 1, written.text)
            if time.dim(Role.SEASON):
                within = (time - self.start) / self.length
                check_range(within, -_SAME_TIME, 1 + _SAME_TIME, "(time - season_start) / season_length")
        return time

    def _passed(self, time: Node) -> Node:
        """The share of each season that has passed."""
        return self._context.get("clamp((time - season_start) / season_length, 0, 1)", time=time)

    def _holds(self, time: Node) -> Node:
        """1 for the season that a time lies in."""
        formula = "time >= season_start and (time < season_start + season_length or season == last_season)"
        return self._context.get(formula, time=time + _SAME_TIME)

    # Fishing.

    def split_f(self, fleet: Scope, address: str) -> None:
        """Makes a fleet's `f` that of the whole year, which the future scales, and gives it `seasonal_f`.

        `seasonal_pattern` is the ratio of the two. The future keeps its mean.
        """
        as_written = Scope(entries=fleet.entries)

        def rates() -> Node:
            """F by season. A key's own name goes to the year's F."""
            written = as_written.node("f")
            return written if "takes" in fleet else written.args[0]

        @cache
        def yearly() -> Node:
            return shaping.total(rates() * self.length, self.dim)

        def f() -> Node:
            written = as_written.node("f")
            assert isinstance(written.operation, Named)
            if not written.dim(Role.SEASON):
                return written
            return marked(yearly(), replace(written.operation, name=f"{address}.f", solves=None))

        def pattern() -> Node:
            if not rates().dim(Role.SEASON):
                return constant(1.0)
            is_fished = apply(Operator.GREATER, yearly(), 0)
            ratio = where(is_fished, rates() / apply(Operator.MAX, yearly(), _TINY), 1)
            # An F that is solved from the catch rests on the fitted stock, and not on the future's.
            return settled(ratio) if "takes" in fleet else ratio

        def seasonal_f() -> Node:
            by_season = fleet.node("f") * fleet.node("seasonal_pattern")
            return named(f"{address}.seasonal_f", shaping.broadcast(by_season, [self.dim]))

        fleet.define("f", f)
        self._context.define("seasonal_pattern", pattern, fleet, f"{address}.")
        fleet.define("seasonal_f", seasonal_f)
