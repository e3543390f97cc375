"""Cohorts worked backward from their catches (Pope 1972), and tuned to indices where F is estimated (ADAPT)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.families.cohort_analysis.blocks import CohortsBlock, ExpectedRecruitsBlock
from cbadsl.families.cohort_analysis.ends import Ends
from cbadsl.families.cohort_analysis.recursion import Cells, Recursion
from cbadsl.graph import shaping
from cbadsl.graph.leaves import constant, forward, marked, named, settled
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import depends_on, rebuild, substitute
from cbadsl.graph.units import FISH, MASS, PLAIN
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.population.age_structure import AgeStructure
from cbadsl.population.equilibria import Equilibria
from cbadsl.population.family import Family
from cbadsl.population.future.calendar import Calendar
from cbadsl.population.future.conditions import Conditions
from cbadsl.population.future.transfer import Replacement, Transfer
from cbadsl.population.stock_recruit import stock_recruit_details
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
    """In the past the catch is data and F follows from it. Beyond it, one fleet fishes as in any other model."""

    def __init__(self, context: Context) -> None:
        model, get = context.model, context.get
        fleet = self._fleet = Scope()
        super().__init__(context, {"fishery": fleet})
        cells = (self.years, self.ages)
        self._recruitment = context.spec.one(ExpectedRecruitsBlock)
        self._surveys = define_surveys(context)
        self._settle_selectivity()
        context.define("f", partial(get, _HIGHEST_F), fleet, "fishery.")
        # Not the fleet's own `f`, which a projection puts on the scale of whatever selectivity it is given.
        context.define("total_f", partial(get, _HIGHEST_F))
        fleet.define("selectivity", partial(get, "cohorts.selectivity"))
        fleet.define("weight", partial(get, "growth.catch"))
        self._fleet_catch = fleet.entries["catch"]
        fleet.entries["catch"] = model.entries["catch"] = forward(
            "catch", cells, FISH, lambda: self._ends.catch, meaning=Meaning.CATCH
        )
        model.entries["numbers"] = forward(
            "numbers", cells, FISH, lambda: self._cells.numbers, lambda: self._stated.numbers
        )
        model.entries["fishing_mortality"] = forward(
            "fishing_mortality", cells, PLAIN, lambda: self._cells.f, lambda: self._stated.f
        )
        model.entries["spawners"] = forward("spawners", (self.years,), MASS, self._spawners)

    @cached_property
    def recruited(self) -> Node:
        return named("recruited", self.context.get("recruits"))

    def check(self) -> None:
        self._require_instantaneous_f()

    def further_sections(self) -> dict[str, object]:
        self.private = self._ends
        details: dict[str, object] = {
            "at_age": self.at_age(self._surveys),
            "cohorts": {"catch": self.context.get("catch"), "oldest_age": self._ends.oldest},
        }
        return details | self._stock_recruit()

    @property
    def curve(self) -> Node:
        return self.context.get("recruitment.curve")

    def transfer(
        self, conditions: Conditions, replaced: Mapping[Node, Replacement], years: Dimension | None = None
    ) -> Transfer:
        get = self.context.get
        fished: dict[Node, Replacement] = {
            get("fishing_mortality"): lambda at: at(self._fleet["fishing_mortality"]),
            get("catch"): lambda at: at(self._fleet_catch.get()),
            self._older: lambda at: at(shaping.delay(self.aged, constant(0.0), self.years)),
        }
        return super().transfer(conditions, fished | dict(replaced), years)

    @cached_property
    def _ends(self) -> Ends:
        return Ends(self.context)

    @cached_property
    def _cells(self) -> Cells:
        return Recursion(self.context, self._ends).cells()

    @cached_property
    def _stated(self) -> Cells:
        return Recursion(self.context, self._ends).stated()

    def _require_instantaneous_f(self) -> None:
        get = self.context.get
        gap = get("max(abs(survival - exp(-fishing_mortality - natural_mortality)))")
        gap = substitute(gap, {get("fishing_mortality"): constant(0.5)})
        if has_start_value(gap) and start_value(gap) > 1e-9:
            cause = msg(
                "cohort analysis finds an instantaneous F, so its catch equation must leave exp(-F - M) alive"
            )
            raise error(
                "bad-value", cause, self.context.spec.one(blocks.MortalityBlock).span_of("catch_equation")
            )

    def _settle_selectivity(self) -> None:
        """It may be a formula of the past F, and must stay so when a projection puts its own F in that place."""
        scope = self.context.block(self.context.spec.one(CohortsBlock))
        written = scope.entries["selectivity"]

        calendar = Calendar(self.years)

        def apart_from_dates(node: Node) -> Node:
            if not calendar.first_change(node):
                return settled(node)
            if calendar.is_calendar(node):
                return node
            return rebuild(node, [apart_from_dates(part) for part in node.args])

        def kept() -> Node:
            node = written.get()
            return marked(apart_from_dates(node.args[0]), node.operation)

        scope.define("selectivity", kept)

    @cached_property
    def _older(self) -> Node:
        return named("older_fish", shaping.narrow(self.state, self.older))

    def _spawners(self) -> Node:
        """The spawning biomass `lag` years before. The first year's stands in for any earlier year's."""
        ssb = self.context.get("ssb")
        if self.lag == 0:
            # A year's recruits cannot be among their own parents.
            return substitute(ssb, {self.state: self.joined(constant(0.0), self._older)})
        return shaping.delay(ssb, shaping.pick(ssb, "year", self.years.labels[0]), self.years, self.lag)

    def _stock_recruit(self) -> dict[str, object]:
        spawners = self.context.get("spawners")
        years = self.years.only(self.years.labels[self.lag :])
        parents, recruits = (shaping.narrow(node, years) for node in (spawners, self.context.get("recruits")))
        if "curve" in self._recruitment.origin.defaulted or depends_on(self.curve, self.state):
            pairs = stock_recruit_details(parents, recruits, lambda grid: grid)
            return {"stock_recruit": {key: value for key, value in pairs.items() if key != "curve"}}
        conditions = self.conditions_of(self.years.only(self.years.labels[-1:]))
        last_year = Equilibria(self, lambda: conditions, lambda: self.curve, advice=False)
        return {
            "stock_recruit": stock_recruit_details(parents, recruits, partial(last_year.curve, self.curve))
        }


FAMILY = Family(BLOCKS, CohortAnalysis)
