"""Cohorts worked backward from their catches (Pope 1972), and tuned to indices where F is estimated (ADAPT)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import ClassVar

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.families.cohort_analysis.blocks import CohortsBlock, ExpectedRecruitsBlock
from cbadsl.families.cohort_analysis.ends import CohortEnds
from cbadsl.families.cohort_analysis.recursion import Cells, Recursion
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, forward, named, settled
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import depends_on, rebuild, substitute
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.adjusted_keys import adjust_key
from cbadsl.population.age_results import at_age
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.family import Family
from cbadsl.population.future.calendar import Calendar
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.extrapolation import Extrapolation, Replacement
from cbadsl.population.past_recruitment import pairs_alone, pairs_with_curve
from cbadsl.population.surveys import define_surveys
from cbadsl.spec.blocks import population as blocks
from cbadsl.spec.blocks.advice import ADVICE_BLOCKS
from cbadsl.spec.blocks.stock import LikelihoodBlock
from cbadsl.spec.meanings import Meaning

BLOCKS = (
    blocks.GrowthBlock,
    blocks.MaturityBlock,
    blocks.MortalityBlock,
    blocks.SpawningBlock,
    CohortsBlock,
    ExpectedRecruitsBlock,
    blocks.SurveyBlock,
    blocks.SummaryBlock,
    LikelihoodBlock,
    *ADVICE_BLOCKS,
)
_HIGHEST_F = "max(fishing_mortality, over = age)"


class CohortAnalysis(AgeStructure):
    """A stock of numbers at age that is found from its catches.

    In the fitted years the catch is data, and the numbers and F follow from it by the backward recursion.
    In equilibria and projections one fleet fishes as in any other model, and the catch follows from its F.
    """

    symbols: ClassVar[Mapping[str, str]] = {"fishery.yield": "Y"}

    def __init__(self, context: Context) -> None:
        fleet = _single_fleet(context)
        super().__init__(context, {"fishery": fleet})
        self.block = context.spec.one(CohortsBlock)
        self._recruitment = context.spec.one(ExpectedRecruitsBlock)
        self._surveys = define_surveys(context)
        # `AgeStructure` has given the fleet its usual equations. They are kept here for the future.
        self._future_fleet = Scope(entries=fleet.entries)
        self._define_past(fleet)
        adjust_key(context, self.block, "selectivity", partial(_kept_as_fitted, Calendar(self.years)))

    # The fitted years.

    def _define_past(self, fleet: Scope) -> None:
        """Defines the catch as data, and the numbers and F by the recursion, in place of the usual equations."""
        names = self.context.model.entries
        dims = (self.years, self.ages)
        catch = forward("catch", dims, FISH, lambda: self.ends.catch, meaning=Meaning.CATCH)
        names["catch"] = catch
        fleet.entries["catch"] = catch
        names["numbers"] = forward(
            "numbers", dims, FISH, lambda: self._computed.numbers, stated=lambda: self._stated.numbers
        )
        names["fishing_mortality"] = forward(
            "fishing_mortality", dims, PLAIN, lambda: self._computed.f, stated=lambda: self._stated.f
        )
        names["spawners"] = forward("spawners", (self.years,), MASS, self._spawners)
        # Not the fleet's own `f`, which a projection puts on the scale of whatever selectivity it is given.
        self.context.define("total_f", partial(self.context.get, _HIGHEST_F))

    @cached_property
    def ends(self) -> CohortEnds:
        """The cells from which the recursion starts."""
        return CohortEnds(self.context)

    @cached_property
    def _computed(self) -> Cells:
        return Recursion(self.context, self.ends).computed()

    @cached_property
    def _stated(self) -> Cells:
        return Recursion(self.context, self.ends).stated()

    # Recruitment.

    @cached_property
    def recruited(self) -> Node:
        return named("recruited", self.context.get("recruits"))

    @property
    def curve(self) -> Node:
        return self.context.get("recruitment.curve")

    @cached_property
    def _older_numbers(self) -> Node:
        """The numbers of every age but the first."""
        return named("older_fish", shaping.narrow(self.state, self.older))

    def _spawners(self) -> Node:
        """The spawning biomass `lag` years before. The first year's stands in for any earlier year's."""
        ssb = self.context.get("ssb")
        if self.lag == 0:
            # A year's recruits cannot be among their own parents.
            return substitute(ssb, {self.state: self.joined(constant(0.0), self._older_numbers)})
        first_ssb = shaping.pick(ssb, Role.YEAR, self.years.first)
        return shaping.delay(ssb, first_ssb, self.years, self.lag)

    # Equilibria and projections.

    def extrapolation(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Extrapolation:
        """The future runs forward: F gives the catch, and the older fish are the survivors of the year before."""
        fleet = self._future_fleet
        running_forward: dict[Node, Replacement] = {
            self.context.get("fishing_mortality"): lambda at: at(fleet.node("fishing_mortality")),
            self.context.get("catch"): lambda at: at(fleet.node("catch")),
            self._older_numbers: lambda at: at(shaping.delay(self.aged, constant(0.0), self.years)),
        }
        return super().extrapolation(conditions, {**running_forward, **replaced}, years)

    # Checks and results.

    def check(self) -> None:
        """Refuses a catch equation whose F is not instantaneous. One trial F is enough to tell."""
        if self.process_error is not None:
            cause = msg("cohort analysis takes the survivors as exact, so it has no process error")
            raise error("misplaced", cause, self.process_error.span)
        gap = self.context.get("max(abs(survival - exp(-fishing_mortality - natural_mortality)))")
        gap = substitute(gap, {self.context.get("fishing_mortality"): constant(0.5)})
        if has_start_value(gap) and start_value(gap) > 1e-9:
            cause = msg(
                "cohort analysis finds an instantaneous F, so its catch equation must leave exp(-F - M) alive"
            )
            mortality = self.context.spec.one(blocks.MortalityBlock)
            raise error("bad-value", cause, mortality.span_of("catch_equation"))

    def further_sections(self) -> dict[str, object]:
        return {
            "at_age": at_age(self.context, self.fishery, self._surveys),
            "cohorts": {"catch": self.context.get("catch"), "oldest_age": self.ends.oldest_age},
            "stock_recruit": self._stock_recruit(),
        }

    def _stock_recruit(self) -> dict[str, object]:
        """The spawners and recruits, with the file's curve if it can be drawn against the spawners."""
        if "curve" in self._recruitment.origin.defaulted or depends_on(self.curve, self.state):
            return pairs_alone(self)
        return pairs_with_curve(self, self.curve)


def _single_fleet(context: Context) -> Scope:
    """The fleet that takes the whole catch. No block declares it."""
    fleet = Scope()
    context.define("f", partial(context.get, _HIGHEST_F), within=fleet, prefix="fishery.")
    fleet.define("selectivity", partial(context.get, "cohorts.selectivity"))
    fleet.define("weight", partial(context.get, "growth.catch"))
    return fleet


def _kept_as_fitted(calendar: Calendar, selectivity: Node) -> Node:
    """A selectivity that the future changes only where the file dates a change.

    It may be a formula of the past F, and must stay so when a projection puts its own F in that place.
    """
    if not calendar.first_change(selectivity):
        return settled(selectivity)
    if calendar.is_calendar(selectivity):
        return selectivity
    return rebuild(selectivity, [_kept_as_fitted(calendar, part) for part in selectivity.args])


FAMILY = Family(BLOCKS, CohortAnalysis)
